"""Each finding, on a run that shows it and on a like run that does not."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from rdmft_core import InputError, Settings, Status, diagnose, load, solve
from rdmft_core.cli import main
from rdmft_core.diagnostics.remedies import remedies
from rdmft_core.diagnostics.symptoms import SYMPTOMS
from rdmft_core.extend import add_functional
from rdmft_core.plots.traces import as_traces
from rdmft_core.reports import export
from rdmft_core.settings import OPTIONS

from support import DATA, hamiltonian, rewarding_a_weak_orbital, solved


def found(result, kind):
    return next((finding for finding in diagnose(result) if finding.kind == kind), None)


def shown(result, finding):
    return result.history[finding.first : finding.last + 1]


def remedied(result, finding):
    return solve(result.system, result.settings.replace(**finding.remedy))


@pytest.mark.parametrize("shake", range(3))
@pytest.mark.parametrize(
    ("hessian", "remedy"),
    [("cheap-bfgs", {"hessian": "cheap-memory"}), ("cheap", {"parametrisation": "spectral"})],
)
@pytest.mark.slow
def test_starved_holes(hessian, remedy, shake):
    result = solved("CH3OH", hessian=hessian, shake=shake, max_iterations=100)
    finding = diagnose(result)[0]
    assert (finding.kind, finding.remedy) == ("starved-holes", remedy)
    plateau = [it for it in shown(result, finding) if it.accepted]
    holes = [sum(2 - n for n in it.occupations[:7]) for it in plateau]  # Seven end at n = 2.
    errors = np.array([it.energy - solved("CH3OH").energy for it in plateau])
    assert 0.1 < np.median(errors / holes) < 1
    assert (errors[0] / errors[-1]) ** (1 / len(plateau)) < 1.25
    cured = remedied(result, finding)
    assert cured.converged and not found(cured, "starved-holes")
    assert cured.history[-1].fock_builds < 2 / 3 * result.history[-1].fock_builds


def test_a_collapsed_radius():
    result = solved("CH3OH", hessian="cheap", max_iterations=100)
    finding = found(result, "collapsed-radius")
    assert np.median([it.trust_radius for it in shown(result, finding)]) < 0.02
    assert finding.last - finding.first >= 8 and finding.remedy != diagnose(result)[0].remedy
    assert not found(remedied(result, finding), "collapsed-radius")


def test_rejected_steps():
    # Round-off decides whether a given run has them. About three in four do.
    runs = (solved(hessian="cheap-bfgs", epsilon=None, shake=shake) for shake in range(8))
    result = next(run for run in runs if found(run, "rejected-steps"))
    finding = found(result, "rejected-steps")
    steps = shown(result, finding)
    rejected = sum(not it.accepted for it in steps)
    assert f"{rejected} of {len(steps)} steps" in finding.message and rejected >= len(steps) / 3
    assert finding.remedy == {"epsilon": 1e-3}
    assert not (steps[0].accepted or steps[-1].accepted)
    assert not found(remedied(result, finding), "rejected-steps")


@pytest.mark.slow
def test_a_saddle():
    """Oxygen keeps its symmetry until it is nearly at rest."""
    result = solved("O2", functional="power", hessian="cheap-bfgs", spectrum="exact")
    finding = found(result, "saddle")
    stay = shown(result, finding)
    assert np.mean([it.negative_eigenvalues.total > 0 for it in stay]) > 0.8
    assert min(it.energy for it in stay) > result.energy + 1e-4
    assert not found(solved("N2", functional="power", hessian="cheap-bfgs"), "saddle")


def test_an_oscillating_prefactor():
    result = solved("CH3OH", "cc-pvdz", hessian="cheap-bfgs", epsilon=0.01)
    finding = found(result, "oscillating-prefactor")
    values = [it.prefactor for it in shown(result, finding)]
    assert values[0] > 0.7 and np.maximum(-np.diff(values), 0).sum() > 0.8
    assert finding.remedy == {"prefactor": "steady"} and finding != diagnose(result)[0]
    assert not found(remedied(result, finding), "oscillating-prefactor")


def test_a_slow_tail():
    slow = solved(hessian="exact", procedure="two-step")
    finding = found(slow, "slow-tail")
    assert finding.last == slow.iterations and finding.last - finding.first > 30
    assert finding.remedy == {"procedure": "one-step"}
    assert not found(remedied(slow, finding), "slow-tail")


@pytest.mark.parametrize("jump", [4.0, 0.0])
def test_a_discontinuity(jump, scratch_names):
    add_functional("mine", exchange=rewarding_a_weak_orbital, parameters={"jump": jump})
    result = solve(hamiltonian("H2", "sto-3g"), Settings(functional="mine"))
    assert (result.status is Status.DISCONTINUITY) == bool(found(result, "discontinuity"))
    assert (result.status is Status.DISCONTINUITY) == bool(jump)
    if jump:
        finding = diagnose(result)[0]
        steps = shown(result, finding)
        assert finding.kind == "discontinuity" and finding.remedy == {"starts": 4}
        assert steps[0].kind == steps[-1].kind == "reclassified"


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"hessian": "exact"},
        {"hessian": "cheap-memory"},
        {"functional": "pnof5"},
        {"starts": 6},
        {"hessian": "cheap-bfgs", "max_iterations": 5},
    ],
    ids=str,
)
def test_a_healthy_run_has_no_finding_however_long_or_short(values):
    assert diagnose(solved(**values)) == []


def test_findings_come_from_the_history_and_not_from_the_settings():
    slow = solved("CH3OH", hessian="cheap-bfgs", shake=0, max_iterations=100)
    renamed = diagnose(replace(solved(), history=slow.history))
    assert [(f.kind, f.first, f.last) for f in renamed] == [
        (f.kind, f.first, f.last) for f in diagnose(slow)
    ]
    assert diagnose(replace(slow, history=solved().history)) == []


def test_a_history_without_budgets_or_lengths_is_still_read():
    result = solved("CH3OH", hessian="cheap", max_iterations=100)
    older = [replace(it, budget=None, step_length=None) for it in result.history]
    assert diagnose(replace(result, history=older))[0].kind == "collapsed-radius"
    assert diagnose(load(DATA / "run-version-1.h5")) == []


@examples(max_examples=40)
@given(st.randoms(use_true_random=False), st.sampled_from(list(SYMPTOMS)))
def test_every_remedy_is_valid_and_changes_the_run(random, kind):
    settings = Settings()
    for name in (
        "functional",
        "hessian",
        "procedure",
        "parametrisation",
        "step_solver",
        "spectrum",
    ):
        changed = settings.replace(**{name: random.choice(OPTIONS[name].objects)})
        try:
            changed.check()
            settings = changed
        except InputError:
            pass
    for remedy, _ in remedies(kind, settings, {}):
        changed = settings.replace(**remedy)
        changed.check()
        assert changed.problem() == settings.problem()
        assert changed.effective().changed() != settings.effective().changed()


@pytest.mark.slow
def test_the_command_line_and_the_report(tmp_path, capsys):
    run = ["run", "CH3OH", "--basis", "6-31g", "--quiet"]
    assert main([*run, "--hessian", "cheap", "--max-iterations", "80"]) == 1
    printed = capsys.readouterr().out
    assert "starved-holes: In iterations" in printed and "--parametrisation spectral" in printed
    assert main([*run, "--diagnose"]) == 0 and "no plateau" in capsys.readouterr().out
    assert main([*run, "--hessian", "cheap-bfgs", "--diagnose", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["findings"][0]["kind"] == "starved-holes"
    result = solved("CH3OH", hessian="cheap", max_iterations=100)
    export(result, tmp_path / "run.html")
    assert diagnose(result)[0].message in (tmp_path / "run.html").read_text()


def test_a_remedy_that_would_change_the_guess_says_so_and_can_keep_it():
    slow = solved("H2O", "cc-pvdz", hessian="cheap-bfgs")
    finding = found(slow, "starved-holes")
    cured = solve(slow.system, slow.settings.replace(**finding.fair_remedy))
    assert "guess" in finding.message and cured.iterations < slow.iterations / 2
    assert cured.history[0].energy == pytest.approx(slow.history[0].energy, abs=1e-8)
    assert [trace.label for trace in as_traces([slow, cured])] == ["Cheap + BFGS", "Cheap + memory"]
