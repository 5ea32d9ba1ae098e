from dataclasses import replace

import numpy as np
import pytest

from rdmft_core import Settings, solve
from rdmft_core.hessians import base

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


def test_the_end_point_has_no_negative_curvature():
    result = solved("N2-4Re", "sto-3g", functional="hf", spectrum="exact")
    assert result.converged and result.history[-1].negative_eigenvalues.total == 0


def test_one_factorisation_serves_retries_and_counts(monkeypatch):
    sizes, eigh = [], np.linalg.eigh
    monkeypatch.setattr(base.np.linalg, "eigh", lambda m, *a: sizes.append(len(m)) or eigh(m, *a))
    result = solve(hamiltonian(), Settings(hessian="exact", spectrum="exact"))
    accepted = sum(it.accepted for it in result.history)
    assert accepted < len(result.history) and sizes.count(91) == accepted
