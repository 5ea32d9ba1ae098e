"""A parametrisation made from a user's function n(x), which is differentiated by jets."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..density.jet import Jet
from ..errors import InputError
from ..numerics.arrays import Vector
from .other_shapes import Periodic
from .shifted import Shape

_NEAREST = 1e-15  # n stays this far from 0, where its root has no derivative.
_REACHED = 1e-6  # How near to 0 and to 1 the function must come.
_GRID = np.sinh(np.linspace(-20, 20, 8001))  # Fine near zero, and wide enough for arctan's tails.


class _OwnShape(Shape):
    def __init__(self, occupation: Callable[[Any], Any], bottom: float, top: float) -> None:
        self._occupation = occupation
        self.bottom = bottom
        self.top = top
        self.tail = max(-bottom, top)

    def _inside(self, shifted: Vector) -> Vector:
        return np.asarray(np.clip(shifted, self.bottom, self.top))

    def angles(self, shifted: Vector) -> Vector:
        filled = np.clip(self._occupation(self._inside(shifted)), _NEAREST, 1)
        return np.asarray(np.arctan2(np.sqrt(filled), np.sqrt(1 - filled)))

    def roots(self, shifted: Vector) -> tuple[Vector, Vector, Vector]:
        x = self._inside(shifted)
        filled = self._occupation(Jet.of_one_variable(x, np.ones_like(x), np.zeros_like(x)))
        root = Jet(np.maximum(filled.value, _NEAREST), filled.first, filled.second) ** 0.5
        return root.value, root.first[0], root.second[0, 0]

    def variables(self, angles: Vector) -> Vector:
        """By bisection, on a scale that suits slow tails too."""
        low, high = (np.full(len(angles), np.arcsinh(end)) for end in (self.bottom, self.top))
        for _ in range(60):
            middle = (low + high) / 2
            is_short = self.angles(np.sinh(middle)) < angles
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        return np.asarray(np.sinh(high))


class _OwnPeriodic(_OwnShape, Periodic):
    def _inside(self, shifted: Vector) -> Vector:
        return shifted


def own_shape(occupation: Callable[[Any], Any]) -> Shape:
    """On the branch nearest to x = 0 along which the function rises from 0 to 1."""
    with np.errstate(all="ignore"):
        values = np.asarray(occupation(_GRID), dtype=float)
    if values.shape != _GRID.shape:
        raise InputError("The function must give one occupation for each x in an array.")
    first, last = _rising_branch(values)
    is_periodic = _turns_back(values, first, last)
    if is_periodic:
        bottom, top = _extremum(occupation, first, 1), _extremum(occupation, last, -1)
    else:
        bottom, top = _GRID[first], _GRID[last]
    _check_range(np.append(values, occupation(np.array([bottom, top]))))
    shape = (_OwnPeriodic if is_periodic else _OwnShape)(occupation, bottom, top)
    shape.roots(shape.variables(np.array([0.7])))  # A function that jets lack is refused now.
    return shape


def _rising_branch(values: Vector) -> tuple[int, int]:
    """Its first and last place on the grid. It is followed both ways from where it passes ½."""
    crossings = np.flatnonzero((values[:-1] < 0.5) & (values[1:] >= 0.5))
    if not len(crossings):
        raise InputError("The occupation must rise from 0 to 1, and this one never rises past ½.")
    first = last = int(crossings[abs(_GRID[crossings]).argmin()])
    while first > 0 and values[first] > _NEAREST and values[first - 1] < values[first]:
        first -= 1
    end = len(values) - 1
    while last < end and values[last] < 1 - _NEAREST and values[last + 1] > values[last]:
        last += 1
    return first, last


def _turns_back(values: Vector, first: int, last: int) -> bool:
    """Whether it does so beyond both ends, as sin² does, in place of levelling off."""
    before = values[max(first - 3, 0)]
    after = values[min(last + 3, len(values) - 1)]
    return bool(before > values[first] + _REACHED and after < values[last] - _REACHED)


def _check_range(values: Vector) -> None:
    lowest, highest = np.nanmin(values), np.nanmax(values)
    if abs(lowest) > _REACHED or abs(highest - 1) > _REACHED:
        raise InputError(
            "The occupation, per spin, must rise from 0 to 1. "
            f"This one goes from {lowest:.3g} to {highest:.3g}."
        )


def _extremum(occupation: Callable[[Any], Any], near: int, sign: int) -> float:
    """The x of the minimum (`sign` 1) or maximum (−1) beside that place on the grid."""
    places = np.linspace(_GRID[near - 1], _GRID[near + 1], 20_001)
    return float(places[(sign * occupation(places)).argmin()])
