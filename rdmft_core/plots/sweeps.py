"""Plots of a sweep, and of a search for better settings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np

from ..settings.labels import as_shown, value_label
from ..tuning.assessment import Assessment
from ..tuning.search_result import Tuning
from ..tuning.sweep_table import MEASURES, Row, Sweep
from .marks import Marks, Sketch
from .scans import ERROR_PARTS, SPLIT_KEY, around_zero
from .style import GREY, colour, frame


@dataclass(frozen=True)
class Cell:
    """The repeats of one variant on one molecule."""

    rows: list[Row]
    costs: list[float]  # Of those that reached the target.
    failures: int
    typical: Row  # The one of median cost, or else the first that has ended.


def cells(sweep: Sweep, measure: str) -> list[Cell]:
    groups: dict[tuple[str, str], list[tuple[float, Row]]] = {}
    for row, cost in zip(sweep.rows, sweep.costs(measure), strict=True):
        groups.setdefault((row.molecule, row.variant), []).append((cost, row))
    found = []
    for group in groups.values():
        rows = [row for _, row in group]
        reached = sorted((pair for pair in group if math.isfinite(pair[0])), key=lambda p: p[0])
        ended = [row for row in rows if row.status != "pending"]
        failures = len(ended) - sum(row.status == "converged" for _, row in reached)
        typical = reached[len(reached) // 2][1] if reached else (ended or rows)[0]
        found.append(Cell(rows, [cost for cost, _ in reached], failures, typical))
    return found


def across(sweep: Sweep) -> tuple[str, list[Any]]:
    """The setting on the horizontal axis, ε if it is swept, and its values in order."""
    names = list(sweep.rows[0].values) or [""]
    name = "epsilon" if "epsilon" in names else names[-1]
    values = list(dict.fromkeys(row.values.get(name) for row in sweep.rows))
    if not any(isinstance(value, str | dict) for value in values):
        values.sort(key=lambda value: math.inf if value is None else value)
    return name, values


def line_colours(sweep: Sweep) -> dict[str, str]:
    name = across(sweep)[0]
    lines = dict.fromkeys(_line(row, name) for row in sweep.rows)
    return {line: colour(index) for index, line in enumerate(lines)}


def _line(row: Row, name: str) -> str:
    return " · ".join([row.molecule, *(as_shown(k, v) for k, v in row.values.items() if k != name)])


def sweep_plot(sweep: Sweep, measure: str | None = None, **options: Any) -> Marks:
    """The median cost to reach the target against ε, or against the last swept setting.

    The band spans all repeats. A marker is hollow if any of them failed.
    """
    measure = measure or sweep.measure
    sketch = Sketch(bands=True)
    (name, values) = across(sweep)
    places = {value: place for place, value in enumerate(values)}
    reached = [cell for cell in cells(sweep, measure) if cell.costs]
    reached.sort(key=lambda cell: places[cell.typical.values.get(name)])
    for line, shade in line_colours(sweep).items():
        sketch.start(line, shade)
        for cell in reached:
            if _line(cell.typical, name) == line:
                median = float(np.median(cell.costs))
                band = (min(cell.costs), max(cell.costs))
                note = f"{median:.3g} ({band[0]:.3g} to {band[1]:.3g}), {cell.failures} failed"
                place = places[cell.typical.values.get(name)]
                hollow = cell.failures > 0
                sketch.add(place, median, note, size=9, hollow=hollow, band=band)
    ticks = [(i + 1e-6, value_label(name, value)) for i, value in enumerate(values)]
    highest = max((max(cell.costs) for cell in reached), default=10)
    limits = (-0.4, len(values) - 0.6), (0, 1.1 * highest or 1)
    if not name:  # No setting is varied.
        name = "Settings"
        ticks = [(1e-6, sweep.rows[0].label)]
    labels = "Damping ε" if name == "epsilon" else name, f"{MEASURES[measure]} to target"
    return sketch.element(labels, *limits, xticks=ticks, **options)


def heat_map(sweep: Sweep, measure: str | None = None, **options: Any) -> hv.Overlay:
    """Medians, molecules by settings. Darker is costlier, and a grey cell says why it has none."""
    measure = measure or sweep.measure
    shades, texts = [], []
    for cell in cells(sweep, measure):
        row = cell.typical
        cost = np.median(cell.costs) if cell.costs else np.nan
        words = {"pending": "…", "converged": "missed", "iteration limit": "limit"}
        if cell.failures and len(cell.rows) > 1:
            word = f"{cell.failures} failed"
        else:
            word = (
                f"{cost:.3g}"
                if cell.costs and not cell.failures
                else words.get(row.status, row.status)
            )
        shades.append((row.molecule, row.label, np.nan if cell.failures else cost))
        texts.append((row.molecule, row.label, word))
    known = [shade[2] for shade in shades if math.isfinite(shade[2])] or [0, 1]
    axes = ["Molecule", "Settings"]
    grid = hv.HeatMap(shades, axes, "Cost").opts(
        cmap=["#e8f3fb", "#cfe6f6", "#b3d8f1", "#96c8ea", "#79b7e2", "#5ba5d9"],
        line_color="white",
        clim=(min(known), max(known) + 1e-9),
        clipping_colors={"NaN": "#c9ccd1"},
        framewise=True,
        backend="bokeh",
    )
    figures = hv.Labels(texts, axes, "Text").opts(
        text_color="#14202b", text_font_size="10pt", backend="bokeh"
    )
    view = frame(**{"show_grid": False, "invert_yaxis": True, "xlabel": ""} | options)
    return (grid * figures).opts(backend="bokeh", **view)


def variant_colours(sweep: Sweep) -> dict[str, str]:
    return {label: colour(index) for index, label in enumerate(sweep.labels.values())}


def profile_plot(sweep: Sweep, measure: str | None = None, **options: Any) -> Marks:
    """The performance profile. Higher is better: at the left it wins, and at the right it ends."""
    measure = measure or sweep.measure
    options = {"logx": sweep.is_race} | options  # Methods differ by far more than settings do.
    table = sweep.profile(measure).rename(columns=sweep.labels)
    return shares_plot(list(table.index), table.to_dict("list"), **options)


def shares_plot(
    factors: Sequence[float], shares: Mapping[str, Sequence[float]], **options: Any
) -> Marks:
    sketch = Sketch()
    end = 1.15 * max([1.5, *factors])
    for index, (label, heights) in enumerate(shares.items()):
        sketch.start(label, colour(index))
        level = None
        for factor, share in zip(factors, heights, strict=True):
            if share != level:
                if level is not None:
                    sketch.add(factor, level, size=0)
                sketch.add(factor, share, f"{share:.0%} within {factor:.2f} times", size=3)
                level = share
        if level is not None:
            sketch.add(end, level, size=0)
    labels = "Factor τ over the best", "Share of runs"
    if options.setdefault("logx", False):
        ticks = (1, 1.25, 1.5, 2, 2.5) if end < 3 else (1, 2, 5, 10, 20, 50, 100)
        options["xticks"] = [(factor, str(factor)) for factor in ticks]
    return sketch.element(labels, (0.98, end), (-0.04, 1.04), **options)


def tuning_plot(tuning: Tuning | None, **options: Any) -> Marks:
    """Each trial's cost over that of the start. Pruned ones are hollow; the line is the best."""
    sketch = Sketch()
    trials = tuning.trials if tuning else []
    end = (tuning.planned_trials if tuning else 10) + 0.7
    sketch.start("start", GREY, faint=True)
    for place in (0, end):
        sketch.add(place, 1.0, size=0)
    for trial in trials:
        sketch.start("trial", colour(0))
        sketch.add(trial.number, trial.ratio, str(trial), size=8, hollow=trial.pruned)
    sketch.start("best so far", colour(1))
    best = math.inf
    for trial in trials:
        best = best if trial.pruned else min(best, trial.ratio)
        if best < math.inf:
            sketch.add(trial.number, best, size=0)
    highest = max(sketch.span(1, (1, 1))[1], 1.4)
    return sketch.element(
        ("Trial", "Cost over the start's"), (0, end), (0, 1.08 * highest), **options
    )


def assessment_plot(found: Assessment, **options: Any) -> Marks:
    """Each error as a stem, by molecule, with its two parts where they are defined."""
    frame = found.to_frame()
    molecules, functionals = (list(frame[name].unique()) for name in ("molecule", "functional"))
    sketch = Sketch()
    for row in frame.dropna(subset="error").itertuples():
        rank = functionals.index(row.functional)
        place = molecules.index(row.molecule) + 0.7 * ((rank + 0.5) / len(functionals) - 0.5)
        sketch.start(row.functional, colour(rank))
        sketch.add(place, 0, size=0)
        for name, marker, words in ERROR_PARTS:
            if not math.isnan(error := 1e3 * getattr(row, name)):
                is_whole = name == "error"
                note = f"{row.molecule}, {words}: {error:.2f} mEh"
                note += "" if row.converged else ", not converged"
                hollow = not (is_whole and row.converged)
                sketch.add(
                    place, error, note, marker=marker, size=9 if is_whole else 5, hollow=hollow
                )
    ticks = [(number + 1e-6, str(name)) for number, name in enumerate(molecules)]
    limits = (-0.5, len(molecules) - 0.5), around_zero(sketch)
    options |= {"heading": f"Error beside FCI ({SPLIT_KEY})", "key": SPLIT_KEY}
    return sketch.element(("Molecule", "Error (mEh)"), *limits, xticks=ticks, **options)
