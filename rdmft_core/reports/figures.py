"""What goes into a paper: for each kind of thing its figure, its table and its numbers."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import holoviews as hv
import pandas as pd
import panel as pn

from ..diagnostics.cost import COSTS
from ..errors import InputError, quoted
from ..geometry.scan_points import Scan
from ..plots.convergence import progress_plot
from ..plots.images import Look, figure_file
from ..plots.marks import Marks
from ..plots.notebook import plots_in
from ..plots.scans import dissociation_plot, scan_labels
from ..plots.sweeps import assessment_plot, profile_plot, sweep_plot, tuning_plot
from ..plots.traces import Trace, as_traces
from ..properties.follow_ups import Table
from ..result import Result
from ..settings.labels import differing, traits
from ..storage.tables import csv_text
from ..system.identity import basis_label, state_name
from ..tuning.assessment import Assessment
from ..tuning.search_result import Tuning
from ..tuning.sweep_table import MEASURES, Sweep
from .latex import tabular
from .tuning import ranking_rows

FIGURE_FORMATS = {
    ".pdf": "Figure (PDF)",
    ".svg": "Figure (SVG)",
    ".png": "Figure (PNG)",
    ".tex": "Table (LaTeX)",
    ".csv": "Curves (CSV)",
}
_UNCONVERGED = "* Not converged."


@dataclass(frozen=True)
class Exhibit:
    """Each part is made only when it is asked for."""

    plots: Callable[[], Sequence[Any]]
    table: Callable[[], Table]
    numbers: Callable[[], pd.DataFrame]
    notes: Sequence[str] = field(default_factory=list)  # What a caption should say.

    def contents(self, suffix: str, look: Look | None = None) -> bytes:
        if suffix == ".csv":
            return csv_text(self.numbers()).encode()
        if suffix == ".tex":
            return tabular(self.table(), self.notes).encode()
        return figure_file(self.plots(), suffix[1:], look or Look())


def exhibit(thing: object, x: str | None = None) -> Exhibit:
    """`x` is the cost along the horizontal axis for runs, and the measure for a sweep."""
    x = "iterations" if x == "index" else x
    if x is not None and x not in COSTS:
        raise InputError(f"x must be one of {', '.join(COSTS)}, not {quoted(x)}.")
    runs = [thing] if isinstance(thing, Result) else thing
    if isinstance(runs, Mapping | list | tuple):
        results = list(runs.values() if isinstance(runs, Mapping) else runs)
        if results and all(isinstance(result, Result) for result in results):
            return runs_exhibit(results, as_traces(runs), COSTS[x or "iterations"])
    if isinstance(thing, Sweep):
        return _of_sweep(thing, x or thing.measure)
    found = _without_costs(thing)
    if x is not None:
        raise InputError("x is only for runs, a sweep or a race. This has an axis of its own.")
    return found


def _without_costs(thing: object) -> Exhibit:
    if isinstance(thing, Scan):
        return _of_scan(thing)
    if isinstance(thing, Assessment):
        return _of_assessment(thing)
    if isinstance(thing, Tuning):
        return _of_search(thing)
    if hasattr(thing, "plot") and not isinstance(thing, pd.DataFrame | pd.Series):
        thing = thing.plot()
    parts = thing if isinstance(thing, list | tuple) else [thing]
    are_plots = all(isinstance(part, hv.core.Dimensioned | pn.viewable.Viewable) for part in parts)
    plots = [plot for part in parts for plot in plots_in(pn.panel(part))] if are_plots else []
    if not plots:
        raise InputError(
            "export takes a result, a list or dict of results, a sweep, a scan, an assessment or "
            f"a plot, and not {quoted(thing)}."
        )
    numbers = partial(_points, plots)
    return Exhibit(lambda: plots, lambda: _as_table(numbers()), numbers)


def runs_exhibit(results: Sequence[Result], traces: Sequence[Trace], axis: str) -> Exhibit:
    """The `traces` give each run its label, its colour and the energy that it is measured from."""
    for result, trace in zip(results, traces, strict=True):
        if not result.started:
            raise InputError(f"The run {quoted(trace.label)} was stopped before its first point.")
    table = [["Run", "Energy (Eh)", "Iterations", "Builds", "Seconds"]]
    for result, trace in zip(results, traces, strict=True):
        last = result.history[-1]
        costs = str(last.index), str(last.fock_builds), f"{last.seconds:.2f}"
        table.append([trace.label, _energy(result), *costs])
    flagged = [
        replace(trace, doubt="" if result.converged else "not converged")
        for result, trace in zip(results, traces, strict=True)
    ]
    notes = [] if all(result.converged for result in results) else [_UNCONVERGED]
    numbers = partial(_curves, results, traces, [{"run": trace.label} for trace in traces])
    return Exhibit(lambda: [progress_plot(flagged, axis)], lambda: table, numbers, notes)


def _energy(result: Result) -> str:
    return f"{result.energy:.6f}{'' if result.converged else '*'}"


def _what_differs(results: Sequence[Result]) -> list[dict[str, Any]]:
    """For each run, those of its molecule, basis and settings that another has otherwise."""
    described = [
        traits(run.settings, molecule=state_name(run.system), basis=basis_label(run.system))
        for run in results
    ]
    names = differing(described)
    shown = ({name: each[name] for name in names if name in each} for each in described)
    return [{name: "none" if v is None else v for name, v in each.items()} for each in shown]


def _curves(
    results: Sequence[Result], traces: Sequence[Trace], keys: Sequence[dict[str, Any]]
) -> pd.DataFrame:
    """A row for each run and iteration."""
    records = [own | key for own, key in zip(_what_differs(results), keys, strict=True)]
    about = pd.DataFrame(records, dtype=object)
    about = about[list(dict.fromkeys([*keys[0], *about]))]
    about["status"] = [str(result.status) for result in results]
    histories = [
        result.to_frame().assign(error=[it.energy - trace.reference for it in result.history])
        for result, trace in zip(results, traces, strict=True)
    ]
    steps = pd.concat(histories, keys=about.index).droplevel(1)
    about = about.rename(columns={name: f"{name}_setting" for name in about if name in steps})
    return about.join(steps).reset_index(drop=True)


def _of_sweep(sweep: Sweep, measure: str) -> Exhibit:
    ended = [
        (row, row.result, reference)
        for row, reference in zip(sweep.rows, sweep.references(), strict=True)
        if row.result
    ]
    if not ended:
        raise InputError("No run of this sweep has a result yet.")
    numbers = partial(
        _curves,
        [result for _, result, _ in ended],
        [Trace(row.label, "", result.history, lowest) for row, result, lowest in ended],
        [{"run": row.label, "molecule": row.molecule, "repeat": row.repeat} for row, *_ in ended],
    )
    ranking = ranking_rows(sweep, measure)
    notes = [f"{MEASURES[measure]} to {sweep.target:g} Eh, as geometric means.", *sweep.notes()]
    notes += [f"{row[0]}: {row[-1]}." for row in ranking[1:]]  # Too long for a column.
    draw = profile_plot if sweep.is_race else sweep_plot
    table = [row[:-1] for row in ranking]
    return Exhibit(lambda: [draw(sweep, measure)], lambda: table, numbers, notes)


def _of_scan(scan: Scan) -> Exhibit:
    if not scan.points:
        raise InputError("This scan has no points yet.")
    labels = scan_labels(scan)
    table = [["Length (Å)", *labels.values()]]
    for point in scan.points:
        cells = {name: f"{energy:.6f}" for name, energy in point.others.items()}
        cells |= {name: _energy(result) for name, result in point.results.items()}
        table.append([f"{point.distance:.3f}", *(cells.get(name, "–") for name in labels)])
    methods = scan.points[0].results
    settings = pd.DataFrame(_what_differs(list(methods.values())), list(methods), dtype=object)
    notes = [f"{scan.title}. Energies in Eh."]
    notes += [] if all(result.converged for result in scan.results) else [_UNCONVERGED]
    numbers = scan.to_frame().join(settings, on="method")
    if len(errors := scan.errors()):
        numbers = numbers.merge(errors, "left", ["distance", "method"])
    return Exhibit(lambda: [dissociation_plot(scan)], lambda: table, lambda: numbers, notes)


def _of_search(found: Tuning) -> Exhibit:
    return Exhibit(lambda: [tuning_plot(found)], found.effect_rows, found.to_frame, [found.verdict])


def _of_assessment(found: Assessment) -> Exhibit:
    table = [["Molecule", "Functional", "Error (mEh)", "Functional's", "Density's"]]
    for row in found.to_frame().itertuples():
        parts = row.error, row.functional_error, row.density_error
        flag = "" if row.converged else "*"
        cells = ("–" if math.isnan(part) else f"{1e3 * part:z.2f}{flag}" for part in parts)
        table.append([str(row.molecule), str(row.functional), *cells])
    return Exhibit(lambda: [assessment_plot(found)], lambda: table, found.to_frame, found.notes())


def _points(plots: Sequence[Any]) -> pd.DataFrame:
    """What the plots draw, under the labels of their axes."""
    frames = []
    for plot in plots:
        if isinstance(plot, list):
            raise InputError("A 3D scene has no table. Export its orbital as a cube file.")
        for element in plot.traverse(specs=[hv.Element]):
            names = {axis.name: axis.label for axis in element.dimensions()}
            frame = element.data_points() if isinstance(element, Marks) else element.dframe()
            frames.append(frame.rename(columns=names))
    return pd.concat(frames, ignore_index=True)


def _as_table(frame: pd.DataFrame) -> Table:
    def cell(value: Any) -> str:
        return "–" if pd.isna(value) else f"{value:.8g}" if isinstance(value, float) else str(value)

    return [list(map(str, frame.columns)), *([*map(cell, row)] for row in frame.to_numpy(object))]
