"""Data and independent checks that several test files share."""

import json
from functools import cache
from pathlib import Path

import numpy as np
from pyscf import ao2mo, scf
from scipy.linalg import expm

from rdmft_core import Settings, molecule, solve
from rdmft_core.system.hamiltonian import Hamiltonian

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
REFERENCE = json.loads((DATA / "reference.json").read_text())["systems"]
WATER = REFERENCE["H2O"]["muller"]


@cache
def hamiltonian(name="H2O", basis="6-31g"):
    return Hamiltonian.of(molecule(name, basis=basis))


@cache
def solved(name="H2O", basis="6-31g", **settings):
    return solve(hamiltonian(name, basis), Settings(**settings))


def random_expansion(seed=0, degenerate=False, name="H2O", basis="6-31g", **settings):
    """The energy about a 1-RDM far from any minimum."""
    rng, settings = np.random.default_rng(seed), Settings(**settings)
    functional = settings.choice("functional").build(hamiltonian(name, basis), settings)
    rdm, filling = functional.mean_field()[1], functional.filling
    noise, angles = rng.normal(size=filling.rotations.shape), rdm.angles.copy()
    for trace in filling.traces:
        drawn = np.sort(rng.uniform(0.25, 1.3, len(trace.members)))[::-1]
        if degenerate:  # Equal, and too close to subtract.
            drawn[2:4] = drawn[1]
            drawn[-1] = drawn[-2] * (1 + 1e-7)
        angles[trace.members] = drawn
    return functional.at(rdm.turned(expm(0.15 * (noise - noise.mT)), filling.restored(angles)))


def molecular_integrals(mol, orbitals):
    """h_ii, J_ij and K_ij by PySCF's own transformation."""
    eri = ao2mo.restore(1, ao2mo.full(mol, orbitals), orbitals.shape[1])
    core = np.diag(orbitals.T @ scf.hf.get_hcore(mol) @ orbitals)
    return core, np.einsum("iijj->ij", eri), np.einsum("ijij->ij", eri)


def power_energy(mol, orbitals, occupations, alpha):
    core, coulomb, exchange = molecular_integrals(mol, orbitals)
    n, f = occupations, (occupations / 2) ** alpha
    return mol.energy_nuc() + n @ core + 0.5 * n @ coulomb @ n - f @ exchange @ f


def assert_valid(result):
    """The constraints, at the end and at every iterate."""
    overlap = result.system.intor("int1e_ovlp")
    metric = result.orbitals.T @ overlap @ result.orbitals
    assert abs(metric - np.eye(len(metric))).max() < 1e-9
    for occupations in [result.occupations, *(it.occupations for it in result.history)]:
        assert abs(sum(occupations) - result.system.nelectron) < 1e-10
        assert 0 <= min(occupations) <= max(occupations) <= 2
        assert list(occupations) == sorted(occupations, reverse=True)
