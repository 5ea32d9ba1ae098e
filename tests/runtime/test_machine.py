import os
import warnings

import pytest
from pyscf import lib

from rdmft_core import molecule, solve
from rdmft_core.cli import main
from rdmft_core.execution.executors import LocalExecutor
from rdmft_core.execution.limits import Limits, server_processes
from rdmft_core.runtime import machine


@pytest.fixture
def groups(tmp_path, monkeypatch):
    def make(own, files):
        for name, text in (files | {"own": own}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    return make


def test_a_limit_on_a_parent_group_counts(groups):
    limits = {"job/memory.max": "5000", "job/memory.stat": "anon 1000\nfile 3000"}
    groups("0::/job/step", limits | {"job/step/memory.max": "max", "job/cpu.max": "50000 100000"})
    assert (machine.free_memory(), machine.cores()) == (4000, 1)


def test_control_groups_of_version_1(groups):
    limits = {"memory/job/memory.limit_in_bytes": "5000", "memory/job/memory.stat": "total_rss 10"}
    groups("4:memory:/job\n3:cpu,cpuacct:/job", limits)
    assert machine.free_memory() == 4990


def test_workers_keep_to_the_cores_they_may_use(monkeypatch, groups):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {0, 5, 9}, raising=False)
    assert LocalExecutor().slots == Limits().workers == 3


def test_several_server_processes_share_the_limits():
    processes = server_processes(["panel", "serve", "app.py", "--num-procs", "4"])
    each = Limits(workers=8, max_memory=16).shared_among(processes)
    assert (each.workers, each.max_memory) == (2, 4) and server_processes(["panel", "serve"]) == 1


def test_pyscf_without_openmp_draws_no_warning(monkeypatch):
    """As in its wheel for macOS."""

    def without_openmp(count=None):
        if count is not None:
            warnings.warn("OpenMP is not available.", RuntimeWarning, stacklevel=1)
        return 1

    for module in (lib, lib.misc):
        monkeypatch.setattr(module, "num_threads", without_openmp)
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    assert solve(molecule("H2")).converged


def test_a_ulimit_counts_and_the_command_refuses_in_words(monkeypatch, capsys):
    limit = machine.psutil.Process().memory_info().vms + 100_000_000
    monkeypatch.setattr(machine.resource, "getrlimit", lambda kind: (limit, limit))
    assert 0 < machine.free_memory() < 1.1e8
    assert main(["run", "C6H6", "--integrals", "in-core", "--quiet"]) == 2
    assert "of memory" in capsys.readouterr().err
