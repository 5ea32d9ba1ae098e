"""Limited-memory BFGS on a sketch of the energy: the descent after each hop."""

from dataclasses import dataclass

import numpy as np

from ..functionals.pair_sketch import SketchPoint
from ..numerics.arrays import Vector

_MEMORY = 24
_MOST_GRADIENTS = 300
_LARGEST_CHANGE = 0.5  # Of any one variable in a step.
_WINDOW = 10  # Steps over which progress is judged.
_SETTLED = 1e-6  # Eh, gained in a window.
_HOPE = 8  # Windows' worth of the present progress that may still come.
_NOISE = 3e-7  # Of a single-precision energy, relative to it.


@dataclass(frozen=True)
class Descent:
    point: SketchPoint
    gradients: int
    settled: bool


class _Inverse:
    """The inverse Hessian in the compact form of Byrd, Nocedal and Schnabel."""

    def __init__(self, size: int) -> None:
        self._steps, self._changes = np.zeros((2, _MEMORY, size))
        self._inverse = np.zeros((_MEMORY, _MEMORY))  # Of the sᵢᵀyⱼ with i no later than j.
        self._curvatures, self._count = np.zeros(_MEMORY), 0

    def learn(self, step: Vector, change: Vector) -> None:
        slot, curvature = self._count % _MEMORY, step @ change
        if curvature <= 0:
            return
        self._inverse[slot], self._inverse[:, slot] = 0.0, 0.0
        self._inverse[:, slot] = -self._inverse @ (self._steps @ change) / curvature
        self._inverse[slot, slot], self._curvatures[slot] = 1 / curvature, curvature
        self._steps[slot], self._changes[slot], self._count = step, change, self._count + 1

    def __call__(self, gradient: Vector, diagonal: Vector) -> Vector:
        weights = self._inverse @ (self._steps @ gradient)
        first = (gradient - weights @ self._changes) / diagonal
        rest = (self._curvatures * weights - self._changes @ first) @ self._inverse
        return first + rest @ self._steps


def descend(point: SketchPoint, to_beat: float, patience: int) -> Descent:
    """To a minimum, unless `to_beat` is clearly out of reach or unbeaten after `patience` steps."""
    inverse, gains, spent = _Inverse(len(point.gradient)), [], 1
    noise = _NOISE * abs(point.energy)
    while spent < (_MOST_GRADIENTS if point.energy < to_beat else patience):
        # The gradient's own size keeps any one soft variable from limiting the step.
        step = -inverse(point.gradient, point.diagonal + abs(point.gradient))
        step *= min(1.0, _LARGEST_CHANGE / (abs(step).max() + 1e-300))
        for _ in range(5):
            trial, spent = point.moved(step), spent + 1
            slope, gain = -step @ point.gradient, point.energy - trial.energy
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
            if recent < _SETTLED:
                return Descent(point, spent, True)
            if point.energy - _HOPE * recent > to_beat:
                break
    return Descent(point, spent, False)
