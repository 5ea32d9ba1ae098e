import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rdmft_core import Settings, solve
from rdmft_core.analysis.spectrum import NEGATIVE, count_negative
from rdmft_core.hessians.base import DenseQuadratic

from support import hamiltonian, solved


@given(st.integers(0, 10_000), st.booleans(), st.floats(0, 12))
def test_counts_equal_those_of_three_diagonalisations(seed, factorised, shift):
    noise = np.random.default_rng(seed).normal(size=(15, 15))
    quadratic = DenseQuadratic(np.zeros(15), noise + noise.T + shift * np.eye(15))
    if factorised:
        assert quadratic.eigen
    counts, matrix = count_negative(quadratic, 5), quadratic.matrix
    blocks = (matrix[:5, :5], matrix[5:, 5:], matrix)
    expected = [np.sum(np.linalg.eigvalsh(block) < NEGATIVE) for block in blocks]
    assert [counts.occupation, counts.orbital, counts.total] == expected
    assert counts.coupling == expected[2] - expected[0] - expected[1]


@pytest.mark.parametrize("hessian", ["matrix-free", "exact", "cheap-bfgs"])
def test_counts_fall_to_zero_and_leave_the_run_alone(hessian):
    counted = solved(hessian=hessian, spectrum="exact", guess="fermi-dirac")
    first = solved(hessian="exact", spectrum="model").history[0].negative_eigenvalues
    assert counted.history[0].negative_eigenvalues == first and first.orbital > 0
    assert counted.history[-1].negative_eigenvalues.total == 0
    plain = solve(hamiltonian(), Settings(hessian=hessian, guess="fermi-dirac"))
    assert [it.fock_builds for it in plain.history] == [it.fock_builds for it in counted.history]


def test_the_model_without_coupling_has_no_coupling_count():
    history = solved(hessian="cheap", coupling=False, spectrum="model", max_iterations=8).history
    assert {it.negative_eigenvalues.coupling for it in history} == {0}
