"""Real runs inside PySCF's and ASE's own tools."""

import logging.config

import numpy as np
import pytest
from ase import Atoms, units
from ase.build import molecule as g2
from ase.calculators.calculator import SCFError
from ase.md.verlet import VelocityVerlet
from ase.optimize import BFGS
from pyscf import gto, scf
from pyscf.tools import molden

from rdmft_core import InputError, Settings, molecule, observables, relax
from rdmft_core.geometry.relaxation import bond_lengths
from rdmft_core.interfaces.ase import RDMFTCalculator
from rdmft_core.interfaces.pyscf import RDMFT

from support import solved


def test_the_method_behaves_as_pyscfs(tmp_path):
    mol = molecule("H2O", "6-31g")
    ours, theirs = RDMFT(mol).run(functional="hf"), scf.RHF(mol).run(conv_tol=1e-13)
    assert ours.converged and ours.e_tot == pytest.approx(theirs.e_tot, abs=1e-8)
    assert ours.make_rdm1() == pytest.approx(theirs.make_rdm1(), abs=1e-5)
    assert ours.dip_moment() == pytest.approx(theirs.dip_moment(), abs=1e-4)
    gradient = ours.nuc_grad_method().kernel(atmlst=[1])
    assert gradient == pytest.approx(theirs.nuc_grad_method().kernel(atmlst=[1]), abs=1e-7)

    ours.functional = "muller"
    assert ours.make_rdm1() == pytest.approx(solved().density_matrix, abs=1e-4)  # Never stale.
    assert ours.kernel() == pytest.approx(solved().energy, abs=2e-8)
    molden.from_scf(ours, str(tmp_path / "water.molden"))
    _, _, orbitals, occupations, *_ = molden.load(str(tmp_path / "water.molden"))
    assert orbitals == pytest.approx(ours.mo_coeff, abs=1e-9)
    assert occupations == pytest.approx(ours.mo_occ, abs=1e-5)
    assert not RDMFT(mol).run(max_cycle=1).converged
    with pytest.raises(InputError, match="Did you mean 'functional'"):
        RDMFT(mol, funtional="hf")


def test_a_scanner_follows_any_molecule_and_leaves_its_method_alone():
    method = RDMFT(molecule("LiH", "6-31g")).run()
    scanner = method.as_scanner()
    assert scanner("Li 0 0 0; H 0 0 3") > method.e_tot == pytest.approx(solved("LiH").energy)
    radical = molecule("OH", "6-31g")
    assert scanner(radical) == pytest.approx(solved("OH").energy, abs=2e-8)
    counts = np.einsum("spq,pq->s", scanner.make_rdm1(), radical.intor("int1e_ovlp"))
    assert counts == pytest.approx([5, 4])


@pytest.mark.parametrize("functional", ["hf", "pnof5"])
@pytest.mark.slow
def test_pyscfs_geometric_driver(functional, monkeypatch):
    from pyscf.geomopt.geometric_solver import optimize

    monkeypatch.setattr(logging.config, "fileConfig", lambda *args, **options: None)
    mol = gto.M(atom=molecule("H2O")._atom, unit="bohr", basis="sto-3g", symmetry=True, verbose=0)
    found = optimize(RDMFT(mol, functional=functional))
    if functional == "hf":
        expected = optimize(scf.RHF(mol))
    else:
        expected = relax(mol, Settings(functional=functional)).molecule
    assert bond_lengths(found) == pytest.approx(bond_lengths(expected), abs=3e-4)


def test_ases_bfgs():
    atoms = g2("H2O", calculator=RDMFTCalculator(basis="sto-3g"))
    assert BFGS(atoms, logfile=None).run(fmax=0.005, steps=30)
    expected = relax(molecule("H2O", "sto-3g"))
    assert atoms.get_distance(0, 1) == pytest.approx(
        bond_lengths(expected.molecule)["O(1)–H(2)"], abs=5e-4
    )
    energy, dipole = atoms.get_potential_energy(), atoms.get_dipole_moment()
    assert energy / units.Hartree == pytest.approx(expected.result.energy, abs=1e-6)
    assert dipole / units.Debye == pytest.approx(observables(atoms.calc.result).dipole, abs=1e-5)


@pytest.mark.parametrize("functional", ["muller", "gnof"])
@pytest.mark.slow
def test_a_trajectory_conserves_energy(functional):
    atoms = Atoms("LiH", [(0, 0, 0), (0.1, 0, 1.35)])
    atoms.calc = RDMFTCalculator(basis="6-31g", functional=functional)
    dynamics, energies = VelocityVerlet(atoms, 0.3 * units.fs), []
    dynamics.attach(lambda: energies.append((atoms.get_total_energy(), atoms.get_kinetic_energy())))
    dynamics.run(15)
    total, kinetic = np.ptp(energies, axis=0)
    assert kinetic > 0.1 and total < 0.005 * kinetic


def test_the_calculator_reads_the_spin_notices_changes_and_refuses():
    atoms = g2("O2", calculator=RDMFTCalculator(basis="sto-3g"))
    muller = atoms.get_potential_energy()
    assert atoms.calc.result.system.spin == 2
    atoms.calc.set(functional="hf")
    assert atoms.get_potential_energy() > muller + 1
    atoms.calc.set(max_iterations=1)
    with pytest.raises(SCFError, match="iteration limit"):
        atoms.get_forces()
    atoms.pbc = True
    with pytest.raises(InputError, match="periodic"):
        atoms.get_potential_energy()
    with pytest.raises(InputError, match="Unknown setting"):
        RDMFTCalculator(xc="pbe")
