"""The trust-region step in a growing subspace, for a Hessian with very soft directions.

Steihaug's method must precondition with the metric, which needs a floor. Here the two are apart:
the subspace gains the residual of (H + λ metric) s = −g, divided by |diagonal| + λ metric.
"""

from typing import Any

import numpy as np

from ..hessians.matrix_free import LOOSEST_MODEL, RoughQuadratic
from ..numerics.arrays import Vector, norm
from .steps import Step, solve_diagonal

_MOST_VECTORS = 150
_FORCING = 0.25
THOROUGH = 1e-4
_SOFTEST = 1e-4  # Curvature, relative to the metric, below which the diagonal tells nothing.


class DavidsonSolver:
    """One serves a run. A retry keeps the subspace, and a new step starts from the last."""

    def __init__(self) -> None:
        self._quadratic: RoughQuadratic | None = None
        self._last: list[Vector] = []

    def __call__(self, quadratic: RoughQuadratic, radius: float, enough: float = 0.0) -> Step:
        """With `enough`, it goes on until it is known whether that much can be gained,
        but no further than to the boundary.
        """
        point, gradient, metric = quadratic.point, quadratic.gradient, quadratic.point.metric
        if quadratic is not self._quadratic:
            self._quadratic, self._size = quadratic, 0
            self._basis, self._images = np.empty((2, _MOST_VECTORS, len(gradient)))
            self._matrix = np.empty((_MOST_VECTORS,) * 2)
            for vector in (gradient, *(metric * last for last in self._last)):
                self._extend(point.precondition(vector))
            if not self._size:
                return Step(np.zeros_like(gradient), 0.0, 0.0)
        shift = 0.0
        while True:
            basis, images = self._basis[: self._size], self._images[: self._size]
            values, vectors = np.linalg.eigh(self._matrix[: self._size, : self._size])
            slopes = basis @ gradient @ vectors
            reduced, shift = solve_diagonal(values, slopes, radius, shift)
            decrease = -float(reduced @ (slopes + 0.5 * values * reduced))
            step = vectors @ reduced @ basis
            residual = gradient + vectors @ reduced @ images + shift * metric * step
            residual -= metric * (basis @ residual @ basis)  # Only round-off lies in the subspace.
            change = point.precondition(residual, point.diagonal + (shift + _SOFTEST) * metric)
            if enough:  # What is left may lie along a flat direction, and there gain its slope.
                left = radius * np.sqrt(abs(residual @ point.precondition(residual)))
                done = shift > 0 or not decrease < enough < decrease + left
                done = done or residual @ change < THOROUGH**2 * decrease
            else:
                done = residual @ change < _FORCING**2 * decrease
            if done or not self._extend(change):
                self._last = [step]
                return Step(step, decrease, norm(reduced))

    def _extend(self, vector: Vector) -> bool:
        """False if it held nothing new, or there is no room."""
        assert self._quadratic
        metric, new = self._quadratic.point.metric, self._size
        basis, original = self._basis[:new], np.sqrt(vector @ (metric * vector))
        for _ in range(2):
            vector = vector - (basis @ (metric * vector)) @ basis
        length = np.sqrt(vector @ (metric * vector))
        if length <= 1e-8 * original or new == _MOST_VECTORS:
            return False
        self._basis[new], self._size = vector / length, new + 1
        self._images[new] = self._quadratic.product(self._basis[new])
        self._matrix[new, : new + 1] = self._basis[: new + 1] @ self._images[new]
        return True


def back_into_the_valley(trial: Any, expected: float) -> Any:
    """A straight step along a flat, curved valley climbs its wall. A short second step comes down.

    It is taken only if the slope at `trial` can explain why its energy is above `expected`.
    """
    size = trial.gradient @ trial.precondition(trial.gradient)
    if not 0 < trial.energy - expected < size:
        return trial
    step = DavidsonSolver()(RoughQuadratic(trial, LOOSEST_MODEL), 2 * size**0.5)
    return min(trial, trial.moved(step.vector), key=lambda point: point.energy)
