import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rdmft_core import Settings, solve

from support import hamiltonian, solved


@settings(max_examples=25)
@given(
    st.integers(0, 10**6),
    st.sampled_from(["H2O", "LiH", "H2-stretched", "N2-4Re"]),
    st.sampled_from(["matrix-free", "exact", "cheap-bfgs"]),
    st.sampled_from([0.5, 0.5, 0.4]),
)
@pytest.mark.slow
def test_the_bound_is_never_below_the_true_error(seed, name, hessian, alpha):
    basis, problem = (
        "sto-3g" if name == "N2-4Re" else "6-31g",
        {"functional": "power", "alpha": alpha},
    )
    lowest = solved(name, basis, gradient_tol=1e-8, energy_tol=1e-13, **problem).energy
    run = Settings(hessian=hessian, guess="random", seed=seed, max_iterations=40, **problem)
    result = solve(hamiltonian(name, basis), run)
    assert all(it.error_bound >= it.energy - lowest for it in result.history)
    assert result.error_bound >= result.energy - lowest


def test_the_bound_closes_at_the_minimum():
    assert solved().error_bound < 1e-4
    assert solved(gradient_tol=1e-10).error_bound < 1e-8


@pytest.mark.parametrize("functional", ["power", "hf"])
def test_there_is_no_bound_without_convexity(functional):
    result = solved(functional=functional)
    assert result.error_bound is None and result.history[0].error_bound is None
