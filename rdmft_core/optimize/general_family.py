"""The matrix-free model and the convergence test for a functional that is not separable.

An exact product costs as much as a gradient here, so both work with truncated factors.
"""

from functools import lru_cache, partial
from typing import cast

import numpy as np

from ..coordinates.rotations import RotationPoint
from ..functionals.general import GeneralExpansion
from ..hessians.base import HessianModel
from ..hessians.matrix_free import MatrixFree
from ..settings import Settings
from ..system.hamiltonian import FINEST_MODEL
from .convergence import DOWNWARDS, PROBE_RADIUS, ConvergenceTest, Probe
from .lanczos import softest_direction
from .steps.davidson import DavidsonSolver, TruncatedQuadratic

_LOOSEST_MODEL = 1e-3  # Eh.
# Of the gradient. A looser model is cheaper, but feigns ways down a flat valley.
_MODEL_ERROR = 0.1
_MODELS = 1e-5, FINEST_MODEL, 0.0  # Eh: the errors of the factors that the test tries in turn.


class TruncatedProducts(HessianModel[RotationPoint]):
    usual_iterations = MatrixFree.usual_iterations

    def __init__(self, settings: Settings | None = None) -> None:
        self._quadratic: TruncatedQuadratic | None = None
        self._tolerance = _LOOSEST_MODEL

    def centre(self, expansion: GeneralExpansion) -> RotationPoint:
        return RotationPoint(expansion)

    def quadratic(self, point: RotationPoint, block: slice = slice(None)) -> TruncatedQuadratic:
        if self._quadratic is None or self._quadratic.point is not point:  # Else a retry.
            self._quadratic = None  # Frees the old one first.
            allowed = max(_MODEL_ERROR * point.gradient_norm, FINEST_MODEL)
            needed = 10 ** np.ceil(np.log10(allowed))
            self._tolerance = min(self._tolerance, needed)  # Accuracy follows the gradient.
            self._quadratic = TruncatedQuadratic(point, self._tolerance)
        return self._quadratic

    def corrected(self, trial: RotationPoint, expected: float) -> RotationPoint:
        """Where the valley of low energy curves, a straight step leaves its floor and the energy
        rises. A short second step then brings the point back down.

        That is tried only if the slope at `trial` can explain why its energy is above `expected`.
        """
        size = trial.gradient @ trial.precondition(trial.gradient)
        if not 0 < trial.energy - expected < size:
            return trial
        step = DavidsonSolver()(TruncatedQuadratic(trial, _LOOSEST_MODEL), 2 * size**0.5)
        return min(trial, trial.moved(step.vector), key=lambda point: point.energy)

    def reset(self) -> None:
        self._quadratic = None
        self._tolerance = _LOOSEST_MODEL


class GeneralTest(ConvergenceTest[RotationPoint]):
    coordinates = RotationPoint

    def _probed(self, point: RotationPoint, is_runs_own: bool) -> Probe | None:
        """A truncated model finds the two directions, and the exact Hessian must confirm them."""
        model = lru_cache(maxsize=1)(partial(self._truncated, point, is_runs_own))
        solver = DavidsonSolver()
        for tolerance in _MODELS:
            newton = solver(model(tolerance), PROBE_RADIUS, enough=self._allowed)
            if (settled := self._is_settled(point, newton, is_runs_own)) is None:
                return None
            step = newton.vector
            scale = max(self._allowed, newton.decrease)
            gain = -step @ (point.gradient + 0.5 * point.product(step))
            if abs(gain - newton.decrease) < 0.1 * scale:
                break
        for tolerance in _MODELS:
            # This takes a hundred products, so a finer model than it needs would cost seconds.
            if (quadratic := model(tolerance)).tolerance < tolerance:
                quadratic = TruncatedQuadratic(point, tolerance)
            curvature, direction = softest_direction(point, quadratic.product, DOWNWARDS)
            if curvature == np.inf:
                break
            error = direction @ point.product(direction) - curvature
            if abs(error) < 0.2 * abs(curvature - DOWNWARDS):
                break
        return bool(settled), curvature, direction

    def _truncated(
        self, point: RotationPoint, is_runs_own: bool, tolerance: float
    ) -> TruncatedQuadratic:
        """The run's own model if it is fine enough, so that the next step reuses the work."""
        if is_runs_own:
            own = cast(TruncatedProducts, self._model).quadratic(point)
            if own.tolerance <= tolerance:
                return own
        return TruncatedQuadratic(point, tolerance)
