"""Pausing, stepping, changing settings in mid-run, and repeating such a run."""

import queue
import threading

import numpy as np
import pytest

from rdmft_core import InputError, Settings, Steering, branch, load, replay, solve
from rdmft_core.plots import error_plot
from rdmft_core.storage.run_file import to_bytes
from rdmft_core.storage.script import python_script

from support import hamiltonian, solved

PAPER = Settings(hessian="cheap-bfgs")


def energies(result):
    return [it.energy for it in result.history]


def test_a_paused_run_steps_takes_a_change_and_is_replayed_from_its_file(tmp_path):
    steering, seen, results = Steering(paused=True), queue.SimpleQueue(), []
    resting = queue.SimpleQueue()
    steering.on_rest = lambda is_resting: is_resting and resting.put(True)
    thread = threading.Thread(
        target=lambda: results.append(solve(hamiltonian(), PAPER, seen.put, steering=steering))
    )
    thread.start()
    for index in range(4):
        assert resting.get(timeout=30) and seen.get().index == index and seen.empty()
        if index == 3:
            with pytest.raises(InputError, match="functional cannot change"):
                steering.change(functional="hf")
            with pytest.raises(InputError, match="two-step"):
                steering.change(hessian="matrix-free", procedure="two-step")
            steering.change(epsilon=None)
        (steering.step if index < 3 else steering.resume)()
    thread.join(60)
    (result,) = results
    assert result.converged and result.changes == {3: {"epsilon": None}}
    assert energies(result)[:4] == energies(solved(hessian="cheap-bfgs"))[:4]
    assert {it.prefactor for it in result.history[4:]} == {1} and result.history[3].prefactor < 0.1
    assert list(error_plot(result).dimension_values("marker")).count("diamond") == 1

    result.save(tmp_path / "steered.h5")
    again, names = replay(load(tmp_path / "steered.h5")), {}
    assert again.changes == result.changes and energies(again) == pytest.approx(
        energies(result), abs=1e-9
    )
    exec(python_script(result), names)
    assert names["result"].changes == result.changes


def test_a_paused_run_can_be_stopped():
    cancel, steering = threading.Event(), Steering(paused=True)
    steering.on_rest = lambda resting: cancel.set()
    assert str(solve(hamiltonian(), PAPER, cancel=cancel, steering=steering).status) == "stopped"


@pytest.mark.parametrize(
    "values",
    [
        {"hessian": "matrix-free"},
        {"hessian": "exact", "procedure": "two-step"},
        {"parametrisation": "cances-pernal", "hessian": "exact"},
        {"epsilon": 0.1, "prefactor": "steady"},
    ],
)
def test_a_branch_shares_the_trunk_and_finds_the_same_minimum(values):
    trunk = solved(hessian="cheap-bfgs")
    found = branch(trunk, 8, **values)
    assert (
        energies(found)[:9] == energies(trunk)[:9]
        and energies(found)[9:12] != energies(trunk)[9:12]
    )
    assert found.converged and found.energy == pytest.approx(trunk.energy, abs=2e-8)
    assert found.settings_at(9).changed() == PAPER.replace(**values).changed()
    assert list(branch(found, 10, initial_radius=0.1).changes) == [8, 10]


def test_a_branch_that_cannot_be_made_is_refused():
    trunk = solved(hessian="cheap-bfgs")
    with pytest.raises(InputError, match="iterations 0 to"):
        branch(trunk, 999, epsilon=1.0)
    continued = solve(hamiltonian(), PAPER, start=solve("H2O", basis="sto-3g"))
    with pytest.raises(InputError, match="another run"):
        branch(continued, 2, epsilon=1.0)


@pytest.mark.parametrize("functional", ["muller", "pnof5"])
def test_a_shake_moves_the_start_slightly_and_the_minimum_not_at_all(functional):
    plain, *shaken = (solved("LiH", functional=functional, shake=k) for k in range(3))
    starts = np.array([result.history[0].energy for result in shaken]) - plain.history[0].energy
    assert starts[0] != starts[1] and np.all((starts != 0) & (abs(starts) < 1e-3))
    assert [result.energy for result in shaken] == pytest.approx([plain.energy] * 2, abs=2e-8)


def test_the_initial_radius_bounds_the_first_step():
    short, usual = (solved(hessian="exact", initial_radius=r, max_iterations=1) for r in (1e-3, 1))
    first, second = (run.history[0].energy - run.history[1].energy for run in (short, usual))
    assert (
        first == pytest.approx(1e-3 * short.history[0].gradient_norm, rel=0.01) and second > first
    )


def stopped_at(last, system, settings, **options):
    stop = threading.Event()
    return solve(
        system, settings, lambda it: it.index == last and stop.set(), cancel=stop, **options
    )


@pytest.mark.parametrize("settings", [PAPER, Settings(functional="gnof")], ids=["paper", "gnof"])
def test_a_script_repeats_a_stop_and_each_continuation(settings, capsys):
    first = stopped_at(3, hamiltonian("LiH"), settings)
    second = stopped_at(2, hamiltonian("LiH"), settings.replace(initial_radius=0.05), start=first)
    third = solve(hamiltonian("LiH"), settings, start=second, max_iterations=2)
    for result in (first, second, third):
        saved, names = load(to_bytes(result)), {}
        exec(python_script(saved), names)
        assert names["result"].status is result.status and not result.converged
        assert energies(names["result"]) == pytest.approx(energies(result), abs=1e-9)
    assert "Warning" not in capsys.readouterr().out
    assert energies(replay(saved)) == pytest.approx(energies(third), abs=1e-9)


def test_a_script_that_cannot_repeat_its_run_says_so(capsys):
    result = solve(hamiltonian(), PAPER, start=solved(basis="sto-3g"), max_iterations=1)
    exec(python_script(load(to_bytes(result))), {})
    printed = capsys.readouterr().out
    assert "does not repeat the original" in printed and f"at {result.energy:.9f} Eh" in printed
