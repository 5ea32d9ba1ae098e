"""Every method crossed with every functional. New registry entries join by themselves."""

import itertools

import numpy as np
import pytest

from rdmft_core import InputError, Settings, Status, molecule, solve
from rdmft_core.optimize.steps.coleman_li import BOUND
from rdmft_core.registry import FUNCTIONALS, HESSIANS
from rdmft_core.settings import OPTIONS

from support import assert_valid, hamiltonian, solved

METHODS = [{"hessian": choice.name} for choice in HESSIANS] + [
    {"hessian": hessian, name: value}
    for hessian in ("exact", "cheap-bfgs")
    for name in ("procedure", "parametrisation", "step_solver", "guess", "prefactor", "coupling")
    for value in getattr(OPTIONS[name], "objects", [False])
    if value != OPTIONS[name].default and not Settings(hessian=hessian).why_unused(name)
    if hessian == "exact" or not Settings(hessian=hessian, **{name: value}).why_unused("hessian")
]


# These take hundreds of iterations, or stall. So do the baseline and ADAM. All others converge.
SLOW = {
    "bfgs": ("gu", "ml-sic"),
    "bfgs-nu": ("muller", "power", "gu", "cga", "ml", "ml-sic"),
    "bfgs-x": ("gu", "ml-sic"),
    "bfgs-nu-secant": ("gu", "bbc2", "ml", "ml-sic"),
}


def is_slow(settings):
    is_baseline = settings.procedure in ("iterative-diagonalisation", "adam")
    return is_baseline or settings.functional in SLOW.get(settings.hessian, ())


def supported():
    for functional, method in itertools.product(FUNCTIONALS, METHODS):
        settings = Settings(functional=functional.name, **method).effective()
        settings = settings.replace(max_iterations=120 if is_slow(settings) else 400)
        try:
            Settings(functional=functional.name, **method).check()
        except InputError:
            continue
        yield pytest.param(settings, id="-".join([functional.name, *map(str, method.values())]))


def test_every_choice_of_method_is_among_the_cases():
    cases = [case.values[0] for case in supported()]
    for name in (
        "functional",
        "hessian",
        "procedure",
        "parametrisation",
        "step_solver",
        "prefactor",
    ):
        assert {getattr(case, name) for case in cases} == {c.name for c in OPTIONS[name].registry}
    assert {case.functional for case in cases if case.parametrisation == "cances-pernal"} == {
        "muller",
        "power",
        "hf",
    }


@pytest.mark.parametrize("settings", list(supported()))
@pytest.mark.slow
def test_constraints_hold_and_the_status_is_truthful(settings):
    system, orthonormality = hamiltonian("LiH", "sto-3g"), []

    def observe(search, iteration):
        orbitals = search.point.expansion.rdm.orbitals
        orthonormality.append(abs(orbitals.mT @ system.overlap @ orbitals - np.eye(6)).max())

    result = solve(system, settings, observer=observe)
    assert_valid(result)
    assert max(orthonormality) < 1e-10
    assert result.energy < result.history[0].energy
    if result.converged:
        tight = Settings(functional=settings.functional, energy_tol=1e-11, max_iterations=60)
        assert result.energy - solve(system, tight, start=result).energy < 2e-8
    else:
        assert is_slow(settings), result
        limited = result.status is Status.ITERATION_LIMIT and result.iterations == 120
        assert limited or result.status in (Status.STALLED, Status.DISCONTINUITY)


def test_a_variant_that_stalls_says_so():
    """Once N2 has lost its symmetry, the cheap part alone crawls."""
    result = solved("N2", "sto-3g", hessian="cheap", shake=1, energy_tol=1e-5)
    assert result.status is Status.STALLED and "stalled" in result.status.message.lower()
    assert result.energy > solved("N2", "sto-3g").energy + 1e-5


def phases(result):
    steps = itertools.groupby(result.history[1:], lambda it: (it.macro_iteration, it.kind))
    return [(kind, list(group)) for (_, kind), group in steps]


def test_two_step_alternates_within_its_caps():
    result = solved(
        hessian="exact", procedure="two-step", max_occupation_steps=2, max_orbital_steps=3
    )
    assert result.converged
    for number, (kind, steps) in enumerate(phases(result)):
        assert kind == ("occupation", "orbital")[number % 2]
        assert sum(it.accepted for it in steps) <= {"occupation": 2, "orbital": 3}[kind]
        if kind == "orbital":
            assert np.ptp([it.occupations for it in steps], axis=0).max() < 1e-13


@pytest.mark.slow
def test_a_looser_inner_rule_ends_the_orbital_phase_sooner():
    def first_phase(**rule):
        return len(phases(solved(hessian="exact", procedure="two-step", **rule))[1][1])

    tight = first_phase(inner_rule="step", inner_tol=1e-9)
    assert first_phase(inner_rule="step", inner_tol=0.1) < tight
    assert first_phase(inner_rule="shrinking-step") < tight


def test_the_baseline_is_far_slower():
    result = solved(procedure="iterative-diagonalisation", max_iterations=400)
    assert max(len(steps) for kind, steps in phases(result) if kind == "orbital") == 30
    assert 1e-6 < result.energy - solved().energy < 1e-2


def test_coleman_li_keeps_to_the_bounds():
    largest = []
    result = solve(
        hamiltonian(),
        Settings(hessian="exact", step_solver="coleman-li"),
        observer=lambda search, _: largest.append(abs(search.point.chart.variables).max()),
    )
    assert result.converged and 3.5 < max(largest) <= BOUND


def test_cances_pernal_reaches_integer_occupations():
    result = solved(functional="hf", hessian="exact", parametrisation="cances-pernal")
    assert result.converged and result.occupations[:5] == pytest.approx(2, abs=1e-12)


@pytest.mark.parametrize("name", ["H2O", "CH4", "HF"])
def test_cances_pernal_ends_quadratically(name):
    result = solved(
        name, functional="hf", hessian="exact", parametrisation="cances-pernal", gradient_tol=1e-6
    )
    norms = [it.gradient_norm for it in result.history]
    first = next(index for index, norm in enumerate(norms) if norm < 1e-2)
    assert result.converged and len(norms) - first <= 4


def test_guesses_follow_their_settings():
    def start(**settings):
        return solve(hamiltonian(), Settings(max_iterations=1, **settings)).history[0].energy

    assert start(guess="random", seed=1) == start(guess="random", seed=1) != start(guess="random")
    assert start(guess="fermi-dirac", beta=5) != start(guess="fermi-dirac")


@pytest.mark.parametrize("hessian", ["matrix-free", "exact"])
def test_starting_from_an_earlier_result(hessian):
    settings, target = Settings(hessian=hessian), solved()
    assert solve(hamiltonian(), settings, start=target).iterations <= 1
    bent = solve(molecule("O 0 0 0.15; H 0 0.8 -0.4; H 0 -0.8 -0.4", basis="6-31g"))
    for start in (solved(functional="hf"), solved("H2O", "sto-3g"), solved("H2O", "cc-pvdz"), bent):
        result = solve(hamiltonian(), settings, start=start)
        assert result.converged and result.energy == pytest.approx(target.energy, abs=2e-8)
    with pytest.raises(InputError, match="same atoms"):
        solve(hamiltonian(), settings, start=solved("LiH"))
