"""Gets a sweep's rows computed: from its folder, or else by an executor's workers."""

import json
import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from ..driver.solve import solve
from ..errors import InputError, in_words, spared
from ..settings import Settings
from ..storage.atomic import write_atomically
from ..storage.run_file import load, to_bytes
from ..storage.system_record import system_from_record, system_record
from ..system.identity import digest, fingerprint
from . import provenance
from .executors import Executor, ExecutorLost, answers
from .sweep_table import Row
from .workbench import Workbench


@dataclass(frozen=True)
class _Answer:
    run_file: bytes
    reference: float
    code: str  # The worker's.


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
            values = row.settings.effective().to_dict()
            twins.setdefault(digest(provenance.CODE, fingerprint(row.system), values), []).append(
                row
            )
    stems: dict[str, Path] = {}
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        stems = {
            k: folder / k for k, same in twins.items() if provenance.is_built_in(same[0].settings)
        }
    for key, stem in stems.items():
        if kept := _kept(stem):
            yield from (replace(row, **kept) for row in twins.pop(key))

    calls = {
        key: partial(_compute, system_record(first.system), first.settings.to_dict())
        for key, (first, *_) in twins.items()
    }
    try:
        for key, answer in answers(calls, executor, (cancel or threading.Event()).is_set):
            ending = (
                {"failure": answer}
                if isinstance(answer, str)
                else _received(answer, stems.get(key))
            )
            yield from (replace(row, **ending) for row in twins.pop(key))
    except ExecutorLost as lost:
        advice = " Finished runs are kept, and the same sweep goes on from them." if folder else ""
        yield from (
            replace(row, failure=f"{lost}{advice}", lost=True)
            for same in twins.values()
            for row in same
        )


def _kept(stem: Path) -> dict[str, Any] | None:
    path = stem.with_suffix(".h5")
    try:
        reference = float(json.loads(stem.with_suffix(".json").read_text()))
        return {"result": load(path), "reference": reference, "path": path}
    except (OSError, ValueError, TypeError):
        return None


def _received(answer: _Answer, stem: Path | None) -> dict[str, Any]:
    ending = {"result": load(answer.run_file), "reference": answer.reference}
    if stem is None or answer.code != provenance.CODE:
        return ending
    try:
        write_atomically(stem.with_suffix(".json"), json.dumps(answer.reference).encode())
        write_atomically(stem.with_suffix(".h5"), answer.run_file)
    except OSError as error:
        return ending | {"failure": f"Computed, but not saved: {error.strerror}."}
    return ending | {"path": stem.with_suffix(".h5")}


@cache
def _workbench() -> Workbench:
    return Workbench(2e8)


def _compute(record: dict[str, Any], values: dict[str, Any]) -> _Answer | str:
    """In a worker: the run, or why there is none."""
    try:
        settings, reference = Settings(**values), math.inf
        hamiltonian = _workbench().hamiltonian(system_from_record(record), settings)
        with spared():
            reference = _workbench().tight_reference(hamiltonian, settings).energy
        return _Answer(to_bytes(solve(hamiltonian, settings)), reference, provenance.CODE)
    except Exception as error:  # One failed run must not end the sweep.
        return in_words(error)
