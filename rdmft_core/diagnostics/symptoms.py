"""What can hold a run up, each read from its history alone.

benchmarks/convergence.py measures how often these thresholds find a cause, and a false one.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..analysis.minima import SAME_MINIMUM
from ..numerics.arrays import Vector
from .descent import PLATEAU, Descent, size, stretches

_HOLES_NEED = 0.1  # A step in x. With less, a hole hardly shrinks.
_COLLAPSED = 0.02  # A trust radius.
_SLOW = 5.0  # Iterations for each tenfold gain. Newton's method under EBI takes 2.3.
_SHORTEST_TAIL = 15
_FAR = 0.1  # Radians, roughly.
_GENTLE = 2e-3  # Eh, in all and for each radian.
_LOW_A = 0.3
_HIGH_A = 0.7


@dataclass(frozen=True)
class Symptom:
    part: slice  # Where it shows best.
    lost: float  # The iterations that it accounts for, in the whole run. They rank the findings.
    evidence: str  # Finishes "In iterations 20 to 31 …".
    suggestion: dict[str, Any] = field(default_factory=dict)  # A remedy that the data imply.


def _hole_shares(run: Descent) -> Vector:
    return np.array(
        [it.budget.holes / (it.budget.total or 1.0) if it.budget else 0.0 for it in run.history]
    )


def _starved_stretches(run: Descent) -> list[slice]:
    is_starved = run.on_plateau & (_hole_shares(run) > 0.6) & (run.length < _HOLES_NEED)
    return stretches(is_starved, PLATEAU - 2)


def starved_holes(run: Descent) -> Symptom | None:
    if not (parts := _starved_stretches(run)):
        return None
    part = max(parts, key=size)
    return Symptom(
        part,
        # It ranks above the small radius and the rejections that come with it.
        3.0 * sum(map(size, parts)),
        f"the error stayed near {np.median(run.error[part]):.0e} Eh: "
        f"{100 * np.median(_hole_shares(run)[part]):.0f} % of it lay in the holes (2 − n) of "
        f"nearly full orbitals, and steps of {np.median(run.length[part]):.0e} were too short to "
        "fill them",
    )


def collapsed_radius(run: Descent) -> Symptom | None:
    is_held = run.on_plateau & run.at_the_radius & (run.radius < _COLLAPSED)
    if not (parts := stretches(is_held, PLATEAU)):
        return None
    part = max(parts, key=size)
    return Symptom(
        part,
        sum(map(size, parts)),
        f"poor predictions had shrunk the trust radius from {run.radius[: part.stop].max():.2g} to "
        f"{run.radius[part].min():.0e}, and the energy fell by only {run.gain(part):.1e} Eh",
    )


def rejected_steps(run: Descent) -> Symptom | None:
    """The stretch with the largest excess of rejections over one step in four."""
    totals = np.r_[0, np.cumsum(run.rejected - 0.25)]
    stop = int((totals - np.minimum.accumulate(totals)).argmax())
    part = slice(int(totals[: stop + 1].argmin()), stop)
    count = int(run.rejected[part].sum())
    if count < 6 or count < size(part) / 3:
        return None
    evidence = f"{count} of {size(part)} steps were rejected, as the energy rose"
    taken = run.length[part][~run.rejected[part]]
    suggestion = {}
    if part.start <= 1 and (usual := np.median(taken) if len(taken) else run.radius[stop - 1]) > 0:
        suggestion["initial_radius"] = max(float(f"{usual:.0e}"), 1e-6)
    return Symptom(part, count, evidence, suggestion)


def saddle(run: Descent, needs_escape: bool = False) -> Symptom | None:
    """A plateau with too little slope for the fall that follows, and a slope that then grows.

    In a flat valley that happens too, and only an escape proves a saddle point.
    """
    found = []
    for part in stretches(run.on_plateau, PLATEAU):
        flattest = part.start + int((run.gradient[part] / run.error[part]).argmin())
        slope = run.gradient[flattest]
        fall = run.energy[flattest] - run.energy[-1]
        budget = run.history[flattest].budget
        has_escaped = any(it.kind == "escape" for it in run.history[part.start : part.stop + 1])
        has_slid = slope < fall and run.gradient[flattest:].max() > 5 * slope
        is_foreseen = budget is not None and budget.total > fall / 3
        if has_escaped or (has_slid and not is_foreseen and not needs_escape):
            evidence = (
                f"the run lingered near a saddle point: the gradient fell to {slope:.0e}, and the "
                f"energy then by another {fall:.0e} Eh"
            )
            near = np.flatnonzero(abs(np.log2(run.error / run.error[flattest])) < 1)
            stay = slice(int(near[0]), int(near[-1]) + 1)
            if size(stay) >= PLATEAU:
                found.append(Symptom(stay, 1.5 * size(stay), evidence))
    return max(found, key=lambda symptom: symptom.lost, default=None)


def flat_valley(run: Descent) -> Symptom | None:
    """A plateau over which the run travels far, though its slope is gentle."""
    travelled = np.cumsum(np.nan_to_num(run.length) * ~run.rejected)
    valleys = []
    for plateau in stretches(run.on_plateau, _SHORTEST_TAIL):
        for first in range(plateau.start, plateau.stop - _SHORTEST_TAIL + 1):
            part = slice(first, plateau.stop)  # Without the steep way down into the valley.
            distance = travelled[part][-1] - travelled[first]
            if distance > _FAR and run.gain(part) < _GENTLE * min(distance, 1):
                valleys.append((part, distance))
                break
    if not valleys:
        return None
    part, distance = max(valleys, key=lambda valley: size(valley[0]))
    evidence = (
        f"the run followed a flat valley: steps that add up to {distance:.2g} lowered the energy "
        f"by only {run.gain(part):.1e} Eh"
    )
    # It ranks above the small radius and the rejections that come with it.
    return Symptom(part, 2.0 * sum(size(part) for part, _ in valleys), evidence)


def oscillating_prefactor(run: Descent) -> Symptom | None:
    """Swings between low and high. The reset at a restart is none."""
    swings = []
    is_high = False
    for place, (before, it) in enumerate(pairwise(run.history), 1):
        if it.prefactor is None or it.macro_iteration != before.macro_iteration:
            is_high = False
        elif it.prefactor < _LOW_A if is_high else it.prefactor > _HIGH_A:
            is_high = not is_high
            swings.append((place, is_high))
    if sum(not rose for _, rose in swings) < 2:
        return None
    part = slice(swings[0][0], swings[-1][0] + 1)
    if size(part) < _SLOW * run.decades(part):
        return None
    evidence = f"A swung {len(swings)} times between below {_LOW_A} and above {_HIGH_A}"
    return Symptom(part, len(swings) / 10, evidence)  # It is mostly an effect, so it ranks last.


def slow_tail(run: Descent) -> Symptom | None:
    """The longest end of the run that is slow, and straight on a log scale."""
    logarithms = np.log10(run.error)
    count = len(logarithms)
    # A staircase can look straight from afar, but its plateaus have causes of their own.
    plateaus = _starved_stretches(run)
    if stay := saddle(run):
        plateaus.append(stay.part)
    earliest = max((plateau.stop for plateau in plateaus), default=0)
    for first in range(earliest, count - _SHORTEST_TAIL, max(1, count // 200)):
        part = slice(first, count)
        decades = run.decades(part)
        if size(part) > _SLOW * decades and _is_straight(logarithms[part]):
            if not run.history[first].budget:  # Then only the energy is known, and not its error.
                evidence = (
                    f"the energy fell at a steady, slow rate, by {run.gain(part):.1e} Eh in all"
                )
            elif decades < 0.5:
                evidence = f"the error stayed near {run.error[first]:.0e} Eh"
            else:
                evidence = (
                    f"the error fell only linearly, tenfold in every {size(part) / decades:.0f} "
                    "iterations"
                )
            # Below the causes that explain the same iterations.
            return Symptom(part, 0.5 * (size(part) - 2 * decades), evidence)
    return None


def _is_straight(logarithms: Vector) -> bool:
    places = np.arange(len(logarithms))
    line = np.polyval(np.polyfit(places, logarithms, 1), places)
    return bool(abs(logarithms - line).max() < 1)


def discontinuity(run: Descent) -> Symptom | None:
    """Steps that were refused at the edge of a class of orbitals, however short they were."""
    is_refused = run.rejected & [it.kind == "reclassified" for it in run.history]
    places = np.flatnonzero(is_refused & (np.fmin(run.radius, run.length) < _COLLAPSED))
    if len(places) < 4:
        return None
    shortest = places[np.fmin(run.radius, run.length)[places].argmin()]
    jump = run.history[shortest].energy - run.energy[shortest]
    return Symptom(
        slice(int(places[0]), int(places[-1]) + 1),
        4.0 * (places[-1] - places[0]),  # It causes the small radius and the rejections.
        f"{len(places)} steps were rejected where a weak orbital overtakes a strong one, as the "
        f"energy jumps there by {jump:.0e} Eh",
    )


def rival_minimum(run: Descent, lowest: float) -> Symptom | None:
    """A first descent that was wasted, as a later start went to the energy `lowest`."""
    above = run.energy[-1] - lowest
    if above < SAME_MINIMUM or discontinuity(run):  # A jump is no minimum.
        return None
    evidence = f"the run made for a rival minimum, and a later start ended {above:.1e} Eh lower"
    return Symptom(slice(0, len(run.history)), 2.5 * len(run.history), evidence)


SYMPTOMS: dict[str, Callable[[Descent], Symptom | None]] = {
    "starved-holes": starved_holes,
    "collapsed-radius": collapsed_radius,
    "rejected-steps": rejected_steps,
    "saddle": saddle,
    "oscillating-prefactor": oscillating_prefactor,
    "slow-tail": slow_tail,
    "discontinuity": discontinuity,
}
# For a functional that is not separable. It has no error budget, and A follows other steps.
GENERAL_SYMPTOMS: dict[str, Callable[[Descent], Symptom | None]] = {
    "flat-valley": flat_valley,
    "collapsed-radius": collapsed_radius,
    "rejected-steps": rejected_steps,
    "saddle": partial(saddle, needs_escape=True),
    "slow-tail": slow_tail,
    "discontinuity": discontinuity,
}
