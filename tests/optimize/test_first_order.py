"""The field's methods, and any other through `objective`."""

import logging

import fides
import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st
from scipy.optimize import minimize

from rdmft_core import InputError, Settings, Status, Steering, diagnose, load, objective, solve
from rdmft_core.diagnostics.cost import cost_to_target
from rdmft_core.extend import check_derivatives
from rdmft_core.functionals.separable import SeparableFunctional
from rdmft_core.plots.traces import as_traces
from rdmft_core.storage.run_file import to_bytes

from support import assert_valid, hamiltonian, solved

RIVALS = ("steepest-descent", "conjugate-gradient", "lbfgs", "adam")


def builds_to(error, name="H2O", **values):
    history = solved(name, max_iterations=300, **values).history
    return cost_to_target(history, solved(name).energy, error, "fock_builds")


@pytest.mark.parametrize("procedure", RIVALS)
def test_every_energy_is_an_iteration_and_a_build(procedure, monkeypatch):
    calls = []
    at = SeparableFunctional.at
    monkeypatch.setattr(SeparableFunctional, "at", lambda *a: calls.append(1) or at(*a))
    result = solve(hamiltonian(), procedure=procedure, max_iterations=15)
    assert len(calls) == len(result.history) == result.history[-1].fock_builds == 16
    assert result.history[0].energy == solved(hessian="cheap").history[0].energy
    assert result.energy == min(it.energy for it in result.history) and not result.transformations


@pytest.mark.parametrize("name", ["H2O", "OH", "N2-8Re"])
@pytest.mark.parametrize("shake", range(2))
@pytest.mark.slow
def test_each_rival_does_what_the_manual_says(name, shake):
    conjugate = builds_to(2e-8, name, procedure="conjugate-gradient", shake=shake)
    assert conjugate < 60 and builds_to(2e-8, name, procedure="lbfgs", shake=shake) < 120
    assert conjugate < builds_to(2e-8, name, procedure="steepest-descent", shake=shake)
    assert builds_to(1e-4, name, procedure="adam", shake=shake) < 200


@pytest.mark.parametrize("procedure", RIVALS[:3])
def test_without_the_preconditioner_they_crawl_and_are_told_so(procedure):
    plain = solved(procedure=procedure, preconditioner="none", max_iterations=150)
    assert plain.energy > solved().energy + 1e-6
    assert diagnose(plain)[0].remedy == {"preconditioner": "diagonal"}
    assert "collapsed-radius" not in [finding.kind for finding in diagnose(plain)]


def test_a_run_can_be_steered_to_a_rival_and_back():
    changes = {
        2: {"procedure": "adam"},
        20: {"learning_rate": 0.005},
        30: {"procedure": "one-step"},
    }
    result = solve(hamiltonian(), steering=Steering(changes))
    assert result.converged and result.changes == changes
    assert {it.kind for it in result.history[3:31]} == {"occupation", "orbital"}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("functional", "parametrisation"),
    [(f, p) for f in ("muller", "gu", "gnof") for p in ("cosine", "fermi")] + [("gnof", "softmax")],
)
def test_the_parametrisations_by_taylor_remainders(functional, parametrisation, seed):
    settings = Settings(functional=functional, parametrisation=parametrisation, seed=seed)
    assert check_derivatives(settings).passed


@pytest.mark.parametrize("name", ["CH4", "N2-8Re", "OH"])
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_the_cosine_finds_its_shift_from_any_start(name, seed):
    values = {"hessian": "exact", "parametrisation": "cosine", "guess": "random", "seed": seed}
    result = solved(name, "sto-3g", initial_radius=16, **values)
    assert_valid(result)
    assert result.energy == pytest.approx(solved(name, "sto-3g").energy, abs=2e-8)


@examples(max_examples=20)
@given(
    st.integers(0, 1000),
    st.sampled_from([("LiH", "muller"), ("OH", "power"), ("LiH", "gu"), ("LiH", "pnof5")]),
    st.sampled_from(["ebi", "fermi"]),
)
def test_the_objectives_derivatives_far_from_its_origin(seed, problem, parametrisation):
    name, functional = problem
    f = objective(
        hamiltonian(name, "sto-3g"), functional=functional, parametrisation=parametrisation
    )
    x, d = np.random.default_rng(seed).normal(size=(2, len(f.x0)))
    x, d = f.x0 + 0.2 * x, d / np.linalg.norm(d)
    lengths = np.array([0.02, 0.005])
    ahead, behind = (
        np.array([f.fun(x + t * d) for t in way]) - f.fun(x) for way in (lengths, -lengths)
    )
    odd = abs((ahead - behind) / 2 - lengths * (f.jac(x) @ d))
    even = abs((ahead + behind) / 2 - lengths**2 * (d @ f.hessp(x, d)) / 2)
    assert odd[0] / odd[1] > 4**2.5 and even[0] / even[1] > 4**3.5
    differences = (f.jac(x + 1e-5 * d) - f.jac(x - 1e-5 * d)) / 2e-5
    assert f.hess(x) @ d == pytest.approx(differences, abs=1e-6)


def test_each_new_x_is_one_iteration_and_one_build():
    f = objective("LiH", basis="sto-3g")
    x = f.x0 + 0.01
    for point in (f.x0, x, list(x), f.x0):
        f.fun(point), f.jac(point), f.hessp(point, x), f.diagonal(point)
    result = f.result()
    assert (result.iterations, result.history[-1].fock_builds) == (1, 2)
    assert result.status is Status.STALLED and result.transformations == 2
    for wrong in (x[1:], x * np.nan, "x"):
        with pytest.raises(InputError):
            f.fun(wrong)
    with pytest.raises(InputError, match="fixed origin"):
        objective("H2", parametrisation="cances-pernal")


def with_fides(f):
    unbounded = np.full(len(f.x0), np.inf)
    optimiser = fides.Optimizer(
        lambda x: (f.fun(x), f.jac(x), f.hess(x)),
        unbounded,
        -unbounded,
        verbose=logging.ERROR,
        # Its default step, in two dimensions, takes from 60 to 500 iterations by round-off alone.
        options={"fatol": 1e-10, "frtol": 0, "subspace_solver": "scg"},
    )
    optimiser.minimize(f.x0)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:fides")
@pytest.mark.parametrize(
    "run",
    [
        lambda f: minimize(f.fun, f.x0, jac=f.jac, method="L-BFGS-B", tol=1e-13),
        lambda f: minimize(f.fun, f.x0, jac=f.jac, hessp=f.hessp, method="trust-krylov", tol=1e-6),
        with_fides,
    ],
    ids=["L-BFGS-B", "trust-krylov", "fides"],
)
@pytest.mark.slow
def test_other_optimisers_run_on_it_unchanged(run):
    f = objective(hamiltonian("LiH"))
    run(f)
    result = load(to_bytes(f.result()))
    assert_valid(result)
    assert result.energy == pytest.approx(solved("LiH").energy, abs=1e-6)
    assert not result.converged or result.energy < solved("LiH").energy + 2e-8
    assert [trace.label for trace in as_traces([result, solved("LiH")])] == [
        "objective",
        "Matrix-free",
    ]
