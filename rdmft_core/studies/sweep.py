"""Every combination of some settings on some molecules."""

import itertools
import json
import math
import os
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, nullcontext, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..planning import free_memory, plan
from ..settings import Settings
from ..solve import solve
from ..storage.atomic import write_atomically
from ..storage.run_file import load, to_bytes
from ..storage.system_record import system_from_record, system_record
from ..system.checks import check_system
from ..system.hamiltonian import System
from ..system.identity import digest, fingerprint, formula
from ..system.molecule import molecule
from ..system.presets import preset_name
from ..version import __version__
from .executors import Executor, LocalExecutor
from .sweep_table import Row, Sweep
from .workbench import Workbench

_ATTEMPTS = 2  # A run whose worker dies gets one more.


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
    return named


def largest_memory(rows: Iterable[Row]) -> float:
    """Bytes for a worker process with the largest run that is not refused."""
    largest = 0.0
    for row in rows:
        with suppress(InputError):
            largest = max(largest, plan(row.system, row.settings).memory)
    return largest + 4e8


def affordable_workers(rows: Iterable[Row]) -> int:
    return max(1, min(os.cpu_count() or 1, int(free_memory() // largest_memory(rows))))


def run_rows(
    rows: list[Row], executor: Executor, folder: Path | None, cancel: threading.Event | None = None
) -> Iterator[Row]:
    """Yield the rows as they end. Rows that differ only in idle settings share one run."""
    twins: dict[str, list[Row]] = {}
    for row in rows:
        try:
            row.settings.check()
        except InputError as error:
            yield replace(row, failure=str(error))
        else:
            key = digest(__version__, fingerprint(row.system), row.settings.effective().to_dict())
            twins.setdefault(key, []).append(row)
    if folder:
        folder.mkdir(parents=True, exist_ok=True)

    waiting: deque[str] = deque()
    for key in twins:
        if folder and (kept := _kept(folder / key)):
            yield from (replace(row, **kept) for row in twins[key])
        else:
            waiting.append(key)

    running: dict[Future[Any], str] = {}
    attempts: Counter[str] = Counter()
    while (waiting or running) and not (cancel and cancel.is_set()):
        while waiting and len(running) < executor.slots:
            key = waiting.popleft()
            attempts[key] += 1
            first = twins[key][0]
            running[
                executor.submit(_compute, system_record(first.system), first.settings.to_dict())
            ] = key
        for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
            key = running.pop(future)
            try:
                answer = future.result()
            except Exception as error:  # Each executor has its own ways to lose a worker.
                if attempts[key] < _ATTEMPTS:
                    waiting.append(key)
                    continue
                answer = (
                    f"Its worker was lost ({type(error).__name__}), perhaps for want of memory."
                )
            ending = (
                {"failure": answer}
                if isinstance(answer, str)
                else _received(answer, folder and folder / key)
            )
            yield from (replace(row, **ending) for row in twins[key])


def _kept(stem: Path) -> dict[str, Any] | None:
    path = stem.with_suffix(".h5")
    try:
        reference = float(json.loads(stem.with_suffix(".json").read_text()))
        return {"result": load(path), "reference": reference, "path": path}
    except (OSError, ValueError, TypeError):
        return None


def _received(answer: tuple[bytes, float], stem: Path | None) -> dict[str, Any]:
    contents, reference = answer
    ending = {"result": load(contents), "reference": reference}
    if stem is None:
        return ending
    try:
        write_atomically(stem.with_suffix(".json"), json.dumps(reference).encode())
        write_atomically(stem.with_suffix(".h5"), contents)
    except OSError as error:
        return ending | {"failure": f"Computed, but not saved: {error.strerror}."}
    return ending | {"path": stem.with_suffix(".h5")}


@cache
def _workbench() -> Workbench:
    return Workbench(2e8)


def _compute(record: dict[str, Any], values: dict[str, Any]) -> tuple[bytes, float] | str:
    """In a worker: the run file and the reference energy, or why there is none."""
    try:
        settings = Settings(**values)
        hamiltonian = _workbench().hamiltonian(system_from_record(record), settings)
        reference = _workbench().tight_reference(hamiltonian, settings)
        return to_bytes(solve(hamiltonian, settings)), reference.energy
    except InputError as error:
        return str(error)
    except Exception as error:  # One failed run must not end the sweep.
        return f"{type(error).__name__}: {error}"
