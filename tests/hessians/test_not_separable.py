"""The paper's method for functionals that are not separable, and their diagnosis."""

import re

import numpy as np
import pytest

from rdmft_core import Settings, Status, Steering, diagnose, molecule, solve
from rdmft_core.extend import add_functional
from rdmft_core.functionals.general import GeneralExpansion
from rdmft_core.optimize.state import OptimiserState

from support import hamiltonian, random_expansion, solved

GNOF = {"functional": "gnof", "hops": 0}


@pytest.mark.parametrize("functional", ["gnof", "bbc2", "ml"])
def test_the_cheap_part_is_exact_but_between_rotations_of_four_orbitals(functional):
    expansion = random_expansion(1, functional=functional)
    size, turns = expansion.functional.size, expansion.rdm.constraints.rotations
    ends = np.array([turns.rows, turns.columns])
    is_cheap = np.ones((size + turns.count,) * 2, dtype=bool)
    is_cheap[size:, size:] = (ends[:, None, :, None] == ends[None, :, None]).any(axis=(0, 1))
    assert expansion.cheap_hessian() == pytest.approx(is_cheap * expansion.hessian(), abs=1e-12)
    direction = np.random.default_rng(0).normal(size=len(is_cheap))
    for part in (expansion.cheap, expansion.frozen):
        assert part.product(direction) == pytest.approx(expansion.matrix_of(part) @ direction)


def test_the_model_is_the_same_as_a_matrix_and_as_an_operator():
    state = OptimiserState(random_expansion(2, **GNOF), Settings(hessian="cheap-bfgs", **GNOF))
    for _ in range(12):
        state.attempt()
    model, point = state.model, state.point
    assert model.prefactor > 0
    assert model.operator(point) @ point.gradient == pytest.approx(
        model.matrix(point) @ point.gradient
    )


@pytest.mark.parametrize("hessian", ["cheap", "cheap-bfgs", "cheap-bfgs-x"])
@pytest.mark.parametrize(
    ("name", "values"), [("H2O", GNOF), ("OH", GNOF), ("LiH", {"functional": "gu"})]
)
@pytest.mark.slow
def test_it_converges_with_one_build_a_step_and_no_matrix(hessian, name, values, monkeypatch):
    expected = solved(name, **values).energy
    monkeypatch.delattr(GeneralExpansion, "hessian")
    monkeypatch.setattr(GeneralExpansion, "__abstractmethods__", frozenset())
    result = solve(hamiltonian(name), hessian=hessian, step_solver="subspace", **values)
    assert result.converged and result.energy == pytest.approx(expected, abs=1e-7)
    assert result.transformations == 0 and result.history[8].fock_builds == 9


def test_it_serves_a_users_functional_two_step_and_the_models_counts(scratch_names):
    add_functional(
        "mine", exchange=lambda i, j: (i.p * j.p) ** np.where(i.index == j.index, 0.8, 0.5)
    )
    expected = solve(hamiltonian("LiH"), functional="mine").energy
    for values in ({"spectrum": "model"}, {"procedure": "two-step"}):
        result = solve(hamiltonian("LiH"), functional="mine", hessian="cheap-bfgs", **values)
        assert result.converged and result.energy == pytest.approx(expected, abs=1e-7)


def test_epsilon_can_be_steered():
    steering = Steering({3: {"epsilon": None}})
    result = solve(hamiltonian(), hessian="cheap-bfgs", epsilon=1e-6, steering=steering, **GNOF)
    prefactors = [it.prefactor for it in result.history]
    assert result.converged and max(prefactors[:4]) < 1e-3 and set(prefactors[4:]) == {1}


def numbers_in(finding):
    return [float(text) for text in re.findall(r"(?<![\w.])\d[\d.]*(?:e-\d+)?", finding.message)]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("H2O", {"functional": "pnof5", "procedure": "lbfgs", "hops": 0}),
        ("N2-8Re", {"functional": "gu", "hessian": "cheap", "max_iterations": 150}),
        ("H2O", GNOF | {"hessian": "frozen-bfgs", "max_iterations": 100}),
    ],
)
@pytest.mark.slow
def test_every_number_in_a_finding_is_in_the_history(text, values):
    result = solve(molecule(text, basis="6-31g" if text != "H2O" else None), **values)
    findings = diagnose(result)
    assert findings
    lowest = np.minimum.accumulate([it.energy for it in result.history])
    for finding in findings:
        first, last, *figures = numbers_in(finding)
        assert (first, last) == (finding.first, finding.last) and "error" not in finding.message
        steps = result.history[finding.first : finding.last + 1]
        gain = lowest[finding.first] - lowest[finding.last]
        radii = [it.trust_radius for it in result.history[: finding.last + 1]]
        expected = {
            "flat-valley": [sum(it.step_length for it in steps[1:] if it.accepted), gain],
            "slow-tail": [gain],
            "rejected-steps": [sum(not it.accepted for it in steps), len(steps)],
            "collapsed-radius": [max(radii), min(radii[finding.first :]), gain],
        }
        if finding.kind == "saddle":
            assert "escape" in [it.kind for it in result.history[finding.first :]]
        else:  # A radius is given to one digit.
            digits = 0.34 if finding.kind == "collapsed-radius" else 0.05
            assert figures == pytest.approx(expected[finding.kind], rel=digits, abs=1e-12)


@pytest.mark.slow
def test_a_flat_valley_is_named_and_its_remedy_saves_a_third():
    slow = solved("N2-8Re", procedure="lbfgs", max_iterations=300, **GNOF)
    finding = diagnose(slow)[0]
    assert finding.kind == "flat-valley" and finding.remedy["hessian"] == "exact"
    cured = solve(slow.system, slow.settings.replace(**finding.fair_remedy))
    assert cured.converged and cured.history[-1].fock_builds < 2 / 3 * slow.history[-1].fock_builds


def test_a_rival_minimum_is_named_and_has_no_remedy():
    result = solve(molecule("N 0 0 0; N 0 0 3", "6-31g", unit="angstrom"), functional="bbc2")
    (finding,) = [each for each in diagnose(result) if each.kind == "rival-minimum"]
    above = min(it.energy for it in result.history[: finding.last + 1]) - result.energy
    assert result.status is Status.CONVERGED and f"{above:.1e} Eh lower" in finding.message
    assert finding.remedy == {} and "No change of settings" in finding.message
