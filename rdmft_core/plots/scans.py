"""Plots of a bond scan."""

from typing import Any

from ..studies.scan import Scan
from .marks import Limits, Marks, Sketch
from .style import colour

_LENGTH = "Bond length (Å)"
_OTHERS = {"RHF": "#8a8f98", "FCI": "#D55E00"}


def scan_colours(scan: Scan) -> dict[str, str]:
    ours = scan.points[0].results if scan.points else {}
    shades = [colour(index) for index in range(len(ours) + 1) if colour(index) != _OTHERS["FCI"]]
    present = {
        name: shade for name, shade in _OTHERS.items() if any(name in p.others for p in scan.points)
    }
    return dict(zip(ours, shades, strict=False)) | present


def _padded(limits: Limits) -> Limits:
    margin = 0.05 * (limits[1] - limits[0]) or 0.05
    return limits[0] - margin, limits[1] + margin


def dissociation_plot(scan: Scan, **options: Any) -> Marks:
    """Energy against bond length. A point that did not converge is hollow."""
    sketch, table = Sketch(), scan.to_frame()
    for name, shade in scan_colours(scan).items():
        sketch.start(name, shade)
        for _, distance, _, energy, converged in table[table["method"] == name].itertuples():
            note = f"{distance:g} Å: {energy:.6f} Eh" + ("" if converged else ", not converged")
            sketch.add(
                distance,
                energy,
                note,
                marker="x" if name in _OTHERS else "circle",
                hollow=not converged,
            )
    limits = _padded(sketch.span(0, (0.5, 4))), _padded(sketch.span(1, (-1.2, -0.8)))
    return sketch.element((_LENGTH, "Energy (Eh)"), *limits, **options)


def scan_occupation_plot(scan: Scan, **options: Any) -> Marks:
    """The occupations nearest the Fermi level, against bond length."""
    sketch = Sketch()
    for name, shade in scan_colours(scan).items():
        results = [
            (point.distance, point.results[name]) for point in scan.points if name in point.results
        ]
        pairs = results[0][1].system.nelectron // 2 if results else 0
        for orbital in range(max(pairs - 4, 0), pairs + min(pairs, 4)):
            sketch.start(name, shade)
            for distance, result in results:
                for n in result.occupations[orbital : orbital + 1]:
                    sketch.add(distance, n, f"orbital {orbital + 1}: n = {n:.4f}", size=4)
    limits = _padded(sketch.span(0, (0.5, 4))), (-0.08, 2.08)
    return sketch.element((_LENGTH, "Occupation"), *limits, **options)
