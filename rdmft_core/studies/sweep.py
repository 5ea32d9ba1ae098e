"""Every combination of some settings on some molecules."""

import itertools
import math
import os
import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, nullcontext, suppress
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..machine import cores, free_memory
from ..planning import plan
from ..settings import Settings
from ..storage.system_record import system_record
from ..system.checks import check_system
from ..system.hamiltonian import System
from ..system.identity import formula
from ..system.molecule import molecule
from ..system.presets import preset_name
from .executors import Executor, LocalExecutor
from .sweep_runner import run_rows
from .sweep_table import Row, Sweep


def sweep(
    molecules: Iterable[str | System] | Mapping[str, System],
    settings: Settings | None = None,
    *,
    target: float = 1e-6,
    folder: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    callback: Callable[[Row], object] | None = None,
    cancel: threading.Event | None = None,
    **axes: Iterable[Any],
) -> Sweep:
    """Run `settings` with each combination of `axes`, such as `epsilon=[1e-2, 1e-3]`.

    With a `folder`, each run is saved as it ends, and one found there is not run again.
    `callback` receives each row as it ends. A run that fails is a row like any other.
    """
    table = plan_sweep(molecules, settings or Settings(), axes, target)
    own = (
        closing(LocalExecutor(affordable_workers(table.rows)))
        if executor is None
        else nullcontext(executor)
    )
    with own as chosen:
        for row in run_rows(list(table.rows), chosen, Path(folder) if folder else None, cancel):
            table.update(row)
            if callback:
                callback(row)
    return table


def plan_sweep(
    molecules: Iterable[str | System] | Mapping[str, System],
    settings: Settings,
    axes: Mapping[str, Iterable[Any]],
    target: float = 1e-6,
    most_runs: int = 10_000,
) -> Sweep:
    """The rows, all pending. A bad molecule or value is refused here, before anything runs."""
    systems = _named(molecules)
    lists = {
        k: list(dict.fromkeys(v)) if isinstance(v, Iterable) and not isinstance(v, str) else [v]
        for k, v in axes.items()
    }
    count = len(systems) * math.prod(map(len, lists.values()))
    if not 0 < count <= most_runs:
        raise InputError(f"A sweep must have from 1 to {most_runs} runs, and this one has {count}.")
    if not 0 < target < math.inf:
        raise InputError(f"The target error must be a positive number, not {target}.")
    variants = [
        dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())
    ]
    return Sweep(
        [
            Row(number, name, systems[name], values, settings.replace(**values))
            for number, (name, values) in enumerate(itertools.product(systems, variants))
        ],
        target,
    )


def _named(molecules: Iterable[str | System] | Mapping[str, System]) -> dict[str, System]:
    named = dict(molecules) if isinstance(molecules, Mapping) else {}
    for item in () if named else [molecules] if isinstance(molecules, str) else molecules:
        system = molecule(item) if isinstance(item, str | os.PathLike) else item
        check_system(system)
        name = (isinstance(item, str) and preset_name(item)) or formula(system)
        named[f"{name} #{len(named) + 1}" if name in named else name] = system
    for system in named.values():
        check_system(system)
        system_record(system)  # Refuses what no worker could be sent.
    return named


def largest_memory(rows: Iterable[Row]) -> float:
    """Bytes for a worker process with the largest run that is not refused."""
    largest = 0.0
    for row in rows:
        with suppress(InputError):
            largest = max(largest, plan(row.system, row.settings).memory)
    return largest + 4e8


def affordable_workers(rows: Iterable[Row]) -> int:
    return max(1, min(cores(), int(free_memory() // largest_memory(rows))))
