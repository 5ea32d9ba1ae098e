"""Stops the live runs of a cell that is run again, and all of them at an interrupt."""

import asyncio
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from ..runtime.display import notebook_shell
from ..runtime.interruption import Interrupts

_stops: dict[str, list[Callable[[], object]]] = {}  # By the id of the cell that started the run.


def stop_with_this_cell(stop: Callable[[], object]) -> None:
    if shell := notebook_shell():
        _follow_cells()
        if cell := shell.kernel.get_parent().get("metadata", {}).get("cellId"):
            _stops.setdefault(cell, []).append(stop)


@cache
def _follow_cells() -> None:
    events = notebook_shell().events
    events.register("pre_run_cell", _before_cell)
    events.register("post_run_cell", _after_cell)
    _hear_interrupts(signal.default_int_handler, _interrupt_cell)


def _before_cell(cell: Any) -> None:
    for stop in _stops.pop(cell.cell_id, ()):
        stop()
    _hear_interrupts(signal.default_int_handler, _interrupt_cell)


def _after_cell(result: object) -> None:
    """Between cells the kernel ignores the signal. It sets that up just after this."""
    with suppress(RuntimeError):  # It has no loop.
        loop = asyncio.get_running_loop()
        loop.call_later(0.1, _hear_interrupts, signal.SIG_IGN, Interrupts.note)


def _interrupt_cell(*arguments: object) -> None:
    Interrupts.note()
    raise KeyboardInterrupt


def _hear_interrupts(usual: object, handler: Callable[..., None]) -> None:
    """In place of the kernel's `usual` handler, and of no other."""
    is_main = threading.current_thread() is threading.main_thread()
    if is_main and signal.getsignal(signal.SIGINT) == usual:
        signal.signal(signal.SIGINT, handler)
