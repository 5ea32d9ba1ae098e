"""The trust-region step in a growing subspace, for a Hessian with very soft directions.

Steihaug's method must precondition with the metric, which needs a floor. Here the two are apart:
the subspace gains the residual of (H + λ metric) s = −g, times an approximate inverse of
that matrix.
"""

import numpy as np

from ...coordinates.rotations import RotationPoint
from ...hessians.matrix_free import ProductQuadratic
from ...numerics.arrays import Vector
from .base import Step
from .subspace import Subspace

_MOST_VECTORS = 150  # Each costs a product, and two vectors of memory.
_FORCING = 0.4  # Smaller takes fewer steps, and more products for each.
THOROUGH = 1e-4  # The forcing term of the convergence test, which must find a faint slope.


class TruncatedQuadratic(ProductQuadratic):
    """Products take the fields' response from integrals that are off by a tolerance."""

    point: RotationPoint
    subspace: Subspace | None = None  # Kept for a retry, and for the step after a convergence test.

    def __init__(self, point: RotationPoint, tolerance: float) -> None:
        """With a `tolerance` of zero, products are exact."""
        super().__init__(point)
        self.tolerance = tolerance
        # No method: through its subspace, the model would then refer to itself and linger.
        self.apply = point.truncated_product(tolerance) if tolerance else point.product

    def product(self, direction: Vector) -> Vector:
        return self.apply(direction)


class DavidsonSolver:
    """One serves a run. A new step starts from the last."""

    def __init__(self) -> None:
        self._last: list[Vector] = []

    def __call__(self, quadratic: TruncatedQuadratic, radius: float, enough: float = 0.0) -> Step:
        """With `enough`, it goes on until it is known whether that much can be gained,
        but no further than to the boundary.
        """
        point = quadratic.point
        space = self._subspace(quadratic)
        if not space.size:
            return Step(np.zeros_like(space.gradient), 0.0, 0.0)
        shift = 0.0
        while True:
            step = space.solve(radius, shift)
            shift, decrease = step.multiplier, step.decrease
            # Truncated products are not quite symmetric, which leaves a part inside the subspace.
            residual = space.outside(space.residual(step.coefficients, with_gradient=True))
            change = point.near_inverse(residual, shift)
            remaining = float(residual @ change)
            if enough:  # What is left may lie along a flat direction, and there gain its slope.
                left = radius * np.sqrt(abs(residual @ point.precondition(residual)))
                done = shift > 0 or not decrease < enough < decrease + left
                done = done or remaining < THOROUGH**2 * decrease
            else:
                done = remaining < _FORCING**2 * decrease
            if done or not space.extend([change]):
                self._last = [step.coefficients @ space.basis]
                return Step(self._last[0], decrease, step.length)

    def _subspace(self, quadratic: TruncatedQuadratic) -> Subspace:
        if quadratic.subspace is None:
            point = quadratic.point
            space = Subspace(quadratic.apply, point.gradient, _MOST_VECTORS, 1e-8, point.metric)
            first = point.gradient, *(point.metric * last for last in self._last)
            space.extend(map(point.precondition, first))
            quadratic.subspace = space
        return quadratic.subspace
