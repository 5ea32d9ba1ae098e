"""Nuclear gradients against differences of energies, and against PySCF's."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pyscf import gto, scf

from rdmft_core import (
    InputError,
    Settings,
    Status,
    hubbard,
    load,
    molecule,
    nuclear_gradient,
    solve,
)
from rdmft_core.cli import main
from rdmft_core.extend import add_functional
from rdmft_core.registry import FUNCTIONALS
from rdmft_core.storage.run_file import to_bytes
from rdmft_core.system.moving import with_positions

from support import DATA, solved

BENT = "O 0 0.02 0.1; H 0.1 0.8 -0.45; H 0 -0.72 -0.5"


def assert_is_the_slope(result, seed=0):
    """Along a random direction, and with no net force or torque."""
    mol, gradient = result.system, nuclear_gradient(result)
    along = np.random.default_rng(seed).normal(size=gradient.shape)
    along *= 1e-3 / np.linalg.norm(along)
    tight = Settings(**result.settings.problem(), gradient_tol=1e-6, energy_tol=1e-11)
    ahead, behind = (
        solve(with_positions(mol, mol.atom_coords() + way), tight, start=result).energy
        for way in (along, -along)
    )
    assert (ahead - behind) / 2e-3 == pytest.approx(np.vdot(gradient, along) / 1e-3, abs=2e-7)
    assert abs(gradient.sum(axis=0)).max() < 2e-7
    assert abs(np.cross(mol.atom_coords(), gradient).sum(axis=0)).max() < 2e-7


@pytest.mark.parametrize(
    ("functional", "charge"),
    [(c.name, 0) for c in FUNCTIONALS]
    + [(c.name, 1) for c in FUNCTIONALS if {"separable", "pairs"} & set(c.provides)],
)
@pytest.mark.slow
def test_every_functional(functional, charge):
    mol = molecule(BENT, "6-31g", charge, multiplicity=charge + 1)
    assert_is_the_slope(solve(mol, Settings(functional=functional, hops=0)), len(functional))


UNUSUAL = {
    "ecp": {"atom": "I 0 0.1 0; H 0.3 0 1.6", "basis": "lanl2dz", "ecp": {"I": "lanl2dz"}},
    "ghost": {"atom": "Li 0 0 0; H 0 0.2 1.6; ghost-O 1.5 0 0.3", "basis": "6-31g"},
    "cartesian": {"atom": "Li 0 0 0; H 0.1 0.2 1.6", "basis": "6-31g*", "cart": True},
    "pseudo": {"atom": BENT, "basis": "gth-szv", "pseudo": "gth-pade"},
    "finite nuclei": {"atom": BENT, "basis": "sto-3g", "nucmod": "G"},
    "one electron": {"atom": "H 0 0 0; He 0.1 0.2 1", "basis": "cc-pvdz", "charge": 2, "spin": 1},
    "no beta": {"atom": "H 0 0 0; H 0.1 0.2 1", "basis": "cc-pvdz", "spin": 2},
    "full basis": {"atom": "He 0 0 0; He 0.1 0.2 1", "basis": "sto-3g"},
}


@pytest.mark.parametrize("functional", ["muller", "pnof7"])
@pytest.mark.parametrize("name", UNUSUAL)
@pytest.mark.slow
def test_unusual_molecules(name, functional):
    if (name, functional) == ("full basis", "pnof7"):
        functional = "bbc1"
    mol = gto.M(**UNUSUAL[name], verbose=0)
    assert_is_the_slope(solve(mol, Settings(functional=functional, hops=0)))


@pytest.mark.parametrize(
    "settings",
    [
        {"integrals": "cholesky"},
        {"integrals": "cholesky", "functional": "gnof", "hops": 0},
        {"hessian": "cheap-bfgs", "gradient_tol": 1e-3, "energy_tol": 1e-5},
        {"functional": "mine"},
    ],
    ids=str,
)
def test_from_a_file_with_any_back_end_mode_or_functional(settings, scratch_names):
    add_functional("mine", lambda n: 0.8 * n**0.5, lambda n: 0.6 * n)
    assert_is_the_slope(load(to_bytes(solve(molecule(BENT, "6-31g"), Settings(**settings)))))


def test_a_released_run_file_has_forces():
    assert_is_the_slope(load(DATA / "run-version-1.h5"))


@pytest.mark.parametrize("name", ["H2O", "CH2"])
def test_hartree_fock_equals_pyscf(name):
    result = solved(name, "cc-pvdz", functional="hf")
    theirs = scf.HF(result.system).run(conv_tol=1e-13, verbose=0).nuc_grad_method().kernel()
    assert nuclear_gradient(result) == pytest.approx(theirs, abs=1e-7)


def test_what_has_no_forces_is_refused_with_the_reason():
    refusals = {
        "iteration limit": solved(max_iterations=1),
        "no slope at a discontinuity": replace(solved(), status=Status.DISCONTINUITY),
        "no nuclei": solve(hubbard(4, 2)),
        "not a Mole": molecule("H2"),
    }
    for words, result in refusals.items():
        with pytest.raises(InputError, match=words):
            nuclear_gradient(result)


def test_a_dependent_basis_is_warned_of():
    twice = [[0, [exponent, 1.0]] for exponent in (1.0, 0.2, 0.2001)]
    result = solve(gto.M(atom="H 0 0 0; H 0 0 0.8", basis={"H": twice}, verbose=0))
    with pytest.warns(UserWarning, match="linearly dependent"):
        nuclear_gradient(result)


def test_the_command_line(capsys):
    assert main(["run", "LiH", "--basis", "6-31g", "--gradient", "--json"]) == 0
    printed = np.array(json.loads(capsys.readouterr().out)["gradient"])
    assert printed == pytest.approx(nuclear_gradient(solved("LiH")), abs=1e-7)
    assert main(["run", "LiH", "--gradient", "--max-iterations", "1"]) == 1
    assert "no gradient: Forces are right only" in capsys.readouterr().err
    assert main(["run", "Hubbard-ring", "--gradient"]) == 2


@pytest.mark.parametrize("first", ["H", "He", "F"])
def test_gth_potentials_with_and_without_a_non_local_part(first):
    def at(z):
        atoms, charge = f"{first} 0 0 0; H 0 0 {z}", int(first == "He")
        options = {"basis": "gth-dzv", "pseudo": "gth-pade", "unit": "bohr", "verbose": 0}
        return gto.M(atom=atoms, charge=charge, **options)

    behind, ahead = (scf.RHF(at(z)).run(conv_tol=1e-12).e_tot for z in (1.599, 1.601))
    gradient = nuclear_gradient(solve(at(1.6), Settings(functional="hf")))
    assert gradient[1, 2] == pytest.approx((ahead - behind) / 0.002, abs=1e-6)
