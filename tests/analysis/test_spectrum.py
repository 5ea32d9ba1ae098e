import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rdmft_core import Settings, solve
from rdmft_core.analysis import inertia
from rdmft_core.analysis.spectrum import NEGATIVE, count_negative
from rdmft_core.hessians.dense import lifted

from support import hamiltonian, solved


def assert_counted_right(matrix, size):
    counts = count_negative(matrix.copy(), size)
    blocks = (matrix[:size, :size], matrix[size:, size:], matrix)
    expected = [np.sum(np.linalg.eigvalsh(block) < NEGATIVE) for block in blocks]
    assert [counts.occupation, counts.orbital, counts.total] == expected
    assert counts.coupling == expected[2] - expected[0] - expected[1]
    return counts


@given(st.integers(0, 10_000), st.integers(1, 12), st.floats(0, 12), st.booleans())
def test_counts_equal_those_of_three_diagonalisations(seed, block, shift, hollow):
    rng = np.random.default_rng(seed)
    noise, scale = rng.normal(size=(25, 25)), 10 ** rng.uniform(-3, 1, 25)
    matrix = (noise + noise.T + shift * np.eye(25)) * np.outer(scale, scale)
    if hollow:  # No pivot at all in the first blocks.
        matrix[-9:, -9:] = NEGATIVE * np.eye(9)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(inertia, "_BLOCK", block)
        patch.setattr(inertia, "_WORTH_SINGLE", 50 * (seed % 2))
        assert_counted_right(matrix, 5)


@pytest.mark.parametrize("distance", [1e-2, 1e-9, -1e-9])
def test_single_precision_is_trusted_only_far_from_the_threshold(distance, monkeypatch):
    rng, precisions, real = np.random.default_rng(0), [], inertia._bordered
    vectors = np.linalg.qr(rng.normal(size=(300, 300)))[0]
    values = np.r_[NEGATIVE + distance, rng.uniform(0.5, 3, 299) * rng.choice([-1, 1, 1, 1], 299)]
    monkeypatch.setattr(inertia, "_WORTH_SINGLE", 0)
    monkeypatch.setattr(inertia, "_bordered", lambda m, p: precisions.append(p) or real(m, p))
    assert_counted_right((vectors * values) @ vectors.T, 20)
    assert (np.float64 in precisions) == (abs(distance) < 1e-5)


def test_counts_along_a_run_equal_those_of_the_eigenvalues():
    """Nitrogen has flat directions, from its degenerate orbitals."""

    def check(search, iteration):
        point = search.point
        if iteration.index % 3 == 0:
            counts = assert_counted_right(lifted(point, point.hessian()), point.size)
            assert counts == iteration.negative_eigenvalues

    settings = Settings(hessian="exact", spectrum="exact")
    assert solve(hamiltonian("N2", "cc-pvdz"), settings, observer=check).converged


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
