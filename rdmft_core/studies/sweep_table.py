"""The rows of a sweep, and what can be read from them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..result import Result
from ..settings import Settings
from ..system.hamiltonian import System
from ..system.identity import basis_label, fingerprint
from .labels import describe

if TYPE_CHECKING:
    import pandas

COSTS = {"iterations": "index", "fock_builds": "fock_builds", "seconds": "seconds"}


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

    @property
    def variant(self) -> str:
        return " · ".join(describe(*item) for item in self.values.items()) or self.settings.hessian

    @property
    def status(self) -> str:
        return str(self.result.status) if self.result else "failed" if self.failure else "pending"


@dataclass
class Sweep:
    """Rows in the order asked for. Costs are those to come within `target` Eh of the minimum."""

    rows: list[Row] = field(default_factory=list)
    target: float = 1e-6

    def update(self, row: Row) -> None:
        self.rows[row.number] = row

    def references(self) -> list[float]:
        """For each row, the lowest energy that any row or reference solve found for its problem."""
        prints = {
            id(system): fingerprint(system)
            for system in {id(r.system): r.system for r in self.rows}.values()
        }
        problems = [(prints[id(row.system)], repr(row.settings.problem())) for row in self.rows]
        lowest = dict.fromkeys(problems, np.inf)
        for problem, row in zip(problems, self.rows, strict=True):
            lowest[problem] = min(
                lowest[problem], row.reference, row.result.energy if row.result else np.inf
            )
        return [lowest[problem] for problem in problems]

    def costs(self, measure: str = "iterations") -> list[float]:
        """For each row; NaN if it has not reached the target."""

        def cost(row: Row, reference: float) -> float:
            history = row.result.history if row.result else []
            reached = (it for it in history if it.energy - reference <= self.target)
            return next((getattr(it, COSTS[measure]) for it in reached), np.nan)

        return list(map(cost, self.rows, self.references()))

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        records = []
        for row, reference in zip(self.rows, self.references(), strict=True):
            summary = row.result.summary() if row.result else {}
            records.append(
                {"molecule": row.molecule, "basis": basis_label(row.system)}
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
        return table.astype(dict.fromkeys(counts, "Int64")).assign(
            message=[r.failure for r in self.rows]
        )

    def ranking(self, measure: str = "iterations") -> "pandas.DataFrame":
        """Fewest failures first, then the lowest geometric mean cost over the other runs.

        A run fails if it does not converge or misses the target, so giving up never pays.
        """
        import pandas

        ended: dict[str, list[float]] = {}
        for row, cost in zip(self.rows, self.costs(measure), strict=True):
            if row.status != "pending":
                ended.setdefault(row.variant, []).append(
                    cost if row.status == "converged" else np.nan
                )
        records = []
        for variant, costs in ended.items():
            good = [max(cost, 1e-3) for cost in costs if np.isfinite(cost)]
            mean = float(np.exp(np.log(good).mean())) if good else np.nan
            records.append((variant, len(costs), len(costs) - len(good), mean))
        table = pandas.DataFrame(records, columns=["settings", "runs", "failures", measure])
        return table.sort_values(["failures", measure], ignore_index=True)
