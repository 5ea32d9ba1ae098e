"""A user's own parts: here, on workers, in files, and when they are wrong."""

import importlib
import json
import math
import pickle
import subprocess
import sys
import threading
from contextlib import closing, suppress

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import erf

from rdmft_core import (
    InputError,
    Settings,
    Status,
    Steering,
    extend,
    load,
    molecule,
    objective,
    solve,
    sweep,
)
from rdmft_core.cli import main
from rdmft_core.execution.executors import LocalExecutor
from rdmft_core.extend import (
    add_functional,
    add_hessian,
    add_optimiser,
    add_parametrisation,
    check_derivatives,
)
from rdmft_core.properties.follow_ups import FollowUp, add_follow_up
from rdmft_core.reports import export

from support import InThisProcess, assert_valid, hamiltonian, solved

pytestmark = pytest.mark.usefixtures("scratch_names")
# As a notebook's cell: its functions belong to no module that a worker could import.
CELL = """
from rdmft_core.extend import add_functional, add_optimiser

def descend(f):
    x = f.x0
    while True:
        step = (-f.jac(x) / f.diagonal(x)).clip(-0.2, 0.2)
        while f.fun(x + step) > f.fun(x):
            step = step / 2
        x = x + step

def broken(f):
    f.fun(f.x0 + 0.01)
    return 1 / 0

exponent = 0.55
add_optimiser("descend", descend)
add_optimiser("broken", broken)
add_functional("mine", lambda n: n**exponent)
"""


def run_cell(text=CELL):
    exec(compile(text, "<cell>", "exec"), {"__name__": "__main__"})


def test_an_optimiser_is_ended_by_our_test_our_limit_or_a_stop():
    run_cell()
    result = solve("H2", basis="6-31g", procedure="descend")
    assert result.converged and result.energy == pytest.approx(solved("H2").energy, abs=2e-8)
    assert solve("H2", procedure="descend", max_iterations=3).status is Status.ITERATION_LIMIT
    cancel = threading.Event()
    stopped = solve(
        "H2", None, lambda it: it.index == 2 and cancel.set(), cancel=cancel, procedure="descend"
    )
    assert (stopped.status, stopped.iterations) == (Status.STOPPED, 2)
    steering = Steering({2: {"procedure": "one-step"}})
    assert solve("H2", procedure="descend", steering=steering).iterations < 10


def test_one_that_returns_early_has_not_converged():
    add_optimiser("loose", lambda f: minimize(f.fun, f.x0, jac=f.jac, method="L-BFGS-B", tol=1e-3))
    assert solve(hamiltonian("LiH"), procedure="loose").status is Status.STALLED


@pytest.mark.parametrize(
    "occupation",
    [
        lambda x: 1 / (1 + np.exp(-x)),
        lambda x: (1 + np.tanh(x)) / 2,
        lambda x: (1 + erf(x)) / 2,
        lambda x: np.sin(x) ** 2,
        lambda x: (1 - np.cos(x)) / 2,
        lambda x: 0.5 + np.arctan(x) / np.pi,
        lambda x: 0.5 + x / np.sqrt(1 + x**2) / 2,
        lambda x: np.exp(-np.log(1 + 2.0 ** (-x))),
    ],
)
def test_a_parametrisation_is_differentiated_and_keeps_the_trace(occupation):
    add_parametrisation("mine", occupation)
    assert check_derivatives(Settings(parametrisation="mine")).passed
    result = solve(hamiltonian("H2"), hessian="exact", parametrisation="mine")
    assert_valid(result)
    assert result.converged and result.energy == pytest.approx(solved("H2").energy, abs=2e-8)


@pytest.mark.parametrize(
    ("occupation", "words"),
    [
        (lambda x: 1 + np.tanh(x), "from .* to 2"),
        (lambda x: (1 - np.tanh(x)) / 2, "never rises"),
        (lambda x: 0.5, "each x"),
        (lambda x: np.clip(x, 0, 1), "line .* of test_extend.py"),
    ],
)
def test_a_wrong_parametrisation_is_refused_when_it_is_added(occupation, words):
    with pytest.raises(InputError, match=words):
        add_parametrisation("mine", occupation)


def test_a_hessian_model_sees_each_step_once():
    seen = []

    def symmetric_rank_one(point, state):
        cheap = point.cheap_hessian()
        learnt = state.setdefault("learnt", np.zeros_like(cheap))
        seen.append(point.step)
        if point.step is not None:
            miss = point.gradient_change - (cheap + learnt) @ point.step
            learnt += 1e-3 * np.outer(miss, miss)
        return cheap + learnt

    add_hessian("mine", symmetric_rank_one)
    result = solve(hamiltonian("LiH"), hessian="mine", spectrum="model", max_iterations=12)
    assert seen[0] is None and len(seen) == result.iterations + 1
    lengths = [it.step_length for it in result.history[1:]]
    assert [np.linalg.norm(step) for step in seen[1:]] == pytest.approx(lengths)
    assert not check_derivatives(Settings(hessian="mine")).passed

    add_hessian("mine", lambda point, state: point.hessian())
    assert check_derivatives(Settings(hessian="mine")).passed
    assert (
        solve(hamiltonian("LiH"), hessian="mine").iterations
        == solved("LiH", hessian="exact").iterations
    )
    add_hessian("mine", lambda point, state: point.gradient)
    with pytest.raises(InputError, match="55 × 55 matrix"):
        solve("H2", hessian="mine")
    with pytest.raises(InputError, match="built in"):
        add_hessian("exact", print)


@pytest.mark.parametrize("workers", ["local", "dask"])
@pytest.mark.slow
def test_they_reach_workers_and_their_runs_open_anywhere(workers, tmp_path):
    from distributed import LocalCluster

    from rdmft_core.execution.executors import DaskExecutor, LocalExecutor

    run_cell()
    small = molecule("H2", "6-31g")
    variants = {name: Settings(functional="mine", procedure=name) for name in ("descend", "broken")}
    if workers == "local":
        cluster, executor = None, LocalExecutor(2)
    else:
        options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        cluster = LocalCluster(n_workers=2, **options)
        executor = DaskExecutor(cluster.scheduler_address)
    try:
        good, bad = sweep(small, variants, executor=executor, folder=tmp_path).rows
        run_cell(CELL.replace("0.55", "0.6"))
        (again,) = sweep(small, functional="mine", executor=executor, folder=tmp_path).rows
    finally:
        executor.close()
        if cluster:
            cluster.close()
    for row, alpha in ((good, 0.55), (again, 0.6)):
        assert row.result.energy == pytest.approx(
            solve(small, functional="power", alpha=alpha).energy
        )
    assert "optimiser 'broken' failed at line 14" in bad.failure and "ZeroDivision" in bad.failure

    good.result.save(tmp_path / "run.h5")
    code = "import rdmft_core as r; x = r.load('run.h5'); x._repr_html_(); print(x.energy)"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)
    assert float(printed) == good.result.energy == load(tmp_path / "run.h5").energy


def test_what_cannot_travel_fails_only_its_own_run():
    lock = threading.Lock()
    add_functional("mine", lambda n: lock and n**0.6)
    own, built_in = sweep("H2", functional=["mine", "muller"], executor=InThisProcess()).rows
    assert "cannot be sent to a worker" in own.failure and built_in.result.converged


def test_a_plugin_serves_any_command(tmp_path, capsys):
    plugin = tmp_path / "mine.py"
    plugin.write_text(CELL)
    flags = ["H2", "--basis", "6-31g", "--plugin", str(plugin), "--functional", "mine"]
    assert main(["run", *flags, "--procedure", "descend", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["settings"]["procedure"] == "descend"
    assert main(["sweep", *flags, "--race", "descend", "lbfgs", "--fresh", "--workers", "1"]) == 0
    assert main(["run", *flags, "--procedure", "broken"]) == 2
    assert "line 14 of mine.py (return 1 / 0)" in capsys.readouterr().err
    plugin.write_text("x = 1\nif x\n")
    assert main(["serve", "--plugin", str(plugin)]) == 2
    assert "line 2 of mine.py" in capsys.readouterr().err


def test_slips_in_a_functional_are_explained():
    with pytest.warns(UserWarning, match="exchange weight 2 .* p = n/2"):
        add_functional("mine", lambda p: np.sqrt(2 * p))
    add_functional("mine", lambda p: math.sqrt(p))
    with pytest.raises(InputError, match="not the math module"):
        solve("H2", functional="mine")


@pytest.mark.usefixtures("scratch_names")
def test_an_optimiser_that_stops_moving_has_stalled():
    def decaying(f):
        x, rate = f.x0, 0.1
        while True:
            with suppress(Exception):
                x, rate = x - rate * f.jac(x), rate / 2

    extend.add_optimiser("decaying", decaying)
    assert solve("LiH", basis="sto-3g", procedure="decaying").status is Status.STALLED


@pytest.mark.usefixtures("scratch_names")
@pytest.mark.parametrize("returned", [None, "one", np.ones(3), np.nan])
@pytest.mark.parametrize(
    ("add", "settings"),
    [
        (extend.add_functional, {"functional": "mine"}),
        (extend.add_prefactor_rule, {"hessian": "cheap-bfgs", "prefactor": "mine"}),
    ],
)
def test_a_wrong_value_is_blamed_on_the_function_that_gave_it(add, settings, returned):
    add("mine", lambda given: returned)
    with pytest.raises(InputError, match="Your .* 'mine' must return"):
        solve("LiH", basis="sto-3g", **settings)


@pytest.mark.usefixtures("scratch_names")
@pytest.mark.slow
def test_a_worker_runs_a_module_as_it_is_now(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    mol = molecule("H2", "sto-3g")
    with closing(LocalExecutor(1)) as worker:
        for alpha in (0.5, 0.75):
            source = f"def power():\n    return {alpha}\ndef weight(p):\n    return p ** power()\n"
            (tmp_path / "edited_weights.py").write_text(source)
            module = importlib.reload(importlib.import_module("edited_weights"))
            extend.add_functional("edited", module.weight)
            (row,) = sweep(mol, Settings(functional="edited"), executor=worker).rows
            expected = solve(mol, functional="power", alpha=alpha).energy
            assert row.result.energy == pytest.approx(expected, abs=1e-8)
    del sys.modules["edited_weights"]


def test_an_objective_refuses_in_words_what_it_cannot_do(tmp_path, monkeypatch):
    f = objective("H2O", basis="6-31g")
    with pytest.raises(InputError, match="another process"):
        pickle.dumps(f.fun)
    with pytest.raises(InputError, match="No script"):
        export(f.result(), tmp_path / "again.py")
    monkeypatch.setattr("rdmft_core.runtime.machine.free_memory", lambda: 1e5)
    with pytest.raises(InputError, match="Use hessp"):
        f.hess(f.x0)


@pytest.mark.usefixtures("scratch_names")
def test_a_property_may_be_named_like_a_flag(capsys):
    table = [["Charge"], ["none"]]
    add_follow_up(FollowUp("charge", "100 %", lambda *_: 0, lambda *_: [table], lambda _: {}))
    assert main(["run", "H2", "--quiet", "--charge", "0", "--property-charge"]) == 0
    assert "none" in capsys.readouterr().out
