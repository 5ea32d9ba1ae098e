import errno
import os
import threading

import pytest

from rdmft_core.dashboard.server.host import Host
from rdmft_core.dashboard.server.run_saver import RunSaver
from rdmft_core.dashboard.state.lab import Lab
from rdmft_core.errors import InputError
from rdmft_core.execution.limits import Limits
from rdmft_core.execution.pool import Pool
from rdmft_core.execution.task import Task

from support import solved


def waiting_task(memory=0):
    return Task(lambda task: task.cancel.wait(30), memory)


def test_the_pool_bounds_threads_and_memory_in_order():
    pool = Pool(workers=2, memory=10)
    tasks = [waiting_task(memory) for memory in (6, 6, 1, 1)]
    for task in tasks:
        pool.submit(task)
    assert [pool.place(task) for task in tasks] == [0, 1, 2, 3]
    pool.stop(tasks[1])
    assert [pool.place(task) for task in tasks[2:]] == [0, 1]
    for task in tasks:
        pool.stop(task)
        assert task.done.wait(10)
    for thread in threading.enumerate():
        if thread.name == "rdmft-solver":
            thread.join(10)
            assert not thread.is_alive()


def test_a_visitor_sees_their_place_and_the_hosts_limits(finish):
    host = Host(Limits(workers=1, max_functions=50, max_seconds=0.5))
    lab, blocker = Lab(host), waiting_task()
    lab.form.change(molecule="N2")
    assert "allows 50 basis functions" in lab.form.problem
    lab.form.change(molecule="CH3OH")
    host.pool.submit(blocker)
    lab.convergence.run()
    assert lab.convergence.latest.state == (
        "Queued",
        "The server is busy: you are number 1 in the queue.",
    )
    word, detail = finish(lab).state
    assert word == "Stopped" and "time limit" in detail


def test_limits_come_from_the_environment(monkeypatch):
    monkeypatch.setenv("RDMFT_WORKERS", "3")
    assert Limits.from_environment().workers == 3
    monkeypatch.setenv("RDMFT_MAX_SECONDS", "soon")
    with pytest.raises(InputError, match="RDMFT_MAX_SECONDS"):
        Limits.from_environment()


def test_runs_are_kept_for_their_visitor_alone(lab, finish):
    lab.form.change(max_iterations=4)
    lab.convergence.run()
    finish(lab)
    (lab.archive.folder / "broken.h5").write_bytes(b"not HDF5")
    after_restart = Lab(Host(Limits()))
    mine, theirs = after_restart.saved, Lab(lab.host, "../local").saved
    assert mine.reload() and not theirs.reload()
    assert mine.table()["Status"].tolist() == ["damaged", "iteration limit"]
    key = mine.table().index[1]
    Lab(lab.host, "../local").archive.folder.mkdir()
    theirs.delete([f"../{lab.archive.folder.name}/{key}"])
    assert (lab.archive.folder / f"{key}.h5").exists() and "did not work" in theirs.message

    mine.rename(key, "../<b>mine</b>")
    mine.delete([key])
    assert mine.reload() and key not in mine.entries
    mine.undo()
    assert mine.reload() and mine.entries[key].name == "../<b>mine</b>"
    mine.restore(key)
    assert after_restart.form.to_query() == lab.form.to_query()

    mine.continue_from(key)
    assert finish(after_restart).history[0].energy == pytest.approx(
        lab.convergence.latest.result.energy, abs=1e-9
    )
    after_restart.form.change(hessian="matrix-free", max_iterations=50)
    mine.start_from(key)
    run = finish(after_restart)
    assert run.result.converged and run.history[0].energy == pytest.approx(
        lab.convergence.latest.result.energy
    )


def test_a_full_disk_is_reported_and_the_result_stays(lab, finish, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    lab.convergence.run()
    run = finish(lab)
    assert "No space left" in run.state[1]
    assert run.result.energy == pytest.approx(solved("LiH").energy, abs=2e-8)


def test_a_name_given_in_mid_run_stays(lab):
    saver = RunSaver(lab.archive, "key", lab.form.request, None)
    saver.checkpoint(solved("LiH", max_iterations=2))
    (key,) = lab.archive.entries()
    lab.archive.rename(key, "mine")
    saver.finish(solved("LiH"))
    header = lab.archive.entries()[key]
    assert (header.name, header.energy) == ("mine", solved("LiH").energy)


def test_a_failed_reference_does_not_end_the_run(lab, finish, monkeypatch):
    monkeypatch.setattr(lab.host.references, "tight", lambda *_: 1 / 0)
    lab.convergence.run()
    assert finish(lab).state == ("Converged", "") and not lab.convergence.latest.reference.tight


def test_a_paused_run_lends_its_place_to_another_visitor(finish):
    host = Host(Limits(workers=1))
    first, second = Lab(host), Lab(host)
    for lab in (first, second):
        lab.form.change(molecule="H2")
    first.convergence.step()
    second.convergence.run()
    assert finish(second).result.converged
    first.poll()
    assert (
        first.convergence.latest.state[0] == "Paused" and len(first.convergence.latest.history) == 1
    )
    first.convergence.pause_or_resume()
    assert finish(first).result.converged
