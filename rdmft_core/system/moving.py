"""A molecule with its atoms elsewhere or of other masses, and all else as it was."""

from collections.abc import Iterable

from pyscf import gto

from ..numerics.arrays import Matrix


def with_positions(mol: gto.Mole, bohr: Matrix) -> gto.Mole:
    """PySCF's `set_geom_` may build the Mole anew, and so lose what was set on it afterwards."""
    moved = mol.copy()
    for pointer, position in zip(moved._atm[:, gto.PTR_COORD], bohr, strict=True):
        moved._env[pointer : pointer + 3] = position
    moved._atom = [(label, at) for (label, _), at in zip(mol._atom, bohr.tolist(), strict=True)]
    moved.atom, moved.unit, moved.symmetry = list(moved._atom), "bohr", False
    moved.verbose, moved.enuc = 0, None
    return moved


def set_masses(mol: gto.Mole, masses: Iterable[float]) -> None:
    """All at once: given only some, PySCF takes an ECP atom for a lighter element."""
    mol.nucprop = {number: {"mass": float(mass)} for number, mass in enumerate(masses, 1)}
