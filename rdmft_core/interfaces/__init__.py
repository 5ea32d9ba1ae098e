"""RDMFT as other programs expect a method to look: `pyscf` and `ase`."""
