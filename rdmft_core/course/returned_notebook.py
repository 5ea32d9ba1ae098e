"""Runs a student's notebook under limits, and collects what our checks say of its answers."""

import json
import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from ..runtime.threads import limits_for_process

_POLL_SECONDS = 0.05
_START_SECONDS = 120  # For our own imports, on a busy machine.
_MOST_ATTEMPTS = 3  # Each leaves out the cell that ended the one before.
_CELLS_AT_THE_LIMIT = 10  # A whole attempt may take as long as so many.
_LONGEST_REASON = 200


@dataclass(frozen=True)
class Allowance:
    seconds: float = 60.0  # For one cell.
    gigabytes: float = 4.0


@dataclass
class Answers:
    # By exercise: whether its last answer is right, None if there was none, and the words for it.
    verdicts: dict[str, tuple[bool | None, str]] = field(default_factory=dict)
    problems: dict[int, str] = field(default_factory=dict)  # By the number of the cell.


def answers_of(
    cells: dict[int, str], allowance: Allowance, plugins: Sequence[Path], cancel: threading.Event
) -> Answers:
    """A cell that raises is passed over. One that ends the process is left out of a new attempt."""
    found = Answers()
    cells = dict(cells)
    for _ in range(_MOST_ATTEMPTS):
        events, ending = _attempt(cells, allowance, plugins, cancel)
        cell = 0
        for event in events:
            cell = event.get("cell", cell)
            if "error" in event:
                found.problems[cell] = f"Cell {cell} raised {event['error'][:_LONGEST_REASON]}"
            name = event.get("exercise")
            if name and (event["is_right"] is not None or name not in found.verdicts):
                found.verdicts[name] = event["is_right"], event["words"]
        if any(event.get("is_done") for event in events):
            break
        found.problems[cell] = f"Cell {cell} {ending}." if cell else f"Its start {ending}."
        if cancel.is_set() or cells.pop(cell, None) is None:
            break
    else:
        found.problems[cell] += " The cells after it were not run."
    return found


def _attempt(
    cells: dict[int, str], allowance: Allowance, plugins: Sequence[Path], cancel: threading.Event
) -> tuple[list[dict[str, Any]], str]:
    """What the process reported, and why it ended if that was early."""
    with tempfile.TemporaryDirectory(prefix="rdmft-mark-", ignore_cleanup_errors=True) as name:
        private = Path(name)
        folder = private / "work"
        folder.mkdir()
        for plugin in plugins:  # The notebook may load them itself.
            shutil.copy(plugin, folder)
        task = {
            "cells": list(cells.items()),
            "plugins": [str(plugin.resolve()) for plugin in plugins],
            "cpu_seconds": math.ceil(_START_SECONDS + _CELLS_AT_THE_LIMIT * allowance.seconds),
        }
        task_file, events_file = private / "task.json", private / "events"
        task_file.write_text(json.dumps(task), encoding="utf-8")
        events_file.touch()
        places = dict.fromkeys(("RDMFT_DATA_DIR", "IPYTHONDIR", "TMPDIR"), str(folder))
        process = subprocess.Popen(
            [sys.executable, "-m", f"{__package__}.notebook_process", task_file, events_file],
            cwd=folder,
            env=os.environ | limits_for_process(1) | places | {"MPLBACKEND": "agg"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        try:
            ending = _watched(process, events_file, allowance, cancel)
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)  # With any workers that it has started.
            process.wait()
        return _events(events_file), ending


def _watched(
    process: "subprocess.Popen[bytes]", file: Path, allowance: Allowance, cancel: threading.Event
) -> str:
    """Until it ends or breaks a limit. The words finish "Cell 7 …"."""
    size = cell = 0
    deadline = time.monotonic() + _START_SECONDS
    last_deadline = deadline + _CELLS_AT_THE_LIMIT * allowance.seconds
    while process.poll() is None:
        if cancel.wait(_POLL_SECONDS):
            return "was interrupted"
        if size != (size := file.stat().st_size):
            events = _events(file)
            if any(event.get("is_done") for event in events):
                return ""
            if cell != (cell := max((event.get("cell", 0) for event in events), default=0)):
                deadline = time.monotonic() + allowance.seconds
        if time.monotonic() > min(deadline, last_deadline):
            return f"ran out of time, at {allowance.seconds:g} s for a cell"
        if _memory(process.pid) > 1e9 * allowance.gigabytes:
            return f"took more than {allowance.gigabytes:g} GB of memory"
    return "ended the process"


def _memory(pid: int) -> int:
    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        return sum(each.memory_info().rss for each in (parent, *parent.children(recursive=True)))
    return 0


def _events(file: Path) -> list[dict[str, Any]]:
    """Without a last line that is only half written."""
    return [json.loads(line) for line in file.read_bytes().split(b"\n")[:-1]]
