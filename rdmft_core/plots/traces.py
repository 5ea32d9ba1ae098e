"""Runs as plots see them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from ..diagnostics.diagnosis import diagnose
from ..result import Iteration, Result
from ..settings.labels import labels, traits, with_changes
from ..system.identity import basis_label, fingerprint, state_name
from .style import colour

ERROR_FLOOR = 1e-12  # A value of zero or less would blank a log plot.


@dataclass(frozen=True)
class Trace:
    label: str
    colour: str
    history: Sequence[Iteration]
    reference: float  # The energy that errors are measured from.
    is_estimated: bool = False  # Whether the error is the budget's, for want of a reference.
    shaded: tuple[int, int] | None = None  # The first and last iteration of a finding.
    shows_bound: bool = True  # Whether its proven bound is drawn, where bounds are.
    doubt: str = ""  # What a figure says after its label.

    def errors(self) -> list[float]:
        """Of each iteration, as they are drawn."""
        if not self.is_estimated:
            return [max(it.energy - self.reference, ERROR_FLOOR) for it in self.history]
        errors = []
        best = math.inf
        for it in self.history:
            best = it.energy if it.accepted else best
            errors.append(
                max(it.energy - best + (it.budget.total if it.budget else 0), ERROR_FLOOR)
            )
        return errors


Runs: TypeAlias = Result | Sequence[Result] | Mapping[str, Result] | Sequence[Trace]


def as_traces(runs: Runs) -> list[Trace]:
    """Results are measured from the lowest energy among those for the same problem."""
    items = [runs] if isinstance(runs, Result) else runs
    results = list(items.values() if isinstance(items, Mapping) else items)
    solved = [run for run in results if isinstance(run, Result)]
    if not solved:
        return [run for run in results if isinstance(run, Trace)]
    described = [
        traits(run.settings, molecule=state_name(run.system), basis=basis_label(run.system))
        for run in solved
    ]
    names = (
        list(items)
        if isinstance(items, Mapping)
        else [
            with_changes(label, run.changes)
            for label, run in zip(labels(described), solved, strict=True)
        ]
    )
    problems = [(fingerprint(run.system), repr(run.settings.problem())) for run in solved]
    lowest: dict[object, float] = {}
    for problem, run in zip(problems, solved, strict=True):
        lowest[problem] = min(run.energy, lowest.get(problem, run.energy))
    known = {problem for problem, run in zip(problems, solved, strict=True) if run.converged}
    return [
        Trace(
            str(name),
            colour(index),
            run.history,
            lowest[problem],
            is_estimated=problem not in known and has_budget(run.history),
        )
        for index, (name, run, problem) in enumerate(zip(names, solved, problems, strict=True))
    ]


def has_budget(history: Sequence[Iteration]) -> bool:
    return bool(history) and history[0].budget is not None


def diagnosed(result: Result) -> list[Trace]:
    """With the iterations of its worst finding shaded."""
    (trace,) = as_traces(result)
    findings = diagnose(result)
    return [replace(trace, shaded=(findings[0].first, findings[0].last)) if findings else trace]
