"""A report card for functionals: their errors beside FCI, and the conditions that they break."""

import math
import os
import threading
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..errors import InputError, ignoring_errors, quoted, reason_for
from ..execution.executors import Executor, ExecutorLost, answers
from ..execution.run_cache import RunCache
from ..properties.full_ci import full_ci
from ..properties.judgement import COLUMNS, ExactAnswer, Judgement, judged
from ..runtime import threads
from ..runtime.arguments import checks_arguments
from ..runtime.display import Plotted
from ..runtime.interruption import kept_if_interrupted
from ..runtime.progress_bar import progress_bar
from ..settings import Settings
from ..storage.system_record import system_from_record, system_record
from ..system.hamiltonian import System
from ..system.identity import fingerprint
from ..system.molecule import molecule
from .problems import problems
from .sweep import Molecules, chosen_executor, named_systems
from .sweep_runner import run_rows
from .sweep_table import Row

if TYPE_CHECKING:
    import pandas

_Functional: TypeAlias = str | Settings
USUAL_FUNCTIONALS = ("muller", "bbc2", "pnof7", "gnof")
# Size consistency is tested on unlike parts, since two copies of one hide most faults.
_APART = ("H 0 0 0; H 0 0 0.74; He 0 100 0", "H 0 0 0; H 0 0 0.74", "He 0 0 0")
_FIGURES = ["energy", "exact_energy", *(name for name, *_ in COLUMNS)]


@dataclass
class Assessment(Plotted):
    """What `assess` gives. `rows` are the runs, as in a sweep, each with its `result`."""

    rows: list[Row]
    judgements: dict[int, Judgement] = field(default_factory=dict)  # By the number of the row.
    remarks: dict[int, str] = field(default_factory=dict)
    size_consistency: dict[str, float] = field(default_factory=dict)  # In Eh, by functional.

    def __repr__(self) -> str:
        return f"<Assessment: {len(self.judgements)} of {len(self.rows)} runs judged>"

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each `molecule` and `functional`. What is not defined is NaN."""
        import pandas

        records = []
        for row in self.rows:
            found = self.judgements.get(row.number)
            unfinished = "This run was not made." if row.status == "pending" else ""
            note = found.note if found else ""
            words = row.failure, unfinished, self.remarks.get(row.number), note
            records.append(
                {"molecule": row.molecule, "functional": row.name}
                | (found.figures() if found else dict.fromkeys(_FIGURES, math.nan))
                | {
                    "size_consistency_error": self.size_consistency.get(row.name, math.nan),
                    "converged": row.status == "converged",
                    "message": " ".join(filter(None, words)),
                }
            )
        return pandas.DataFrame(records)

    def table(self) -> list[list[str]]:
        """For a reader, without the columns that are empty."""
        frame = self.to_frame()
        columns = [*COLUMNS, ("size_consistency_error", "Size consistency (mEh)", 1e3)]
        cells = [["Molecule", *map(str, frame["molecule"])], ["Functional", *frame["functional"]]]
        for name, words, factor in columns:
            if frame[name].notna().any():
                shown = ("–" if math.isnan(x) else f"{factor * x:z.3f}" for x in frame[name])
                cells.append([words, *shown])
        return [list(row) for row in zip(*cells, strict=True)]

    def notes(self) -> list[str]:
        """Why figures are missing or doubtful."""
        cases: dict[str, list[str]] = {}
        for row in self.to_frame().itertuples():
            if row.message:
                cases.setdefault(row.message, []).append(f"{row.molecule}, {row.functional}")
        return [f"{'; '.join(names)}: {message}" for message, names in cases.items()]


@checks_arguments
def assess(
    systems: Molecules | None = None,
    functionals: _Functional
    | Iterable[_Functional]
    | Mapping[str, _Functional] = USUAL_FUNCTIONALS,
    *,
    folder: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    cancel: threading.Event | None = None,
    progress: bool = False,
) -> Assessment:
    """Judge functionals against FCI, on these systems or on the set `exact`.

    `functionals` are names, or a dict of `Settings`. The keywords are as for `sweep`.
    The assessment has `to_frame()` and `plot()`. A run that fails is a row like any other.
    """
    named = problems("exact") if systems is None else named_systems(systems)
    variants = _variants(functionals)
    if not (named and variants):
        raise InputError("An assessment needs at least one system and one functional.")
    cases = [(name, named[name], *variant) for name in named for variant in variants.items()]
    count = len(cases)
    for label, settings in variants.items():
        alike = settings.replace(weak_orbitals=1, frozen_pairs=None)  # In the whole and its parts.
        cases += [(text, molecule(text, "6-31g", unit="angstrom"), label, alike) for text in _APART]
    rows = [
        Row(number, name, system, {}, settings, name=label)
        for number, (name, system, label, settings) in enumerate(cases)
    ]
    found = Assessment(rows[:count])
    path = Path(folder) if folder else None
    cancel = cancel or threading.Event()
    with (
        kept_if_interrupted(lambda: found, "the runs that had been judged"),
        chosen_executor(executor, workers, rows) as chosen,
        progress_bar(progress, "runs", len(named) + len(rows)) as advance,
    ):
        exact: dict[str, ExactAnswer | str] = {}
        for name, answer in _exact_answers(named, chosen, path, cancel):
            exact[name] = answer
            advance(len(exact), "FCI")
        for done, row in enumerate(run_rows(list(rows), chosen, path, cancel), len(named) + 1):
            rows[row.number] = row
            if row.number < count:
                _judge(found, row, exact.get(row.molecule, "FCI was not finished."))
            advance(done, "")
    for whole, *parts in zip(*(rows[count + k :: 3] for k in range(3)), strict=True):
        energies = [r.result.energy for r in (whole, *parts) if r.result and r.result.converged]
        if len(energies) == 3:
            found.size_consistency[whole.name] = energies[0] - sum(energies[1:])
    return found


def _variants(functionals: Any) -> dict[str, Settings]:
    listed = [functionals] if isinstance(functionals, str | Settings) else functionals
    entries = listed.items() if isinstance(listed, Mapping) else (("", each) for each in listed)
    variants: dict[str, Settings] = {}
    for label, entry in entries:
        settings = entry if isinstance(entry, Settings) else Settings(functional=entry)
        settings.check()
        name = str(label or settings.functional)
        if variants.setdefault(name, settings) != settings:
            raise InputError(f"Two of the settings are {quoted(name)}. Name them, in a dict.")
    return variants


def _judge(found: Assessment, row: Row, exact: ExactAnswer | str) -> None:
    found.rows[row.number] = row
    if isinstance(exact, str):
        found.remarks[row.number] = exact
    if row.result:
        known = None if isinstance(exact, str) else exact
        with threads.job(), ignoring_errors(partial(found.remarks.__setitem__, row.number)):
            found.judgements[row.number] = judged(row.result, row.result.hamiltonian(), known)


def _exact_answers(
    systems: Mapping[str, System], executor: Executor, folder: Path | None, cancel: threading.Event
) -> Iterator[tuple[str, ExactAnswer | str]]:
    """For each system: FCI's answer, from the folder or from a worker, or why there is none."""
    cache = RunCache(folder) if folder else None
    keys = {name: RunCache.key("FCI", fingerprint(system)) for name, system in systems.items()}
    calls = {}
    for name, system in systems.items():
        if cache and (kept := cache.notes(keys[name])):
            with ignoring_errors():  # What is damaged is computed again.
                answer = _from_lists(kept)
                yield name, answer
                continue
        calls[name] = partial(_as_lists, system_record(system))
    try:
        for name, lists in answers(calls, executor, cancel.is_set):
            if cache and not isinstance(lists, str):
                cache.save(keys[name], lists)
            yield name, lists if isinstance(lists, str) else _from_lists(lists)
    except ExecutorLost:
        return  # The runs will say so.


def _as_lists(record: dict[str, Any]) -> dict[str, Any] | str:
    """In a worker."""
    try:
        answer = ExactAnswer.of(full_ci(system_from_record(record)))
    except Exception as error:
        return reason_for(error)
    return {name: np.asarray(value).tolist() for name, value in vars(answer).items()}


def _from_lists(lists: dict[str, Any]) -> ExactAnswer:
    arrays: dict[str, Any] = {name: np.asarray(value, float)[()] for name, value in lists.items()}
    return ExactAnswer(**arrays)
