"""Every long command, against every way to lose its work."""

import os
import re
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil
import pytest

from rdmft_core import load_scan
from rdmft_core.cli import main


@dataclass(frozen=True)
class Command:
    words: str
    progress: str  # A line that shows that some work is done and kept.
    printed: str  # What it prints of its results, whole or not.
    output: str  # A file that it writes, whole or not.
    kept: str  # The files from which it resumes.


STUDY = "--basis 6-31g --workers 1 --folder runs --csv table.csv"
COMMANDS = {
    "sweep": Command(
        f"sweep H2 H2O {STUDY} --hessian exact cheap-bfgs --repeats 2",
        "converged",
        "Ranking",
        "table.csv",
        "runs/*.h5",
    ),
    "tune": Command(
        f"tune H2 {STUDY} --recipe paper --trials 5 --checks 3 --repeats 1",
        "Trial",
        "gain",
        "table.csv",
        "runs/*.h5",
    ),
    "scan": Command(
        "scan LiH --basis sto-3g --points 12 --range 1 4 --resume kept.h5 -o scan.h5",
        "Å",
        "muller",
        "scan.h5",
        "kept.h5",
    ),
    "relax": Command(
        "relax H2O --basis 6-31g --resume kept.h5 -o last.xyz",
        "force",
        "Bond or angle",
        "last.xyz",
        "kept.h5",
    ),
    "reproduce": Command(
        "reproduce cheap-bfgs --systems CH4 N2 --output .",
        "computed",
        "CH4: converged",
        "report.html",
        "runs/*.h5",
    ),
}
each_command = pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)


def started(command, folder, room=None):
    """In a group of its own, as a terminal starts it."""

    def prepare():
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        if room is not None:
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    return subprocess.Popen(
        [sys.executable, "-B", "-m", "rdmft_core.cli", *command.words.split()],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        preexec_fn=prepare,
    )


def family_at_work(process, command):
    """Waits for the first sign of progress. Gives what was printed, and the child processes."""
    printed = ""
    while command.progress not in printed:
        line = process.stdout.readline()
        assert line, printed
        printed += line
    return printed, psutil.Process(process.pid).children(recursive=True)


def assert_all_end(family):
    def is_alive(member):
        with suppress(psutil.NoSuchProcess):
            return member.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + 20
    while (left := list(filter(is_alive, family))) and time.monotonic() < deadline:
        time.sleep(0.1)
    for member in left:
        member.kill()
    assert not left


@each_command
@pytest.mark.slow
def test_ctrl_c_keeps_and_shows_what_there_is(command, tmp_path):
    with started(command, tmp_path) as process:
        printed, family = family_at_work(process, command)
        os.killpg(process.pid, signal.SIGINT)
        printed += process.stdout.read()
    assert process.returncode == 1, printed
    assert "Interrupted" in printed and command.printed in printed
    assert "Traceback" not in printed and "lost" not in printed
    assert (tmp_path / command.output).stat().st_size
    assert_all_end(family)


@each_command
@pytest.mark.slow
def test_the_same_command_goes_on_after_a_kill(command, tmp_path, monkeypatch, capsys):
    with started(command, tmp_path) as process:
        first, family = family_at_work(process, command)
        process.kill()
    assert_all_end(family)
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob(command.kept)}
    assert kept
    if command is COMMANDS["scan"]:
        assert load_scan(tmp_path / command.output).points
    monkeypatch.chdir(tmp_path)
    assert main(command.words.split()) == 0
    printed = "".join(capsys.readouterr())
    assert command.printed in printed
    if command.kept == "kept.h5":  # Its first step is not taken again.
        assert next(line for line in first.splitlines() if command.progress in line) not in printed
    else:
        assert {path: path.stat().st_mtime_ns for path in kept} == kept


@each_command
@pytest.mark.slow
def test_a_full_disk_costs_only_the_files(command, tmp_path):
    with started(command, tmp_path, room=64) as process:
        printed = process.stdout.read()
    assert process.returncode == 2, printed
    assert command.printed in printed and "Traceback" not in printed
    assert re.search(f"{command.output}' was not written: File too large", printed)
    assert re.search("(kept.h5' was not written|not saved in '.*runs')", printed)
    assert not list(tmp_path.rglob("*.part"))


@pytest.mark.slow
def test_other_methods_need_no_room_at_all(tmp_path):
    command = Command("run LiH --basis sto-3g --compare", "", "", "", "")
    with started(command, tmp_path, room=0) as process:
        printed = process.stdout.read()
    assert process.returncode == 0, printed
    assert all(re.search(rf"{name} +-7\.8", printed) for name in ("MP2", "CCSD", "FCI"))


@pytest.mark.slow
def test_a_worker_with_a_large_answer_ends_with_its_parent():
    parent = """
import time
from rdmft_core.execution.executors import LocalExecutor
def work():
    print("working", flush=True)
    time.sleep(1)
    return bytes(1_000_000)
LocalExecutor(1).submit(work).result()
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", parent], **pipes) as process:
        process.stdout.readline()
        family = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        assert_all_end(family)


@pytest.mark.slow
def test_a_program_that_ends_during_another_threads_sweep_prints_no_traceback():
    program = """
import threading
from rdmft_core import sweep
begun = threading.Event()
def work():
    table = sweep(["H2"], repeats=50, workers=1, callback=lambda row: begun.set())
    print(table.rows[-1].failure)
threading.Thread(target=work).start()
begun.wait(60)
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "take no more work" in ended.stdout and "Traceback" not in ended.stderr
