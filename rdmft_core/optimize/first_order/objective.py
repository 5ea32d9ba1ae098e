"""The energy as a plain function of one flat vector, for any optimiser.

The solvers here centre their coordinates anew after each step. Other optimisers expect a fixed
origin, so the orbitals are C₀ exp(X), and the derivatives of exp enter by the chain rule.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import expm_frechet

from ...coordinates.chart import ChartPoint
from ...coordinates.shifted import ShiftedChart
from ...errors import InputError
from ...numerics.arrays import Array, Matrix, Vector, norm
from ...runtime.lazy import lazy
from ...runtime.machine import check_memory, memory_budget
from ...runtime.progress import raise_if_cancelled
from ..state import OptimiserState, Trial

_LARGEST_MATRIX = 8000  # Variables: half a gigabyte. Beyond, each product takes a build instead.
_REMEMBERED = 4  # Points. An optimiser comes back to the last that it accepted.


class Motionless(BaseException):
    """An optimiser has stopped moving. It is no `Exception`, which that optimiser might catch."""


@dataclass(eq=False)
class _Evaluation:
    """The energy about x, in the coordinates that are centred there."""

    point: ChartPoint
    generators: Array  # X, by block.
    rotation: Array  # exp(X).

    @lazy
    def hessian(self) -> Matrix:
        return self.point.hessian()

    def forward(self, direction: Vector) -> Vector:
        """A change of x, as a step from `point`."""
        size = self.point.size
        turns = self.point.expansion.rdm.constraints.rotations
        change = _frechet(self.generators, turns.generators(direction[size:]))
        return np.concatenate([direction[:size], turns.upper(self.rotation.mT @ change)])

    def backward(self, covector: Vector) -> Vector:
        """The transpose of `forward`."""
        size = self.point.size
        turns = self.point.expansion.rdm.constraints.rotations
        pulled = _frechet(self.generators.mT, self._by_rotation(covector))
        return np.concatenate([covector[:size], turns.asymmetry(pulled)])

    def diagonal(self) -> Vector:
        """Away from the origin a soft rotation in x has a share of the stiff ones.

        A change of X acts, on average, in the orbitals half way along: those of exp(X/2).
        """
        size = self.point.size
        turns = self.point.expansion.rdm.constraints.rotations
        local = self.point.diagonal()
        shares = turns.exponential(turns.upper(self.generators) / 2) ** 2
        mixed = shares @ abs(turns.generators(local[size:])) @ shares.mT
        return np.concatenate([local[:size], turns.upper(mixed)])

    def bending(self, direction: Vector) -> Vector:
        """The gradient times the second derivative of exp(X) along `direction`."""
        size = self.point.size
        turns = self.point.expansion.rdm.constraints.rotations
        along = turns.generators(direction[size:]).mT
        x = self.generators.mT
        zero = np.zeros_like(x)
        # The corner of exp [[X, M], [0, X]] is exp's derivative along M.
        joined = np.block([[x, self._by_rotation(self.point.gradient)], [zero, x]])
        second = _frechet(joined, np.block([[along, zero], [zero, along]]))
        width = x.shape[-1]
        return np.concatenate([np.zeros(size), turns.asymmetry(second[:, :width, width:].copy())])

    def _by_rotation(self, covector: Vector) -> Array:
        """A derivative by the local rotations, as one by the entries of exp(X)."""
        turns = self.point.expansion.rdm.constraints.rotations
        return np.asarray(self.rotation @ turns.generators(covector[self.point.size :]) / 2)


def _frechet(matrices: Array, directions: Array) -> Array:
    pairs = zip(matrices, directions, strict=True)
    return np.array([expm_frechet(matrix, along, compute_expm=False) for matrix, along in pairs])


class Objective:
    """x lists the occupation variables, then the upper triangle of X for each spin block.

    Each new x is one iteration and one Fock build, whatever is asked there.
    """

    def __init__(
        self, state: OptimiserState, report: Callable[[Trial], None], is_supervised: bool = False
    ) -> None:
        """If it `is_supervised`, it raises `Motionless` at an optimiser that gives no new x."""
        origin = state.point
        assert isinstance(origin, ChartPoint) and isinstance(origin.chart, ShiftedChart)
        self._state = state
        self._report = report
        self._rdm = origin.expansion.rdm
        self._chart = origin.chart
        turns = self._rdm.constraints.rotations
        self._start = self._last = np.concatenate([origin.chart.variables, np.zeros(turns.count)])
        unturned = np.zeros(turns.shape)
        first = _Evaluation(origin, unturned, unturned + np.eye(turns.shape[1]))
        self._known = {self._start.tobytes(): first}
        room = memory_budget(state.settings.max_memory) / (8 * (_REMEMBERED + 3))
        self._keeps_matrices = len(self._start) <= min(_LARGEST_MATRIX, math.sqrt(room))
        self._repeats = 0
        # Enough for conjugate gradients, which ask for a product for each variable.
        self._most_repeats = 200 + 20 * len(self._start) if is_supervised else math.inf

    @property
    def x0(self) -> Vector:
        """The guess."""
        return self._start.copy()

    def fun(self, x: Any) -> float:
        """The energy, in Eh."""
        return self._at(x).point.energy

    def jac(self, x: Any) -> Vector:
        """The gradient."""
        found = self._at(x)
        return found.backward(found.point.gradient)

    def hessp(self, x: Any, p: Any) -> Vector:
        """The exact Hessian times `p`."""
        return self._product(self._at(x), self._vector("p", p))

    def _product(self, found: _Evaluation, direction: Vector) -> Vector:
        raise_if_cancelled()
        step = found.forward(direction)
        image = found.hessian @ step if self._keeps_matrices else found.point.product(step)
        return np.asarray(found.backward(image) + found.bending(direction))

    def hess(self, x: Any) -> Matrix:
        """The exact Hessian. Shifting every occupation variable alike does nothing."""
        found = self._at(x)
        size = len(self._start)
        needed = 8.0 * size**2 * (_REMEMBERED + 3 if self._keeps_matrices else 3)
        what = f"The Hessian of {size} variables"
        check_memory(needed, what, "Use hessp, which stores none.", self._state.settings.max_memory)
        matrix = np.array([self._product(found, column) for column in np.eye(size)])
        return np.asarray((matrix + matrix.T) / 2)

    def diagonal(self, x: Any) -> Vector:
        """The diagonal preconditioner: positive, and near the Hessian's diagonal."""
        return self._at(x).diagonal()

    def _vector(self, name: str, given: Any) -> Vector:
        try:
            vector: Vector = np.array(given, dtype=float) + 0.0  # The sum turns −0 into 0.
        except (TypeError, ValueError):
            raise InputError(f"{name} must be numbers, not a {type(given).__name__}.") from None
        if vector.shape != self._start.shape:
            raise InputError(f"{name} must have the shape {self._start.shape}, not {vector.shape}.")
        if not np.isfinite(vector).all():
            raise InputError(f"{name} must be finite. Has a step been divided by zero?")
        return vector

    def _at(self, given: Any) -> _Evaluation:
        raise_if_cancelled()
        self._repeats += 1  # Until x proves to be a new point.
        if self._repeats > self._most_repeats:
            raise Motionless
        x = self._vector("x", given)
        key = x.tobytes()
        if key in self._known:
            self._known[key] = self._known.pop(key)  # Now the latest.
            return self._known[key]
        self._repeats = 0
        size = len(self._chart.variables)
        turns = self._rdm.constraints.rotations
        chart = self._chart.at(x[:size])
        rotation = turns.exponential(x[size:])
        expansion = self._state.point.expansion.functional.at(
            self._rdm.turned(rotation, chart.angles)
        )
        found = _Evaluation(ChartPoint(expansion, chart), turns.generators(x[size:]), rotation)
        self._known = dict([*self._known.items()][1 - _REMEMBERED :]) | {key: found}
        length = norm(x - self._last)
        self._last = x
        self._report(self._state.offer(found.point, "joint", length))
        return found
