"""Plots along a path of the nuclei: a bond scan, or a relaxation."""

from itertools import cycle, pairwise
from typing import Any

import numpy as np

from ..geometry.relaxation import Relaxation
from ..geometry.scan_points import Scan
from ..settings.labels import differing, labels, traits
from ..system.hamiltonian import electrons
from .marks import Limits, Marks, Sketch
from .style import GREY, colour

_LENGTH = "Bond length (Å)"
_LEAST_FORCE = 1e-7
_OTHERS = {"RHF": GREY, "UHF": GREY, "MP2": colour(6), "FCI": colour(7)}
_SHADES = [colour(index) for index in (0, 1, 2, 5, 4, 3)]  # Those nearest FCI's come last.
SPLIT_KEY = "● error  ▲ the functional's  ■ the density's"
ERROR_PARTS = (
    ("error", "circle", "error"),
    ("functional_error", "triangle", "the functional's"),
    ("density_error", "square", "the density's"),
)


def scan_labels(scan: Scan) -> dict[str, str]:
    """For each method's name, its label."""
    ours = scan.points[0].results if scan.points else {}
    described = [traits(result.settings) for result in ours.values()]
    functionals = [result.settings.choice("functional").label for result in ours.values()]
    shown = labels(described) if differing(described) else functionals
    known = dict.fromkeys(name for point in scan.points for name in point.others)
    others = sorted(known, key=lambda name: (name in _OTHERS, name == "FCI", name == "MP2"))
    return dict(zip([*ours, *others], [*shown, *others], strict=True))


def scan_colours(scan: Scan) -> dict[str, str]:
    """By label."""
    shown = scan_labels(scan).values()
    shades = cycle(_SHADES)
    return {label: _OTHERS.get(label) or next(shades) for label in shown}


def _padded(limits: Limits) -> Limits:
    margin = 0.05 * (limits[1] - limits[0]) or 0.05
    return limits[0] - margin, limits[1] + margin


def _cursor(sketch: Sketch, marked: float | None, limits: Limits) -> None:
    if marked is not None:
        sketch.start("", GREY, faint=True)
        for height in limits:
            sketch.add(marked, height, size=0)


def _mark_kinks(sketch: Sketch, scan: Scan, limits: Limits) -> None:
    """Each caption stands above the last, so that none hides another."""
    before = {point.distance: last.distance for last, point in pairwise(scan.points)}
    heights = cycle(np.linspace(*limits, 16)[1:6] - 0.04 * (limits[1] - limits[0]))
    shades = scan_colours(scan)
    for name, label in scan_labels(scan).items():
        for distance, kind in scan.changes_of_kind(name).items():
            sketch.start(label, GREY)
            sketch.shade(before[distance], distance)
            sketch.start(label, shades[label])
            sketch.caption(max(before[distance], distance), next(heights), kind)


def dissociation_plot(scan: Scan, marked: float | None = None, **options: Any) -> Marks:
    """Energy against bond length, with the points at the length `marked` drawn larger.

    A point that did not converge is hollow, and a star begins another branch of minima. Where
    bonds open or close, the curve has a kink: that stretch is grey, and named by its new kind.
    """
    sketch = Sketch(shades=True)
    shades = scan_colours(scan)
    for name, label in scan_labels(scan).items():
        sketch.start(label, shades[label])
        changes = scan.changes_of_kind(name)
        for point in scan.points:
            result = point.results.get(name)
            if (energy := result.energy if result else point.others.get(name)) is None:
                continue
            note = f"{point.distance:g} Å: {energy:.6f} Eh"
            marker = "circle" if result else "x"
            size = 11 if point.distance == marked else 6
            if name in point.new_branch:
                note = f"{note}, {changes.get(point.distance, 'on another branch')}"
                marker = "star"
                size = size + (11 if point.distance in changes or not changes else 5)
            if hollow := bool(result and not result.converged):
                note += ", not converged"
            sketch.add(point.distance, energy, note, marker=marker, size=size, hollow=hollow)
    frame = scan.to_frame()
    heights = frame["energy"][frame["method"] != "MP2"]  # It dives away as a bond breaks.
    span = (heights.min(), heights.max()) if len(heights) else (-1.2, -0.8)
    limits = _padded(sketch.span(0, (0.5, 4))), _padded(span)
    _mark_kinks(sketch, scan, limits[1])
    _cursor(sketch, marked, limits[1])
    return sketch.element((_LENGTH, "Energy (Eh)"), *limits, **options)


def scan_occupation_plot(
    scan: Scan, marked: float | None = None, method: str | None = None, **options: Any
) -> Marks:
    """The occupations nearest the Fermi level against bond length, of one `method` or all."""
    sketch = Sketch()
    shades = scan_colours(scan)
    for name, label in scan_labels(scan).items():
        results = [(p.distance, p.results[name]) for p in scan.points if name in p.results]
        if not results or method not in (None, name):
            continue
        occupied, pairs = electrons(results[0][1].system)
        for orbital in range(max(pairs - 4, 0), occupied + min(occupied, 4)):
            sketch.start(label, shades[label])
            for distance, result in results:
                for n in result.occupations[orbital : orbital + 1]:
                    note = f"orbital {orbital + 1}: n = {n:.4f}"
                    sketch.add(distance, n, note, size=11 if distance == marked else 4)
    limits = _padded(sketch.span(0, (0.5, 4))), (-0.12, 2.12)
    _cursor(sketch, marked, limits[1])
    return sketch.element((_LENGTH, "Occupation"), *limits, **options)


def _steps(sketch: Sketch) -> Limits:
    return -0.3, max(sketch.span(0, (0, 0))[1], 4) + 0.3


def relaxation_plot(relaxation: Relaxation | None, **options: Any) -> Marks:
    """The energy at each step, from that of the first."""
    sketch = Sketch()
    steps = relaxation.steps if relaxation else ()
    sketch.start("Energy", colour(0))
    for number, step in enumerate(steps):
        sketch.add(number, 1e3 * (step.energy - steps[0].energy), f"{step.energy:.8f} Eh")
    low, high = sketch.span(1, (-1, 0))
    margin = 0.1 * (high - low) or 0.1
    limits = _steps(sketch), (low - margin, high + margin)
    return sketch.element(("Step", "Change (mEh)"), *limits, **options)


def force_plot(relaxation: Relaxation | None, **options: Any) -> Marks:
    """The largest force on any atom, at each step."""
    sketch = Sketch()
    sketch.start("Force", colour(4))
    for number, step in enumerate(relaxation.steps if relaxation else ()):
        sketch.add(number, max(step.force, _LEAST_FORCE), f"{step.force:.1e} Eh/bohr")
    low, high = sketch.span(1, (1e-5, 0.1))
    limits = _steps(sketch), (min(low, 1e-5) / 3, 3 * max(high, 1e-3))
    return sketch.element(("Step", "Force (Eh/bohr)"), *limits, logy=True, **options)


def around_zero(sketch: Sketch) -> Limits:
    low, high = sketch.span(1, (-1, 1))
    low, high = min(low, 0), max(high, 0)
    margin = 0.08 * max(high - low, 0.1)
    return low - margin, high + margin


def error_split_plot(
    scan: Scan, marked: float | None = None, method: str | None = None, **options: Any
) -> Marks:
    """The error beside FCI along a bond, and its two parts, for one `method` or all."""
    frame = scan.errors()
    shades, labels = scan_colours(scan), scan_labels(scan)
    sketch = Sketch()
    for name, curve in frame.groupby("method", sort=False):
        for part, marker, words in ERROR_PARTS if method in (None, name) else ():
            sketch.start(labels[name], shades.get(labels[name], GREY), faint=part != "error")
            for distance, error in curve[["distance", part]].dropna().itertuples(index=False):
                note = f"{distance:g} Å, {words}: {1e3 * error:.2f} mEh"
                size = 11 if distance == marked else 6
                sketch.add(distance, 1e3 * error, note, marker=marker, size=size)
    low, high = sketch.span(0, (0.5, 4))
    limits = (low - 0.1, high + 0.1), around_zero(sketch)
    options |= {"heading": f"Error beside FCI ({SPLIT_KEY})", "key": SPLIT_KEY}
    return sketch.element(("Bond length (Å)", "Error (mEh)"), *limits, **options)
