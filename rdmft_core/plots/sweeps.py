"""Plots of a sweep."""

import math
from collections.abc import Iterator
from typing import Any

import holoviews as hv
import numpy as np

from ..studies.labels import describe
from ..studies.sweep_table import Row, Sweep
from .marks import Marks, Sketch
from .style import colour, frame

MEASURES = {"iterations": "Iterations", "fock_builds": "Fock builds", "seconds": "Seconds"}


def _across(sweep: Sweep) -> tuple[str, list[Any]]:
    """The setting on the horizontal axis, ε if it is swept, and its values in order."""
    names = list(sweep.rows[0].values) or [""]
    name = "epsilon" if "epsilon" in names else names[-1]
    values = list(dict.fromkeys(row.values.get(name) for row in sweep.rows))
    if not any(isinstance(value, str) for value in values):
        values.sort(key=lambda value: math.inf if value is None else value)
    return name, values


def cost_points(sweep: Sweep, measure: str) -> Iterator[tuple[Row, int, float]]:
    """Each row that reached the target, with its place on the cost plot."""
    name, values = _across(sweep)
    for row, cost in zip(sweep.rows, sweep.costs(measure), strict=True):
        if math.isfinite(cost):
            yield row, values.index(row.values.get(name)), cost


def line_colours(sweep: Sweep) -> dict[str, str]:
    names = dict.fromkeys(_line(row, _across(sweep)[0]) for row in sweep.rows[:400])
    return {name: colour(index) for index, name in enumerate(names)}


def _line(row: Row, across: str) -> str:
    return " · ".join(
        [row.molecule, *(describe(k, v) for k, v in row.values.items() if k != across)]
    )


def sweep_plot(sweep: Sweep, measure: str = "iterations", **options: Any) -> Marks:
    """The cost to reach the target against ε, or against the last swept setting."""
    sketch, (name, values) = Sketch(), _across(sweep)
    points = sorted(cost_points(sweep, measure), key=lambda point: point[1])
    for line, shade in line_colours(sweep).items():
        sketch.start(line, shade)
        for row, place, cost in points:
            if _line(row, name) == line:
                sketch.add(
                    place,
                    cost,
                    f"{cost:.3g}, {row.status}",
                    size=9,
                    hollow=row.status != "converged",
                )
    ticks = [(i + 1e-6, "off" if value is None else str(value)) for i, value in enumerate(values)]
    limits = (-0.4, len(values) - 0.6), (0, 1.1 * sketch.span(1, (0, 10))[1] or 1)
    labels = "Damping ε" if name == "epsilon" else name, f"{MEASURES[measure]} to target"
    return sketch.element(labels, *limits, xticks=ticks, **options)


def heat_map(sweep: Sweep, measure: str = "iterations", **options: Any) -> hv.Overlay:
    """Molecules by settings. Darker is costlier, and a grey cell says why it has no cost."""
    cells, texts = [], []
    for row, cost in zip(sweep.rows, sweep.costs(measure), strict=True):
        good = row.status == "converged" and math.isfinite(cost)
        word = {"pending": "…", "converged": "missed", "iteration limit": "limit"}.get(
            row.status, row.status
        )
        cells.append((row.molecule, row.variant, cost if good else np.nan))
        texts.append((row.molecule, row.variant, f"{cost:.3g}" if good else word))
    known = [cell[2] for cell in cells if math.isfinite(cell[2])] or [0, 1]
    axes = ["Molecule", "Settings"]
    grid = hv.HeatMap(cells, axes, "Cost").opts(
        cmap=["#e8f3fb", "#cfe6f6", "#b3d8f1", "#96c8ea", "#79b7e2", "#5ba5d9"],
        line_color="white",
        clim=(min(known), max(known) + 1e-9),
        clipping_colors={"NaN": "#c9ccd1"},
        framewise=True,
        backend="bokeh",
    )
    words = hv.Labels(texts, axes, "Text").opts(
        text_color="#14202b", text_font_size="10pt", backend="bokeh"
    )
    view = frame(**{"show_grid": False, "invert_yaxis": True, "xlabel": ""} | options)
    return (grid * words).opts(backend="bokeh", **view)
