"""The four plots of a run: error, prefactor, negative eigenvalues and occupations."""

import math
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from ..properties.judgement import Judgement
from ..result import Iteration, Result
from ..settings.labels import in_words
from .marks import Limits, Marks, Sketch
from .style import GREY, colour
from .traces import ERROR_FLOOR, Runs, Trace, as_traces

AXES = {"index": "Iteration", "fock_builds": "Fock builds", "seconds": "Seconds"}
_STEP_MARKERS = {
    "occupation": "square",
    "orbital": "triangle",
    "escape": "star",
    "reclassified": "x",
}
_SEARCHING = ("hop", "short hop", "start")
_CAPTION_WIDTH = 0.1  # Of the plot, for one word.
_TRUSTED = 1e-9  # Eh. A smaller error is within that of the reference.
SPIN_COLOURS = {"α": colour(0), "β": colour(1)}
_BLOCK_MARKERS = {"orbital": "triangle", "occupation": "square", "coupling": "x"}


def horizontal_limits(traces: list[Trace], axis: str) -> Limits:
    """The horizontal limits, the same for all plots of these runs."""
    reach = max((getattr(t.history[-1], axis) for t in traces if t.history), default=0)
    reach = max(reach, 0.1 if axis == "seconds" else 10)
    unit = 10 ** math.floor(math.log10(reach / 2)) / 2  # Round limits: the axis need not creep.
    reach = unit * math.ceil(reach / unit)
    return -0.015 * reach, 1.03 * reach


def shaded_sketch(traces: list[Trace], axis: str) -> Sketch:
    """With the iterations of each run's finding shaded."""
    sketch = Sketch(shades=True)
    for trace in traces:
        if trace.shaded:
            sketch.start(trace.label, trace.colour)
            sketch.shade(*(getattr(trace.history[index], axis) for index in trace.shaded))
    return sketch


def _mark_changes(
    sketch: Sketch, traces: list[Trace], axis: str, limits: Limits, at: float
) -> None:
    """A line across the plot wherever a run was steered, with a diamond at the height `at`."""
    for trace in traces:
        for before, it in pairwise(trace.history):
            if it.changed:
                place = getattr(before, axis)
                note = in_words(dict(it.changed))
                sketch.start(trace.label, trace.colour, faint=True)
                sketch.add(place, limits[0], size=0)
                sketch.add(place, at, f"from here: {note}", marker="diamond", size=14)


def _about_step(it: Iteration, error: float, is_estimated: bool, radius: float) -> str:
    """`radius` is the one that the step had to keep within."""
    lines = [
        f"Iteration: {it.index}",
        f"Error: {'about ' if is_estimated else ''}{error:.1e} Eh",
        f"Gradient norm: {it.gradient_norm:.1e}",
    ]
    if "hop" in it.kind:
        end = "ended in a minimum" if it.kind == "hop" else "was cut short"
        return "\n".join([*lines[:2], f"This hop {end}, at {it.energy:.6f} Eh"])
    if math.isfinite(radius):
        lines.append(f"Trust radius: {max(radius, it.step_length or 0):.2g}")
    if it.index:
        lines.append(f"Step: {it.kind}, {'accepted' if it.accepted else 'rejected'}")
    return "\n".join(lines)


def _draw_errors(sketch: Sketch, trace: Trace, axis: str) -> None:
    sketch.start(trace.label, trace.colour)
    radius = lowest = math.nan
    for it, error in zip(trace.history, trace.errors(), strict=True):
        place = getattr(it, axis)
        note = _about_step(it, error, trace.is_estimated, radius)
        if it.kind == "start":
            sketch.start(trace.label, trace.colour)
        if "hop" in it.kind:
            if not it.accepted:
                sketch.add(place, lowest, size=0)
            size = 10 if it.kind == "hop" else 3
            sketch.add(place, error, note, marker="hex", size=size, hollow=not it.accepted)
        else:
            marker = _STEP_MARKERS.get(it.kind, "circle")
            sketch.add(place, error, note, marker=marker, hollow=not it.accepted)
        radius = it.trust_radius
        lowest = error if it.accepted else lowest


def _mark_search(sketch: Sketch, traces: list[Trace], axis: str, limits: Limits) -> None:
    """The hops and later starts of the last run that has any. More would hide one another."""
    searched = [t for t in traces if any(it.kind in _SEARCHING for it in t.history[1:])]
    if not searched:
        return
    history = searched[-1].history
    hops = [getattr(it, axis) for it in history if "hop" in it.kind]
    starts = [getattr(it, axis) for it in history if it.kind == "start"]
    right = horizontal_limits(traces, axis)[1]
    room = _CAPTION_WIDTH * right
    low, high = np.geomspace(*limits, 16)[[1, -3]]  # Where the curve seldom is.
    sketch.start(searched[-1].label, GREY)
    if hops:
        sketch.shade(starts[0], hops[-1])
        if hops[-1] - starts[0] > room:
            sketch.caption(starts[0], low, "search")
        if "hop" not in history[-1].kind and right - hops[-1] > room:
            is_wide = right - hops[-1] > 2 * room
            sketch.caption(hops[-1], high, "final descent" if is_wide else "descent")
    for number, (place, after) in enumerate(pairwise([*starts[1:], right]), 2):
        if after - place > room:
            sketch.caption(place, low, f"start {number}")


def error_plot(runs: Runs, axis: str = "index", *, bound: bool = True, **options: Any) -> Marks:
    """E − E_ref. Rejected steps are hollow, and the faint line is the proven bound.

    Squares are occupation steps, triangles orbital steps, a star leaves a saddle point, and a
    cross changes the strong orbitals. The search for the lowest minimum has a grey ground. In it,
    a hexagon is the minimum that a hop met, a small one a hop that was cut short, and the line the
    lowest so far.
    Ticks along the bottom mark new macro-iterations, and a diamond a change of settings.
    With no converged run to measure from, the error is the budget's estimate, if there is one.
    """
    traces = as_traces(runs)
    sketch = shaded_sketch(traces, axis)
    for trace in traces:
        _draw_errors(sketch, trace, axis)
        sketch.start(trace.label, trace.colour, faint=True)
        for it in trace.history:
            if bound and trace.shows_bound and it.accepted and it.error_bound is not None:
                sketch.add(getattr(it, axis), max(it.error_bound, ERROR_FLOOR), size=0)
    lowest, highest = sketch.span(1, (1.0, 1.0))
    limits = min(lowest / 3, 1e-9), max(highest * 3, 1.0)
    for trace in traces:
        for before, it in pairwise(trace.history):
            if it.macro_iteration != before.macro_iteration:
                sketch.start(trace.label, trace.colour)
                for height in (limits[0], 3 * limits[0]):
                    sketch.add(getattr(it, axis), height, size=0)
    _mark_changes(sketch, traces, axis, limits, limits[1] / 3)
    _mark_search(sketch, traces, axis, limits)
    labels = AXES[axis], "Energy error (Eh)"
    options["heading"] = "Energy error (hollow: rejected step; faint line: proven bound)"
    return sketch.element(labels, horizontal_limits(traces, axis), limits, logy=True, **options)


def progress_plot(runs: Runs, axis: str = "index", **options: Any) -> Marks:
    """The error of the best point so far, and nothing else: for a paper."""
    traces = as_traces(runs)
    sketch = Sketch()
    for trace in traces:
        sketch.start(trace.label + (trace.doubt and f" ({trace.doubt})"), trace.colour)
        for it, error in zip(trace.history, np.minimum.accumulate(trace.errors()), strict=True):
            sketch.add(getattr(it, axis), error)
    lowest, highest = sketch.span(1, (1.0, 1.0))
    limits = max(lowest / 3, _TRUSTED), max(3 * highest, 10 * _TRUSTED)
    quantity = "Estimated" if any(trace.is_estimated for trace in traces) else "Energy"
    labels = AXES[axis], f"{quantity} error (Eh)"
    return sketch.element(labels, horizontal_limits(traces, axis), limits, logy=True, **options)


def prefactor_plot(runs: Runs, axis: str = "index", **options: Any) -> Marks:
    """The weight A of the BFGS part."""
    traces = as_traces(runs)
    sketch = Sketch()
    for trace in traces:
        sketch.start(trace.label, trace.colour)
        for it in trace.history:
            if it.prefactor is not None:
                note = f"Iteration: {it.index}\nA: {it.prefactor:.3f}"
                sketch.add(getattr(it, axis), it.prefactor, note, size=4)
    limits = horizontal_limits(traces, axis), (-0.1, 1.1)
    _mark_changes(sketch, traces, axis, limits[1], 0.9)
    options["heading"] = "Prefactor A, the weight of the BFGS part"
    return sketch.element((AXES[axis], "A"), *limits, yticks=[0, 0.5, 1], **options)


def eigenvalue_plot(
    runs: Runs, axis: str = "index", *, by_block: bool = True, **options: Any
) -> Marks:
    """Negative eigenvalues by block: orbital (triangles), occupation (squares), coupling (×).

    Without `by_block`, their total. A line breaks where an iteration has no count.
    """
    traces = as_traces(runs)
    sketch = Sketch()
    for trace in traces:
        for block, marker in (_BLOCK_MARKERS if by_block else {"total": "circle"}).items():
            for is_counted, stretch in groupby(trace.history, _is_counted):
                sketch.start(trace.label, trace.colour, faint=by_block and block != "orbital")
                for it in stretch if is_counted else ():
                    count = getattr(it.negative_eigenvalues, block)
                    note = f"Iteration: {it.index}\n{block.capitalize()}: {count}"
                    sketch.add(getattr(it, axis), _compressed(count), note, marker=marker)
    lowest, highest = sketch.span(1, (0.0, 2.0))
    limits = horizontal_limits(traces, axis), (min(lowest, 0.0) - 0.4, max(highest, 2.0) + 0.4)
    ticks = [(_compressed(count), str(count)) for count in (-100, -10, -1, 0, 1, 10, 100, 1000)]
    options["heading"] = (
        "Negative eigenvalues (triangles: orbital; squares: occupation; crosses: coupling)"
    )
    return sketch.element((AXES[axis], "Count"), *limits, yticks=ticks, **options)


def _is_counted(iteration: Iteration) -> bool:
    return iteration.negative_eigenvalues is not None


def _compressed(count: float) -> float:
    """Equal steps from 0 to 1, 10 and 100, on both sides of zero."""
    height = math.copysign(1 + math.log10(abs(count)), count) if count else 0.0
    return round(height, 3) + 1e-3  # Bokeh would drop the label of a tick at exactly zero.


def spin_occupation_plot(result: Result | None, **options: Any) -> Marks:
    """The occupations of α (triangles) and of β (squares), on a log scale."""
    sketch = Sketch()
    both = result.spin_occupations if result else np.zeros((2, 10))
    for (spin, shade), marker, occupations in zip(
        SPIN_COLOURS.items(), ("triangle", "square"), both, strict=True
    ):
        sketch.start(spin, shade, faint=True)
        for number, n in enumerate(occupations if occupations.any() else (), 1):
            sketch.add(number, max(n, 1e-8), f"{spin} {number}: n = {n:.6g}", marker=marker, size=8)
    limits = (0, both.shape[1] + 1), (min(sketch.span(1, (1e-3, 1))[0] / 2, 1e-3), 1.8)
    return sketch.element(("Spin orbital", "Occupation by spin"), *limits, logy=True, **options)


def occupation_plot(runs: Runs, marked: int | None = None, **options: Any) -> Marks:
    """The occupation numbers at each run's best point, on a log scale."""
    sketch = Sketch()
    for trace in as_traces(runs):
        latest = min(trace.history, key=lambda it: it.energy).occupations if trace.history else ()
        sketch.start(trace.label, trace.colour, faint=True)
        for number, occupation in enumerate(latest, 1):
            note = f"orbital {number}: n = {occupation:.6g}"
            sketch.add(number, max(occupation, 1e-8), note, size=15 if number == marked else 7)
    count, lowest = sketch.span(0, (1, 24))[1], sketch.span(1, (1e-3, 2))[0]
    limits = (0, count + 1), (min(lowest / 2, 1e-3), 3.2)
    options["heading"] = "Occupations"
    return sketch.element(("Natural orbital", "Occupation n"), *limits, logy=True, **options)


def exact_occupation_plot(found: Judgement, **options: Any) -> Marks:
    """The run's occupations and FCI's, on a log scale."""
    sketch = Sketch()
    lists = [(found.label, found.occupations, colour(0), "circle")]
    lists += [("FCI", found.exact.occupations, colour(7), "x")] if found.exact else []
    for label, occupations, shade, marker in lists:
        sketch.start(label, shade, faint=True)
        for number, n in enumerate(occupations, 1):
            sketch.add(
                number, max(n, 1e-8), f"orbital {number}: n = {n:.6g}", marker=marker, size=8
            )
    limits = (0, len(found.occupations) + 1), (min(sketch.span(1, (1e-3, 2))[0] / 2, 1e-3), 3.2)
    options["heading"] = "Occupations, beside FCI's"
    return sketch.element(("Natural orbital", "Occupation n"), *limits, logy=True, **options)
