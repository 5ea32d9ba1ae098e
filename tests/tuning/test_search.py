import subprocess
import sys
import time
from concurrent.futures import Future

import pytest

from rdmft_core import InputError, Settings, molecule, sweep, tune
from rdmft_core.reports.tuning import sweep_report, tuning_report

PAPER = Settings(hessian="cheap-bfgs")
SMALL = {name: molecule(name, basis="sto-3g") for name in ("LiH", "H2O")}


class Inline:
    """Computes each call at once, and counts them."""

    slots, calls = 1, 0

    def submit(self, function, *arguments):
        self.calls += 1
        future = Future()
        future.set_result(function(*arguments))
        return future


@pytest.mark.slow
def test_repeats_give_every_variant_the_same_shakes():
    found = sweep(SMALL, PAPER, epsilon=[1e-3, None], repeats=3, executor=Inline())
    table, starts = found.to_frame(), {}
    for row in found.rows:
        starts.setdefault((row.molecule, row.repeat), set()).add(row.result.history[0].energy)
    assert len(table) == 12 and set(table["repeat"]) == {0, 1, 2} and table["converged"].all()
    assert {len(same) for same in starts.values()} == {1} and len(
        set().union(*starts.values())
    ) == 6
    assert (table.groupby("molecule")["energy"].std() < 1e-8).all()
    assert found.ranking().eval("low < iterations < high").all()
    assert "Performance profile" in sweep_report(found)


@pytest.mark.slow
def test_a_real_gain_is_confirmed_and_its_cause_named():
    crippled = PAPER.replace(initial_radius=1e-5)
    space = {"initial_radius": (1e-5, 2.0), "coupling": [True, False]}
    held_out = {"H2": molecule("H2", basis="6-31g")}
    found = tune(
        SMALL, crippled, trials=9, space=space, checks=3, held_out=held_out, executor=Inline()
    )
    assert found.finished and found.has_gain and found.best.initial_radius > 1e-3
    assert found.effects["initial_radius"].is_higher and found.unseen.ratio.is_lower
    assert any(trial.pruned for trial in found.trials) and "A gain of" in tuning_report(found)


def test_no_gain_is_claimed_among_equals():
    """The two exact step solvers take the same steps."""
    space = {"step_solver": ["dense", "subspace"]}
    found = tune(SMALL, PAPER, trials=3, repeats=1, checks=2, space=space, executor=Inline())
    assert "No gain" in found.verdict and found.best.to_dict() == PAPER.to_dict()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"space": {"epsilon": (1e-2, 1e-2)}}, "range of epsilon is empty"),
        ({"space": {"epsilon": []}}, "nothing to choose"),
        ({"space": {"epsilon": (-1, 1)}}, "epsilon must be"),
        ({"space": {}}, "no setting to tune"),
        ({"space": ["inner_tol"]}, "would do nothing"),
        ({"space": ["energy_tol"]}, "cannot be tuned"),
        (
            {"settings": Settings(functional="gnof", procedure="iterative-diagonalisation")},
            "no setting",
        ),
        ({"trials": 0}, "trials must be"),
        ({"trials": 100_000}, "limit is 10000"),
        ({"measure": "speed"}, "Unknown measure"),
        ({"held_out": SMALL}, "both searched"),
        ({"molecules": []}, "at least one"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(arguments, cause):
    executor = Inline()
    with pytest.raises(InputError, match=cause):
        tune(**{"molecules": SMALL, "settings": PAPER, "executor": executor} | arguments)
    assert executor.calls == 0


@pytest.mark.slow
def test_a_killed_search_resumes_and_dask_gives_the_same_table(tmp_path):
    from distributed import LocalCluster

    from rdmft_core.execution.executors import DaskExecutor

    command = (
        "tune LiH H2O --basis sto-3g --recipe paper --trials 6 --checks 2 --workers 1 --folder"
    )
    process = subprocess.Popen([sys.executable, "-m", "rdmft_core.cli", *command.split(), tmp_path])
    while len(list(tmp_path.glob("*.h5"))) < 14:
        assert process.poll() is None
        time.sleep(0.02)
    process.kill()
    process.wait()
    kept, executor = len(list(tmp_path.glob("*.h5"))), Inline()
    resumed = tune(SMALL, PAPER, trials=6, checks=2, folder=tmp_path, executor=executor)
    assert resumed.finished and executor.calls == len(list(tmp_path.glob("*.h5"))) - kept

    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **local) as cluster:
        remote = DaskExecutor(cluster.scheduler_address)
        whole = tune(SMALL, PAPER, trials=6, checks=2, executor=remote)
        remote.close()
    assert whole.to_frame().equals(resumed.to_frame()) and whole.verdict == resumed.verdict
