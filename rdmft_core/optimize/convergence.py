"""The test behind the word "Converged".

A small gradient in the paper's coordinates proves little, because erf is flat near full and empty
orbitals. So every mode is judged the same way, in the matrix-free coordinates with the exact
Hessian: a Newton step must have next to nothing to gain, and no direction may curve downwards.
"""

from dataclasses import dataclass

from ..coordinates.base import Point, ScaledPoint
from ..functionals.base import Expansion
from ..hessians.base import HessianModel
from ..hessians.matrix_free import MatrixFree, ProductQuadratic
from ..numerics.arrays import Vector
from ..settings import Settings
from .lanczos import lowest_curvature
from .steps import steihaug_step, truncated_cg

_SAFETY = 0.25  # The Newton estimate must be this far inside the energy tolerance.
_PROBE_RADIUS = 0.3
_THOROUGH = 1e-4
_DOWNWARDS = -1e-4  # Curvature, relative to the metric, that counts as negative.


@dataclass(frozen=True)
class Verdict:
    converged: bool = False
    escape: Expansion | None = None  # Where to go on from, if the point is a saddle.


class Judge:
    def __init__(self, settings: Settings, model: HessianModel) -> None:
        self._gradient_tol, self._allowed = settings.gradient_tol, _SAFETY * settings.energy_tol
        self._model = model.remembering() or MatrixFree()
        self._last: tuple[Point, Verdict] | None = None

    def __call__(self, point: Point) -> Verdict:
        if self._last is None or self._last[0] is not point:
            self._last = point, self._examine(point)
        return self._last[1]

    def _examine(self, point: Point) -> Verdict:
        functional = point.expansion.functional
        if functional.filling.is_unique:
            return Verdict(converged=True)
        if point.gradient_norm >= self._gradient_tol:
            return Verdict()
        scaled = point.scaled()
        if 0.5 * scaled.gradient @ scaled.precondition(scaled.gradient) >= self._allowed:
            return Verdict()
        if functional.convex:
            # Its only saddles are occupations stuck full. J and K do not respond in such a
            # direction, so the products that cost no Fock build can see it.
            quadratic = self._model.quadratic(scaled, slice(None))
            newton = steihaug_step(quadratic, _PROBE_RADIUS)
        else:  # Here nearly flat valleys are common, and only a thorough solve finds their slope.
            quadratic = ProductQuadratic(scaled)
            quadratic.forcing = _THOROUGH
            newton = truncated_cg(quadratic, _PROBE_RADIUS, enough=self._allowed)
        inside = newton.length < 0.9 * _PROBE_RADIUS
        # On the boundary only the slope counts. Curvature is the next test's business.
        settled = (newton.decrease if inside else -scaled.gradient @ newton.vector) < self._allowed
        # A matrix-free run follows negative curvature by itself. The paper's modes may not see it.
        if not settled and (inside or scaled is point):
            return Verdict()
        curvature, direction = lowest_curvature(scaled, quadratic.product, _DOWNWARDS)
        escape = self._downhill(scaled, direction) if curvature < _DOWNWARDS else None
        return Verdict(bool(settled) and escape is None, escape)

    def _downhill(self, point: ScaledPoint, direction: Vector) -> Expansion | None:
        """The best point of a coarse line search, if it gains more than the tolerance."""
        best: Point = point
        for length in (0.004, 0.016, 0.06, 0.25, 1.0):
            trial = min(
                (point.moved(s * length * direction) for s in (1, -1)), key=lambda p: p.energy
            )
            if trial.energy < best.energy:
                best = trial
            elif trial.energy > best.energy + self._allowed:
                break
        return best.expansion if best.energy < point.energy - self._allowed else None
