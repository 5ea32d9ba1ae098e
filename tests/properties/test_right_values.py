"""Reported numbers, against values found another way."""

import numpy as np
import pytest
from iodata import load_one
from pyscf import ao2mo, fci, gto, lo, scf
from pyscf.data import nist
from pyscf.tools import cubegen

from rdmft_core import (
    ModelSystem,
    Settings,
    bond_scan,
    compare_methods,
    hubbard,
    molecule,
    observables,
    solve,
)
from rdmft_core.properties import full_ci
from rdmft_core.properties.observables import observable_tables
from rdmft_core.reports import export

from support import solved


def lowest_singlet(mol):
    """From every eigenstate of the whole matrix."""
    orbitals, electrons = lo.orth_ao(mol, "lowdin", pre_orth_ao=None), mol.nelec
    core, size = orbitals.T @ scf.hf.get_hcore(mol) @ orbitals, mol.nao
    order, matrix = fci.direct_spin1.pspace(
        core, ao2mo.full(mol, orbitals), size, electrons, np=10**4
    )
    for energy, vector in zip(*(part.T for part in np.linalg.eigh(matrix)), strict=True):
        state = vector[np.argsort(order)].reshape(round(len(order) ** 0.5), -1)
        if fci.spin_square(state, size, electrons)[0] < 1e-6:
            return energy + mol.energy_nuc()
    raise AssertionError("no singlet")


@pytest.fixture(params=["diagonalised", "iterated"])
def fci_by(request, monkeypatch):
    if request.param == "iterated":
        monkeypatch.setattr(full_ci, "_AT_ONCE", 0)


def test_fci_is_the_singlet_although_a_triplet_lies_far_below(fci_by):
    model = hubbard(6, 8, ring=True, electrons=4)
    assert compare_methods(model)["FCI"] == pytest.approx(-3.87176, abs=1e-5)


def test_fci_is_not_confined_to_one_symmetry(fci_by):
    imidogen = gto.M(atom="N 0 0 0; H 0 0 1.04", basis="sto-3g", symmetry=True, verbose=0)
    assert compare_methods(imidogen)["FCI"] == pytest.approx(lowest_singlet(imidogen), abs=1e-7)
    for point in bond_scan(molecule("HF", basis="sto-3g"), [1.5, 2.0, 2.5, 3.0]).points:
        expected = lowest_singlet(point.results["muller"].system)
        assert point.others["FCI"] == pytest.approx(expected, abs=1e-7)


def test_fci_is_checked_by_its_spin(monkeypatch):
    """Exchange between four orbitals puts a quintet far below every singlet."""
    integrals, (i, j) = np.zeros((4,) * 4), np.indices((4, 4))
    integrals[i, j, i, j] = integrals[i, j, j, i] = 1 + 9 * np.eye(4)
    model = ModelSystem("Hund", 4, np.diag([0, 0.1, 0.2, 0.3]), ao2mo.restore(8, integrals, 4))
    singlet = compare_methods(model)["FCI"]
    monkeypatch.setattr(full_ci, "_AT_ONCE", 0)
    assert compare_methods(model)["FCI"] == pytest.approx(singlet) and singlet > -1
    monkeypatch.setattr(full_ci, "_PENALTIES", (0.01,))
    assert compare_methods(model)["FCI"] is None


def test_ionisation_starts_at_the_lowest_root_however_weak():
    found = observables(solved("LiH", None))
    assert found.ionisation_energies[0] * nist.HARTREE2EV == pytest.approx(8.27, abs=0.01)
    assert found.pole_strengths[0] == pytest.approx(0.14, abs=0.005)
    assert len(found.pole_strengths) == len(found.ionisation_energies)
    assert found.pole_strengths.sum() == pytest.approx(2, abs=1e-4)
    assert observables(solved(functional="hf")).pole_strengths == pytest.approx(np.ones(5))


def test_an_ions_dipole_is_about_its_centre_of_mass():
    results = [solve(molecule(f"O 0 0 {z}; H 0 0 {z + 0.96}", "6-31g", -1)) for z in (0, 10)]
    here, there = map(observables, results)
    assert there.dipole == pytest.approx(here.dipole, abs=1e-4)
    assert there.dipole_origin == pytest.approx([0, 0, 10 + 0.96 * 1.008 / 17.007], abs=1e-4)
    assert "about the centre of mass" in str(observable_tables(there))


def test_lowdin_charges_are_those_of_symmetrically_orthogonalised_functions():
    result = solved("H2O", None)
    mol, found = result.system, observables(result)
    to_lowdin = lo.orth_ao(mol, "lowdin", pre_orth_ao=None).T @ mol.intor("int1e_ovlp")
    populations = np.diag(to_lowdin @ result.density_matrix @ to_lowdin.T)
    assert found.lowdin_charges[0] == pytest.approx(8 - populations[:14].sum(), abs=1e-10)


@pytest.mark.parametrize("name", ["N2-8Re", "Cl 0 0 0; H 0 0 1.27"])
def test_a_density_cube_holds_the_electrons(name, tmp_path):
    result = solve(molecule(name, basis="6-31g"))
    export(result, tmp_path / "density.cube")
    cube = cubegen.Cube(result.system)
    electrons = cube.read(str(tmp_path / "density.cube")).sum() * np.linalg.det(cube.box) / 59**3
    assert electrons == pytest.approx(result.system.nelectron, abs=5e-3)


def test_other_programs_read_molden_files_with_an_ecp_and_a_ghost(tmp_path):
    mol = molecule("I 0 0 0; H 0 0 1.6; @He 0 0 4", "def2-svp")
    result = solve(mol, Settings(max_iterations=1))
    export(result, tmp_path / "run.molden")
    rows = (tmp_path / "run.molden").read_text().partition("(AU)\n")[2].splitlines()[:3]
    assert [row.split()[2] for row in rows] == ["25", "1", "0"]
    read = load_one(str(tmp_path / "run.molden"))
    assert read.charge == pytest.approx(0, abs=1e-9)
    assert read.atnums.tolist() == [53, 1, 2] and read.mo.occs == pytest.approx(result.occupations)
