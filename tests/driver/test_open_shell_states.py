"""An open shell has many Hartree-Fock minima. The usual guess can lie above the wrong one."""

import pytest
from pyscf import gto, scf

from rdmft_core import Settings, compare_methods, molecule, solve

UNPAIRED = {"H": 1, "C": 2, "N": 3, "O": 2}


def apart(first, second, distance, multiplicity):
    text = f"{first} 0 0 0; {second} 0 0 {distance}"
    return molecule(text, "6-31g", unit="angstrom", multiplicity=multiplicity)


def atoms_energy(*symbols):
    atoms = (gto.M(atom=s, spin=UNPAIRED[s], basis="6-31g", verbose=0) for s in symbols)
    return sum(scf.UHF(atom).kernel() for atom in atoms)


def test_a_metal_atom_ends_no_higher_than_pyscfs_uhf():
    mol = molecule("Ti 0 0 0", "3-21g", multiplicity=3)
    assert solve(mol, Settings(functional="hf")).energy < -844.223886 + 1e-5


@pytest.mark.parametrize("radical", [("O", "H", 4, 2), ("N", "H", 5, 3), ("N", "O", 5, 2)])
@pytest.mark.slow
def test_a_radical_comes_apart_into_its_atoms(radical):
    result = solve(apart(*radical), Settings(functional="hf", max_iterations=50))
    assert result.converged
    assert result.energy == pytest.approx(atoms_energy(*radical[:2]), abs=1e-4)


def test_the_comparison_calls_the_lowest_state_uhf():
    mol = molecule("O 0 0 0; H 0 0 5", "sto-3g", unit="angstrom", multiplicity=2)
    energies = compare_methods(mol)
    assert energies["UHF"] == pytest.approx(energies["FCI"], abs=1e-5)  # A minimal basis.


@pytest.mark.parametrize("functional", ["power", "pnof5"])
@pytest.mark.slow
def test_other_functionals_start_from_that_state_too(functional):
    mol, settings = apart("O", "H", 5, 2), Settings(functional=functional)
    from_lowest = solve(mol, settings, start=solve(mol, Settings(functional="hf")))
    assert solve(mol, settings).energy < from_lowest.energy + 1e-4
