"""Stick spectra under a broadened curve: of vibrations, and of electronic excitations."""

from typing import Any

import numpy as np

from ..geometry.modes import Vibrations
from ..properties.excitations import Excitations
from .marks import Limits, Marks, Sketch
from .style import GREY, colour

# Only for the eye: these lines have no width.
_HALF_WIDTH = 15.0  # cm⁻¹.
_WIDTH = 0.3  # eV.


def _spectrum_limits(found: Vibrations | None) -> tuple[Limits, Limits]:
    if not found:
        return (0, 4000), (-0.06, 1.15)
    low, high = found.wavenumbers.min(initial=0), found.wavenumbers.max(initial=1000)
    top = max(_envelope(found, found.wavenumbers).max(initial=0), 1)
    if low < 0:
        low -= 150
    return (low, high + 250), (-0.06 * top, 1.15 * top)


def _envelope(found: Vibrations, at: Any) -> Any:
    """Each line's height is its intensity, and degenerate ones add up."""
    apart = np.subtract.outer(at, found.wavenumbers) / _HALF_WIDTH
    return (found.intensities / (1 + apart**2)).sum(axis=-1)


def infrared_plot(found: Vibrations | None, marked: int | None = None, **options: Any) -> Marks:
    """A stem for each mode under a broadened curve. The mode of index `marked` stands out."""
    sketch = Sketch()
    limits = _spectrum_limits(found)
    if found:
        near = np.add.outer(found.wavenumbers, _HALF_WIDTH * np.sinh(np.linspace(-3, 3, 17)))
        grid = np.unique(np.r_[near.ravel(), np.linspace(*limits[0], 40)].round())
        sketch.start("Spectrum", GREY, faint=True)
        for at, height in zip(grid, _envelope(found, grid), strict=True):
            sketch.add(at, height, size=0)
        for index in sorted(range(len(found.modes)), key=lambda index: index == marked):
            at, height = found.wavenumbers[index], found.intensities[index]
            note = f"{at:.0f} cm⁻¹, {height:.1f} km/mol"
            size = 14 if index == marked else 8
            sketch.start(f"Mode {index + 1}", colour(int(index == marked)))
            sketch.add(at, 0, size=0)
            sketch.add(at, height, note, size=size, marker="x" if at < 0 else "circle")
    usual: dict[str, Any] = {"legend": False}
    return sketch.element(("Wavenumber (cm⁻¹)", "Intensity (km/mol)"), *limits, **usual | options)


def mode_near(found: Vibrations, x: float, y: float, marked: int | None) -> int:
    """The mode nearest a click on `infrared_plot`. Of several in one place, the next in turn."""
    (left, right), (bottom, top) = _spectrum_limits(found)
    across, up = (found.wavenumbers - x) / (right - left), (found.intensities - y) / (top - bottom)
    distances = np.hypot(across, 0.1 * up)
    near = np.flatnonzero(distances < distances.min() + 1e-3).tolist()
    return int(near[(near.index(marked) + 1) % len(near)] if marked in near else near[0])


def _colours(found: Excitations | None) -> dict[str, str]:
    shown = filter(None, (found, found and found.fci))
    return {each.method.upper(): colour(shade) for each, shade in zip(shown, (0, 7), strict=False)}


def excitation_plot(found: Excitations | None, **options: Any) -> Marks:
    """A stick for each excitation under a broadened curve. FCI's, if known, hang downwards.

    A doubtful one has a hollow head.
    """
    sketch = Sketch()
    shades = _colours(found)
    shown = list(filter(None, (found, found and found.fci)))
    unit, factor = found.unit if found else ("eV", 1.0)
    every = [factor * energy for each in shown for energy in each.energies]
    limits = max(min(every, default=5) - 2, 0), max(every, default=15) + 2
    for each, sign in zip(shown, (1, -1), strict=False):
        name = each.method.upper()
        energies = factor * each.energies
        known = each.oscillator_strengths is not None
        strengths = np.ones(len(energies)) if not known else np.array(each.oscillator_strengths)
        near = np.add.outer(energies, _WIDTH * np.linspace(-3, 3, 19)).round(2)
        grid = np.unique(np.r_[limits, near.ravel()])
        curve = np.exp(-0.5 * (np.subtract.outer(grid, energies) / _WIDTH) ** 2) @ strengths
        sketch.start(name, shades[name], faint=True)
        for at, height in zip(grid, curve, strict=True):
            sketch.add(at, sign * height, size=0)
        for at, height, is_doubtful in zip(energies, strengths, each.doubtful, strict=True):
            sketch.start(name, shades[name])
            sketch.add(at, 0, size=0)
            note = f"{at:.3f} {unit}" + (f", f = {height:.4f}" if known else "")
            if is_doubtful:
                sketch.add(at, sign * height, size=0)
                note += ", doubtful"
            marker = "circle" if sign > 0 else "x"
            sketch.add(at, sign * height, note, size=7, marker=marker, hollow=is_doubtful)
    low, high = sketch.span(1, (0, 1))
    margin = 0.08 * max(high - low, 0.01)
    is_model = found is not None and found.oscillator_strengths is None
    labels = f"Excitation energy ({unit})", "States" if is_model else "Oscillator strength"
    hints = ["FCI's hangs downwards"] if found and found.fci else []
    hints += ["hollow: doubtful"] if found and found.doubt else []
    options["heading"] = "Absorption spectrum" + (f" ({'; '.join(hints)})" if hints else "")
    return sketch.element(labels, limits, (low - margin, high + margin), **options)
