"""Functionals beside the exact answer."""

import math
from typing import Any

from ..geometry.scan_points import Scan
from ..properties.judgement import Judgement
from ..tuning.assessment import Assessment
from .marks import Limits, Marks, Sketch
from .scans import scan_colours, scan_labels
from .style import GREY, colour

SPLIT_KEY = "● error  ▲ the functional's  ■ the density's"
_PARTS = (
    ("error", "circle", "error"),
    ("functional_error", "triangle", "the functional's"),
    ("density_error", "square", "the density's"),
)


def _around_zero(sketch: Sketch) -> Limits:
    low, high = sketch.span(1, (-1, 1))
    low, high = min(low, 0), max(high, 0)
    margin = 0.08 * max(high - low, 0.1)
    return low - margin, high + margin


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
        for name, marker, words in _PARTS:
            if not math.isnan(error := 1e3 * getattr(row, name)):
                is_whole = name == "error"
                note = f"{row.molecule}, {words}: {error:.2f} mEh"
                note += "" if row.converged else ", not converged"
                hollow = not (is_whole and row.converged)
                sketch.add(
                    place, error, note, marker=marker, size=9 if is_whole else 5, hollow=hollow
                )
    ticks = [(number + 1e-6, str(name)) for number, name in enumerate(molecules)]
    limits = (-0.5, len(molecules) - 0.5), _around_zero(sketch)
    options["heading"] = f"Error beside FCI ({SPLIT_KEY})"
    return sketch.element(("Molecule", "Error (mEh)"), *limits, xticks=ticks, **options)


def error_split_plot(
    scan: Scan, marked: float | None = None, method: str | None = None, **options: Any
) -> Marks:
    """The error beside FCI along a bond, and its two parts, for one `method` or all."""
    frame = scan.errors()
    shades, labels = scan_colours(scan), scan_labels(scan)
    sketch = Sketch()
    for name, curve in frame.groupby("method", sort=False):
        for part, marker, words in _PARTS if method in (None, name) else ():
            sketch.start(labels[name], shades.get(labels[name], GREY), faint=part != "error")
            for distance, error in curve[["distance", part]].dropna().itertuples(index=False):
                note = f"{distance:g} Å, {words}: {1e3 * error:.2f} mEh"
                size = 11 if distance == marked else 6
                sketch.add(distance, 1e3 * error, note, marker=marker, size=size)
    low, high = sketch.span(0, (0.5, 4))
    limits = (low - 0.1, high + 0.1), _around_zero(sketch)
    options["heading"] = f"Error beside FCI ({SPLIT_KEY})"
    return sketch.element(("Bond length (Å)", "Error (mEh)"), *limits, **options)
