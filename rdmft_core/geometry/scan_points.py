"""A dissociation curve: what a bond scan finds."""

import math
import os
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING

from ..analysis.minima import count_open, kind_in_words
from ..result import Result
from ..runtime.arguments import checks_arguments
from ..runtime.display import Plotted
from ..status import Status
from ..system.identity import atom_labels, basis_label, state_name

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class ScanPoint:
    distance: float  # Å
    results: dict[str, Result]  # By the name of the settings.
    others: dict[str, float]  # Hartree-Fock, FCI and any MP2, where they have an energy.
    new_branch: frozenset[str] = frozenset()  # Whose minimum does not continue the last point's.
    at_exact: dict[str, float] = field(default_factory=dict)  # Each method's, at FCI's 1-RDM.


@dataclass
class Scan(Plotted):
    points: list[ScanPoint] = field(default_factory=list)
    atoms: tuple[int, int] = (1, 2)
    is_complete: bool = True  # False while it is under way, and if it was stopped.

    def __repr__(self) -> str:
        title = f" of {self.title}" if self.points else ""
        return f"<Scan: {len(self.points)} points{title}{'' if self.is_complete else ', stopped'}>"

    @property
    def status(self) -> Status:
        """Converged only if the scan reached its end, and every run of it converged."""
        unconverged = (result.status for result in self.results if not result.converged)
        return next(unconverged, Status.CONVERGED) if self.is_complete else Status.STOPPED

    def update(self, point: ScanPoint) -> None:
        """Add a point, or replace the one at its distance."""
        distances = [known.distance for known in self.points]
        at = distances.index(point.distance) if point.distance in distances else len(distances)
        self.points[at : at + 1] = [point]

    @property
    def results(self) -> list[Result]:
        return [result for point in self.points for result in point.results.values()]

    @property
    def title(self) -> str:
        """The molecule, its bond and its basis."""
        if not self.points:
            return ""
        mol = self.results[0].molecule
        bond = "–".join(atom_labels(mol)[atom - 1] for atom in self.atoms)
        return f"{state_name(mol)}, {bond}, {basis_label(mol)}"

    def changes_of_kind(self, method: str) -> dict[float, str]:
        """Where the lowest minimum jumps to one with more or fewer open bonds, and its new kind."""
        changes = {}
        for before, point in pairwise(self.points):
            if method in point.new_branch:
                results = before.results[method], point.results[method]
                old, new = (count_open(r.occupations, r.system, r.settings) for r in results)
                if old != new:
                    changes[point.distance] = kind_in_words(new, "bond")
        return changes

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each distance and method."""
        import pandas

        rows = []
        for point in self.points:
            rows += [
                (point.distance, name, r.energy, r.converged) for name, r in point.results.items()
            ]
            rows += [(point.distance, name, energy, True) for name, energy in point.others.items()]
        return pandas.DataFrame(rows, columns=["distance", "method", "energy", "converged"])

    def errors(self) -> "pandas.DataFrame":
        """Where FCI is known: each method's `error`, `functional_error` and `density_error`.

        The last two are NaN where the functional has no value at FCI's 1-RDM.
        """
        import pandas

        rows = []
        for point in (point for point in self.points if "FCI" in point.others):
            for name, result in point.results.items():
                energy = result.energy if result.converged else math.nan
                exact, between = point.others["FCI"], point.at_exact.get(name, math.nan)
                rows.append(
                    (point.distance, name, energy - exact, between - exact, energy - between)
                )
        columns = ["distance", "method", "error", "functional_error", "density_error"]
        return pandas.DataFrame(rows, columns=columns)

    @checks_arguments
    def save(self, path: str | os.PathLike[str], name: str = "") -> None:
        """Write a scan file for `rdmft_core.load_scan`."""
        from .scan_file import save

        save(self, path, name)
