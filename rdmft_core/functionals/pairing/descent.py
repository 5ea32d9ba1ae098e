"""Limited-memory BFGS on a surrogate of the energy: the descent after each hop."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...numerics.lbfgs import InverseHessian
from ...runtime.progress import phase
from .surrogate import SOFTEST, SurrogatePoint

_MEMORY = 24  # L-BFGS pairs: more take fewer gradients, at more cost for each.
_LARGEST_CHANGE = 0.5  # Of any one variable in a step.
_WINDOW = 10  # Steps over which progress is judged.
_HOPE = 8  # Windows' worth of the present progress that may still come.
_NOISE = 3e-7  # Of a single-precision energy, relative to it.


@dataclass(frozen=True)
class Descent:
    point: SurrogatePoint
    gradients: int
    settled: bool


@dataclass(frozen=True)
class _Precision:
    softest: float  # The preconditioner's floor, which keeps steps in flat directions finite.
    settled: float  # Eh, gained in a window.
    most_gradients: int  # For a descent that is already the lowest.


_OF_A_HOP = _Precision(SOFTEST, 1e-6, 300)
_OF_A_REFINEMENT = _Precision(1e-7, 1e-8, 500)


def descend(point: SurrogatePoint, to_beat: float, patience: int) -> Descent:
    """To a minimum, unless `to_beat` is clearly out of reach or unbeaten after `patience` steps."""
    with phase("descending") as reached:
        return _descent(point, _OF_A_HOP, reached, to_beat, patience)


def refine(point: SurrogatePoint) -> Descent:
    """From a hop's end, along the flat valleys of the weakest orbitals.

    These curve, so Newton steps in them are short, and each costs as much as thirty of these.
    """
    with phase("refining the lowest minimum") as reached:
        return _descent(point, _OF_A_REFINEMENT, reached)


def _descent(
    point: SurrogatePoint,
    precision: _Precision,
    reached: Callable[[str], None],
    to_beat: float = math.inf,
    patience: int = 0,
) -> Descent:
    inverse = InverseHessian(len(point.gradient), _MEMORY)
    gains = []
    spent = 1
    noise = _NOISE * abs(point.energy)
    while spent < (precision.most_gradients if point.energy < to_beat else patience):
        # The gradient's own size keeps any one soft variable from limiting the step.
        diagonal = point.diagonal.clip(precision.softest) + abs(point.gradient)
        step = -inverse(point.gradient, diagonal)
        step *= min(1.0, _LARGEST_CHANGE / (abs(step).max() + 1e-300))
        for _ in range(5):
            trial = point.moved(step)
            spent += 1
            reached(f"{spent} gradients")
            slope = -step @ point.gradient
            gain = point.energy - trial.energy
            if abs(gain) < noise:  # The slopes at both ends know better.
                gain = 0.5 * (slope - step @ trial.gradient)
            if gain >= 0:
                break
            step = step * np.clip(0.5 * slope / (slope - gain), 0.1, 0.5)
        else:
            return Descent(point, spent, True)
        inverse.learn(step, trial.gradient - point.gradient)
        point = trial
        gains.append(gain)
        if len(gains) >= _WINDOW:
            recent = sum(gains[-_WINDOW:])
            if recent < precision.settled:
                return Descent(point, spent, True)
            if point.energy - _HOPE * recent > to_beat:
                break
    return Descent(point, spent, False)
