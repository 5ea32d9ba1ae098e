"""The rows of a sweep, and what can be read from them."""

import math
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..diagnostics.cost import COSTS, cost_to_target
from ..errors import InputError, quoted
from ..numerics.arrays import Matrix, Vector
from ..result import Result
from ..runtime.display import Plotted
from ..settings import OPTIONS, Settings
from ..settings.labels import as_shown, describe
from ..system.hamiltonian import System
from ..system.identity import basis_label, fingerprint
from . import statistics

if TYPE_CHECKING:
    import pandas

MEASURES = {"iterations": "Iterations", "fock_builds": "Fock builds", "seconds": "Seconds"}
RESOLUTION = {"iterations": 1.0, "fock_builds": 1.0, "seconds": 1e-3}
_PENALTY = (
    "A run fails if it misses the target or does not converge. As a penalty, it enters the mean "
    "at twice what it spent, or at twice the costliest success if that is more."
)
_MOST_REASONS = 6  # More would push the plots off the screen.


def check_measure(measure: str) -> None:
    if measure not in COSTS:
        raise InputError(f"Unknown measure {quoted(measure)}. Choose from: {', '.join(COSTS)}.")


@dataclass(frozen=True, eq=False)
class Row:
    """One run. It has a result or a failure once it has ended."""

    number: int
    molecule: str
    system: System
    values: dict[str, Any]  # The swept settings.
    settings: Settings
    result: Result | None = None
    reference: float = np.inf  # From a tight matrix-free solve.
    failure: str = ""
    path: Path | None = None
    repeat: int = 0
    lost: bool = False  # Whether it failed for want of a worker.
    name: str = ""  # Of its settings, in a race.

    @property
    def variant(self) -> str:
        return self.name or " · ".join(describe(*item) for item in self._shown.items())

    @property
    def _shown(self) -> dict[str, Any]:
        method = "procedure" if self.settings.why_unused("hessian") else "hessian"
        return self.values or {method: getattr(self.settings, method)}

    @property
    def label(self) -> str:
        """The variant, in the words of the page."""
        for setting in ("hessian", "procedure"):
            if self.name == getattr(self.settings, setting):
                return as_shown(setting, self.name)
        return self.name or " · ".join(as_shown(*item) for item in self._shown.items())

    @property
    def status(self) -> str:
        return str(self.result.status) if self.result else "failed" if self.failure else "pending"


@dataclass
class Sweep(Plotted):
    """Rows in the order asked for. Costs are those to come within `target` Eh of the minimum."""

    rows: list[Row] = field(default_factory=list)
    target: float = 1e-6

    def __repr__(self) -> str:
        tally = Counter(row.status for row in self.rows)
        ends = ", ".join(f"{count} {status}" for status, count in tally.most_common())
        return f"<Sweep: {len(self.rows)} runs ({ends or 'none'})>"

    def update(self, row: Row) -> None:
        self.rows[row.number] = row

    @property
    def is_race(self) -> bool:
        return any(row.name for row in self.rows)

    @property
    def measure(self) -> str:
        """The cost by which it is ranked, unless another is asked for."""
        return "fock_builds" if self.is_race else "iterations"

    @property
    def labels(self) -> dict[str, str]:
        return {row.variant: row.label for row in self.rows}

    def references(self) -> list[float]:
        """For each row, the lowest energy that any row or reference solve found for its problem."""
        systems = {id(row.system): row.system for row in self.rows}
        prints = {key: fingerprint(system) for key, system in systems.items()}
        ended = [row for row in self.rows if row.result]
        problems = {row: (prints[id(row.system)], repr(row.settings.problem())) for row in ended}
        lowest = dict.fromkeys(problems.values(), np.inf)
        for row, problem in problems.items():
            assert row.result
            lowest[problem] = min(lowest[problem], row.reference, row.result.energy)
        return [lowest[problems[row]] if row.result else np.inf for row in self.rows]

    def costs(self, measure: str | None = None) -> list[float]:
        """For each row; NaN if it has not reached the target."""
        measure = measure or self.measure
        check_measure(measure)
        return [
            cost_to_target(
                row.result.history if row.result else [], reference, self.target, measure
            )
            for row, reference in zip(self.rows, self.references(), strict=True)
        ]

    def outlays(self, measure: str) -> tuple[Vector, Vector]:
        """Each row's cost, NaN unless it also converged, and all that it spent. Neither is zero."""
        costs = np.where(
            [row.status == "converged" for row in self.rows], self.costs(measure), np.nan
        )
        spent = [
            getattr(r.result.history[-1], COSTS[measure]) if r.result else 0 for r in self.rows
        ]
        return np.maximum(costs, RESOLUTION[measure]), np.maximum(spent, RESOLUTION[measure])

    def _paired(self) -> tuple[list[str], Vector, Matrix]:
        """The variants, then for the problems that all have ended: their molecules, and the
        number of the row for each variant and problem."""
        variants = list(dict.fromkeys(row.variant for row in self.rows))
        problems: dict[tuple[str, int], dict[str, int]] = {}
        for index, row in enumerate(self.rows):
            if row.status != "pending":
                problems.setdefault((row.molecule, row.repeat), {})[row.variant] = index
        whole = {key: found for key, found in problems.items() if len(found) == len(variants)}
        places = np.array([[found[v] for found in whole.values()] for v in variants], dtype=int)
        return variants, np.array([name for name, _ in whole]), places

    def _in_ranking(self, measure: str) -> Vector:
        """Each row's cost, with the penalty if it failed. NaN until its rivals have ended too."""
        places = self._paired()[2]
        counted = np.full(len(self.rows), np.nan)
        if places.size:
            costs, spent = self.outlays(measure)
            counted[places] = statistics.penalised(costs[places], spent[places])
        return counted

    def reasons(self) -> list[str]:
        """For each row, why the ranking counts it as a failure. Empty if it does not."""
        reasons = []
        for row, reference, cost in zip(self.rows, self.references(), self.costs(), strict=True):
            if row.result is None:
                reasons.append(row.failure)
            elif not row.result.converged:
                reasons.append(row.result.message)
            elif math.isnan(cost):
                above = row.result.energy - reference
                reasons.append(f"It missed the target, by converging {above:.0e} Eh too high.")
            else:
                reasons.append("")
        return reasons

    @property
    def idle_axes(self) -> str:
        """In words, the swept settings that have no effect on any run."""
        names = self.rows[0].values if self.rows else ()
        return " ".join(
            f"Varying {name} has no effect. {self.rows[0].settings.why_unused(name)}"
            for name in names
            if name in OPTIONS and all(row.settings.why_unused(name) for row in self.rows)
        )

    def notes(self) -> list[str]:
        """What the ranking does not show: hidden costs, the penalty, and why runs failed."""
        notes = [self.idle_axes] if self.idle_axes else []
        if any(row.name and row.result and row.result.transformations for row in self.rows):
            notes.append("† It also transforms the integrals, which builds do not show.")
        failed: dict[tuple[str, str], list[str]] = {}
        for row, reason in zip(self.rows, self.reasons(), strict=True):
            if reason:
                failed.setdefault((row.label, reason), []).append(row.molecule)
        if failed:
            notes.append(_PENALTY)
        for (label, reason), molecules in list(failed.items())[:_MOST_REASONS]:
            notes.append(f"{label}, on {', '.join(dict.fromkeys(molecules))}: {reason}")
        if len(failed) > _MOST_REASONS:
            notes.append("The CSV has the other reasons.")
        return notes

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        records = []
        for row, reference in zip(self.rows, self.references(), strict=True):
            summary = row.result.summary() if row.result else {}
            records.append(
                {"molecule": row.molecule, "basis": basis_label(row.system)}
                | ({"settings": row.name} if row.name else {})
                | {name: "none" if value is None else value for name, value in row.values.items()}
                | {"status": row.status, "converged": summary.get("converged", False)}
                | {
                    "energy": summary.get("energy"),
                    "error": row.result and row.result.energy - reference,
                }
                | {name: summary.get(name) for name in COSTS}
            )
        table = pandas.DataFrame(records).assign(**{f"{m}_to_target": self.costs(m) for m in COSTS})
        counts = [name for name in table if name.startswith(("iterations", "fock_builds"))]
        reasons = self.reasons()
        return table.astype(dict.fromkeys(counts, "Int64")).assign(
            message=reasons,
            repeat=[row.repeat for row in self.rows],
            functional=[row.settings.functional for row in self.rows],
            target=self.target,
            penalised=[bool(reason) for reason in reasons],
            **{f"{m}_in_ranking": self._in_ranking(m) for m in COSTS},
        )

    def ranking(self, measure: str | None = None) -> "pandas.DataFrame":
        """Fewest failures first, then the lowest geometric mean cost, with its 95 % interval.

        A run fails if it does not converge or misses the target. It then counts with a penalty, so
        giving up never pays. `reached` counts the runs that met the target, converged or not.
        `verdict` compares with the first row, by molecule and repeat.
        A race also has the mean `seconds`, and whether a method `transforms` the integrals, which
        is a cost that builds do not show.
        """
        measure = measure or self.measure
        table = self._ranking(measure)
        if self.is_race:
            if measure != "seconds":
                seconds = self._ranking("seconds").set_index("settings")["seconds"]
                table["seconds"] = table["settings"].map(seconds)
            marked = {r.variant for r in self.rows if r.result and r.result.transformations}
            table["transforms"] = table["settings"].isin(marked)
        return table

    def _ranking(self, measure: str) -> "pandas.DataFrame":
        import pandas

        variants, molecules, places = self._paired()
        columns = ["settings", "runs", "failures", measure, "low", "high", "verdict", "reached"]
        check_measure(measure)
        if not len(molecules):
            return pandas.DataFrame(columns=columns)
        costs, spent = (figures[places] for figures in self.outlays(measure))
        failures = np.isnan(costs).sum(axis=1)
        reached = np.isfinite(self.costs(measure))[places].sum(axis=1)
        counted = statistics.penalised(costs, spent)
        means = np.exp(np.log(counted).mean(axis=1))
        order = np.lexsort((means, failures))
        pairs = math.comb(len(variants), 2)  # Any might have been compared: the first is not known.
        records = []
        for index in order:
            limits = statistics.interval(counted[index], molecules, RESOLUTION[measure])
            figures = means[index], *limits
            if failures[index] == len(molecules) and reached[index]:
                words = f"reached the target in {reached[index]}, but never converged there"
            elif failures[index] == len(molecules):
                figures = (np.nan,) * 3
                words = "every run failed"
            elif index == order[0]:
                words = "first"
            else:
                ours = counted[index]
                first = counted[order[0]]
                words = _verdict(statistics.paired_ratio(ours, first, RESOLUTION[measure], pairs))
            counts = len(molecules), int(failures[index])
            records.append((variants[index], *counts, *figures, words, int(reached[index])))
        return pandas.DataFrame(records, columns=columns)

    def profile(self, measure: str | None = None) -> "pandas.DataFrame":
        """The performance profile: for each factor τ, a column for each variant with the share of
        its runs that succeeded within τ times the least cost for that molecule and repeat."""
        import pandas

        variants, molecules, places = self._paired()
        costs = self.outlays(measure or self.measure)[0]
        if not len(molecules):
            return pandas.DataFrame(columns=variants)
        factors, shares = statistics.performance_profile(costs[places])
        return pandas.DataFrame(shares.T, pandas.Index(factors, name="tau"), variants)


def _verdict(ratio: statistics.Ratio) -> str:
    if math.isnan(ratio.low):
        return "cannot be told apart from the first by one run"
    if ratio.is_higher:
        return f"costs {ratio} the first"
    if ratio.is_lower:
        return f"costs {ratio} the first, but fails more often"
    return "cannot be told apart from the first"
