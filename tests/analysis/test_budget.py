"""The error budget is near the true error, and costs no build."""

import numpy as np
import pytest

from rdmft_core import Settings, load, solve
from rdmft_core.driver import recorder
from rdmft_core.hessians.dense import lifted
from rdmft_core.plots import budget_plot, error_plot, occupation_path_plot, radius_plot
from rdmft_core.storage.run_file import to_bytes

from support import DATA, hamiltonian, solved


@pytest.mark.parametrize("functional", ["muller", "cga"])
@pytest.mark.parametrize("hessian", ["cheap-bfgs", "exact"])
@pytest.mark.slow
def test_it_is_within_a_factor_of_three_in_nine_iterations_of_ten(functional, hessian):
    ratios = []
    for name in ("H2O", "OH", "N2-4Re"):
        history = solved(name, functional=functional, hessian=hessian, max_iterations=60).history
        lowest = solved(name, functional=functional, energy_tol=1e-11).energy
        errors = np.minimum.accumulate([it.energy for it in history]) - lowest
        pairs = zip(history, errors, strict=True)
        ratios += [it.budget.total / error for it, error in pairs if 1e-8 < error < 1e-3]
        assert min(min(vars(it.budget).values()) for it in history) >= 0
    assert len(ratios) > 20 and np.mean(abs(np.log(ratios)) < np.log(3)) >= 0.9


@pytest.mark.parametrize("functional", ["power", "hf", "ca", "gu", "pnof5"])
def test_there_is_none_where_it_does_not_hold(functional):
    assert {it.budget for it in solved("LiH", functional=functional).history} == {None}


def test_it_costs_no_build_and_stays_put_on_a_rejected_step(monkeypatch):
    result = solved(hessian="cheap-bfgs")
    rejected = [it.index for it in result.history if not it.accepted]
    assert rejected and all(
        result.history[i].budget == result.history[i - 1].budget for i in rejected
    )
    monkeypatch.setattr(recorder, "error_budget", lambda point: None)
    without = solve(hamiltonian(), Settings(hessian="cheap-bfgs"))
    assert [it.fock_builds for it in without.history] == [it.fock_builds for it in result.history]


@pytest.mark.parametrize(
    "values",
    [{}, {"hessian": "cheap-bfgs"}, {"procedure": "iterative-diagonalisation"}],
    ids=str,
)
def test_steps_stay_within_their_radius(values):
    history = solved(max_iterations=30, **values).history
    assert history[0].step_length == 0
    for before, it in zip(history, history[1:], strict=False):
        radius = it.trust_radius if "procedure" in values else before.trust_radius
        assert 0 < it.step_length <= radius * (1 + 1e-9)


def test_both_are_saved_and_older_files_have_none():
    for result in (solved(), solved(functional="hf")):
        assert load(to_bytes(result)).history == result.history
    for version in (1, 2, 3):
        older = load(DATA / f"run-version-{version}.h5")
        for result in (older, load(to_bytes(older))):
            assert {(it.budget, it.step_length) for it in result.history} == {(None, None)}
            assert result.solver_revision == 1
        assert len(budget_plot(older)) == 0 < len(radius_plot(older))


def test_an_unfinished_run_is_drawn_with_its_estimate():
    stopped = solved(hessian="cheap-bfgs", max_iterations=15)
    drawn = error_plot(stopped, bound=False).dframe()["y"].iloc[-1]
    assert drawn == pytest.approx(stopped.history[-1].energy - solved().energy, rel=0.5)
    beside = error_plot([solved(), stopped], bound=False).dframe()["y"].iloc[-1]
    assert beside == stopped.history[-1].energy - solved().energy


def test_the_paths_resolve_both_ends():
    paths = occupation_path_plot(solved(hessian="exact")).dframe()
    ends = paths[paths["size"] > 0]["y"]
    assert len(ends) == 13 and ends.is_monotonic_decreasing and ends.max() > 7 and ends.min() < -2


@pytest.mark.parametrize("shake", range(3))
def test_the_negative_eigenvalue_on_waters_plateau_turns_two_weak_orbitals(shake):
    points = []
    settings = Settings(hessian="cheap-bfgs", shake=shake, max_iterations=25)
    solve(hamiltonian("H2O", "cc-pvdz"), settings, observer=lambda s, it: points.append(s.point))
    point = points[-1]
    values, vectors = np.linalg.eigh(lifted(point, point.hessian()))
    turn = abs(vectors[:, 0]).argmax() - point.size
    assert -1e-5 < values[0] < -1e-6 < values[1] and vectors[point.size + turn, 0] ** 2 > 0.99
    rdm = point.expansion.rdm
    pair = rdm.occupations[
        [rdm.constraints.rotations.rows[turn], rdm.constraints.rotations.columns[turn]]
    ]
    assert pair.max() < 0.02 and np.ptp(pair) < 0.05 * pair.max(), pair
