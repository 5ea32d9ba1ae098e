"""Every form in which a result can be taken away, for the library, the CLI and the page."""

import json
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ..diagnostics.diagnosis import diagnose
from ..errors import InputError, quoted
from ..plots.images import Look, image, run_plots
from ..plots.traces import Runs, as_traces
from ..properties.follow_ups import FollowUpValues
from ..result import Result
from ..runtime.arguments import checks_arguments
from ..storage.atomic import write_atomically
from ..storage.orbital_files import cube_text, molden_molecule, molden_text
from ..storage.run_file import to_bytes
from ..storage.script import notebook_text, python_script
from ..storage.tables import csv_text
from .figures import FIGURE_FORMATS, exhibit
from .run import run_report


@dataclass
class Subject:
    """What is exported."""

    result: Result
    orbital: int | str | None = None  # For a cube file: a number, "spin", or None for the density.
    plots: Runs | None = None  # For SVG and PNG. None: the result alone.
    known: dict[str, Any] = field(default_factory=dict)  # Follow-ups computed already, by name.

    def follow_ups(self) -> FollowUpValues:
        return FollowUpValues(self.result, self.known).completed()

    def summary(self) -> dict[str, Any]:
        findings = {"findings": [asdict(finding) for finding in diagnose(self.result)]}
        return self.result.summary() | findings | self.follow_ups().to_json()


@dataclass(frozen=True)
class Format:
    label: str
    make: Callable[[Subject], str | bytes]
    check: Callable[[Result], object] = lambda result: None  # Refuses what it cannot hold.


FORMATS = {
    ".html": Format("Report (HTML)", lambda s: run_report(s.follow_ups())),
    ".csv": Format("History (CSV)", lambda s: csv_text(s.result.to_frame())),
    ".json": Format(
        "Summary (JSON)",
        lambda s: json.dumps(s.summary(), indent=1),
    ),
    ".molden": Format("Orbitals (Molden)", lambda s: molden_text(s.result), molden_molecule),
    ".cube": Format(
        "What is shown (cube)",
        lambda s: cube_text(s.result, s.orbital),
        lambda result: result.molecule,
    ),
    ".svg": Format("Plots (SVG)", lambda s: image(run_plots(s.plots or s.result), "svg")),
    ".png": Format("Plots (PNG)", lambda s: image(run_plots(s.plots or s.result), "png")),
    ".pdf": Format("Figure (PDF)", lambda s: exhibit(s.result).contents(".pdf")),
    ".tex": Format("Table (LaTeX)", lambda s: exhibit(s.result).contents(".tex")),
    ".py": Format("Script (Python)", lambda s: python_script(s.result)),
    ".ipynb": Format(
        "Notebook (Jupyter)", lambda s: notebook_text([(as_traces(s.result)[0].label, s.result)])
    ),
    ".h5": Format("Run file (HDF5)", lambda s: to_bytes(s.result)),
}


def suffix_of(path: str | os.PathLike[str], known: Collection[str] = FORMATS) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in known:
        raise InputError(
            f"Cannot tell the format of {quoted(str(path))}. End it in: {', '.join(known)}."
        )
    return suffix


def exported(subject: Subject, suffix: str) -> bytes:
    contents = FORMATS[suffix].make(subject)
    return contents.encode() if isinstance(contents, str) else contents


@checks_arguments
def export(
    result: Any,
    path: str | os.PathLike[str],
    orbital: int | str | None = None,
    *,
    size: tuple[float, float] | None = None,
    x: str | None = None,
    labels: Mapping[str, str] | Sequence[str] = (),
    xlabel: str | None = None,
    ylabel: str | None = None,
    xlim: tuple[float, float] | None = None,
    ylim: tuple[float, float] | None = None,
) -> None:
    """Write the format that the suffix names.

    `result` may also be a list or dict of results, a sweep, a scan, an assessment or any of our
    plots. For those, .pdf, .svg and .png are a figure, .tex a table, and .csv the numbers.

    `size` is in inches. `x` is "iterations", "fock_builds" or "seconds". `labels` name the curves
    of a figure: in order, or as a dict from the old names.

    A cube holds `orbital` (from 1), the spin density for "spin", or else the density.
    """
    axes = {"xlabel": xlabel, "ylabel": ylabel, "xlim": xlim, "ylim": ylim}
    labels = labels if isinstance(labels, Mapping) else tuple(labels)
    look = Look(
        None if size is None else (size[0], size[1]),
        labels,
        {name: value for name, value in axes.items() if value is not None},
    )
    if isinstance(result, Result) and x is None and look == Look():
        write_atomically(path, exported(Subject(result, orbital), suffix_of(path)))
        return
    suffix = suffix_of(path, FIGURE_FORMATS)
    is_runs = isinstance(result, list | tuple) and all(isinstance(r, Result) for r in result)
    if is_runs and not isinstance(labels, Mapping) and len(set(labels)) == len(result):
        # So that the table has them too, and a run that did not converge keeps its flag.
        result, look = dict(zip(labels, result, strict=True)), replace(look, labels=())
    write_atomically(path, exhibit(result, x).contents(suffix, look))
