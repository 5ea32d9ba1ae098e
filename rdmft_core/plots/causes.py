"""Plots that show why a run is slow: where its error lies, its occupations, and its steps."""

import math
from typing import Any

import numpy as np

from ..result import BUDGET_PARTS
from .convergence import AXES, horizontal_limits, shaded_sketch
from .marks import Marks
from .style import colour
from .traces import ERROR_FLOOR, Runs, as_traces

BUDGET_COLOURS = dict(zip(BUDGET_PARTS, (colour(4), colour(2), colour(5)), strict=True))
_PART_MARKERS = dict(zip(BUDGET_PARTS, ("circle", "square", "triangle"), strict=True))
_NEAREST = 1e-10  # An occupation is drawn no nearer to 0 or 2.
_MOST_PATH_POINTS = 4000  # For one run. More would slow each frame, and show nothing new.


def budget_plot(runs: Runs, axis: str = "index", **options: Any) -> Marks:
    """The energy still to gain in holes (circles), occupations (squares) and orbitals (triangles).

    One run has a colour for each part. Several keep their own, with the holes drawn heavier.
    """
    traces = as_traces(runs)
    sketch = shaded_sketch(traces, axis)
    for trace in traces:
        for part, marker in _PART_MARKERS.items():
            if len(traces) == 1:
                sketch.start(part, BUDGET_COLOURS[part])
            else:
                sketch.start(trace.label, trace.colour, faint=part != "holes")
            for it in trace.history:
                if it.budget:
                    energy = getattr(it.budget, part)
                    note = f"Iteration: {it.index}\nTo gain in {part}: {energy:.1e} Eh"
                    place = getattr(it, axis), max(energy, ERROR_FLOOR)
                    sketch.add(*place, note, marker=marker, size=4)
    lowest, highest = sketch.span(1, (1e-9, 1.0))
    limits = horizontal_limits(traces, axis), (min(lowest / 3, 1e-9), max(highest * 3, 1.0))
    options["heading"] = "Error budget"
    return sketch.element((AXES[axis], "Energy to gain (Eh)"), *limits, logy=True, **options)


def occupation_path_plot(runs: Runs, axis: str = "index", **options: Any) -> Marks:
    """Every occupation along the run, as log₁₀ n / (2 − n): logarithmic towards both 0 and 2."""
    traces = as_traces(runs)
    sketch = shaded_sketch(traces, axis)
    for trace in traces:
        steps = [it for it in trace.history if it.accepted and it.occupations]
        if not steps:
            continue
        stride = math.ceil(len(steps) * len(steps[0].occupations) / _MOST_PATH_POINTS)
        steps = [*steps[:-1:stride], steps[-1]]
        places = [getattr(it, axis) for it in steps]
        for number, path in enumerate(np.transpose([it.occupations for it in steps]), 1):
            sketch.start(trace.label, trace.colour, faint=path[-1] < 1)
            heights = _stretched(path)
            for place, height in zip(places[:-1], heights[:-1], strict=True):
                sketch.add(place, height, size=0)
            value = f"{path[-1]:.4g}" if path[-1] < 1.99 else f"2 − {2 - path[-1]:.1e}"
            sketch.add(places[-1], heights[-1], f"orbital {number}: n = {value}", size=4)
    lowest, highest = sketch.span(1, (-3.0, 3.0))
    ticks = [(1e-3, "1")]  # Bokeh would drop the label of a tick at exactly zero.
    for power in (2, 4, 6, 8, 10):
        height = float(_stretched(2 - 10.0**-power))
        ticks += [(height, f"2 − 1e-{power}"), (-height, f"1e-{power}")]
    limits = horizontal_limits(traces, axis), (min(lowest, -3) - 0.5, max(highest, 3) + 0.5)
    options["heading"] = "The path of each occupation"
    return sketch.element((AXES[axis], "Path of n"), *limits, yticks=sorted(ticks), **options)


def _stretched(occupations: Any) -> Any:
    n = np.clip(occupations, _NEAREST, 2 - _NEAREST)
    return np.log10(n / (2 - n)).round(3)


def radius_plot(runs: Runs, axis: str = "index", **options: Any) -> Marks:
    """The length of each step, hollow if it was rejected, under the faint line of its radius."""
    traces = as_traces(runs)
    sketch = shaded_sketch(traces, axis)
    for trace in traces:
        steps = [
            # A restart widens the radius after the iteration before it is recorded.
            (it, it.step_length, max(before.trust_radius, it.step_length or 0))
            for before, it in zip(trace.history, trace.history[1:], strict=False)
        ]
        sketch.start(trace.label, trace.colour, faint=True)
        for it, _, radius in steps:
            if math.isfinite(radius):
                sketch.add(getattr(it, axis), radius, size=0)
        for it, length, radius in steps:
            if length:
                sketch.start(trace.label, trace.colour)
                note = f"Iteration: {it.index}\nStep length: {length:.1e}"
                if math.isfinite(radius):
                    note += f"\nTrust radius: {radius:.1e}"
                sketch.add(getattr(it, axis), length, note, size=5, hollow=not it.accepted)
    lowest, highest = sketch.span(1, (1e-3, 1.0))
    limits = horizontal_limits(traces, axis), (min(lowest / 3, 1e-3), 3 * max(highest, 1.0))
    options["heading"] = "Steps (hollow: rejected) and their trust radius (line)"
    return sketch.element((AXES[axis], "Step and radius"), *limits, logy=True, **options)
