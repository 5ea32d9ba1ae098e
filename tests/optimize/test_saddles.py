from dataclasses import replace

import numpy as np
import pytest
from pyscf import scf

from rdmft_core import Settings, molecule, solve

from support import hamiltonian, solved


@pytest.mark.parametrize("hessian", ["matrix-free", "exact"])
def test_a_saddle_point_is_left_downhill(hessian):
    """In minimal H2, symmetry makes the doubly excited determinant stationary."""
    ground = solved("H2", "sto-3g", functional="hf")
    excited = replace(ground, orbitals=ground.orbitals[:, ::-1], occupations=np.array([2.0, 0.0]))
    result = solve(
        hamiltonian("H2", "sto-3g"), Settings(functional="hf", hessian=hessian), start=excited
    )
    assert result.history[0].gradient_norm < 1e-6 and result.history[1].kind == "escape"
    assert result.converged and result.energy == pytest.approx(ground.energy, abs=1e-8)


def test_stretched_nitrogen_ends_below_its_symmetric_saddle():
    mol = molecule("N 0 0 0; N 0 0 2", basis="sto-3g", unit="angstrom")
    symmetric = scf.RHF(mol.copy().set(symmetry=True).build()).run()
    result = solve(mol, Settings(functional="hf", spectrum="exact", gradient_tol=1e-8))
    assert result.converged and result.energy < symmetric.e_tot - 0.01
    assert result.history[-1].negative_eigenvalues.total == 0


def test_one_factorisation_serves_retries(monkeypatch):
    sizes, eigh = [], np.linalg.eigh
    monkeypatch.setattr(np.linalg, "eigh", lambda m, *a: sizes.append(len(m)) or eigh(m, *a))
    result = solve(hamiltonian(), Settings(hessian="exact"))
    accepted = sum(it.accepted for it in result.history)
    assert accepted < len(result.history) and sizes.count(91) == accepted - 1
