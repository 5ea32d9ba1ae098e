"""The test behind the word "Converged".

A small gradient in the paper's coordinates proves little, because erf is flat near full and empty
orbitals. So every mode is judged the same way, in the matrix-free coordinates with the exact
Hessian: a Newton step must have next to nothing to gain, and no direction may curve downwards.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ..coordinates.base import Point, ScaledPoint
from ..functionals.base import Expansion
from ..hessians.base import HessianModel
from ..numerics.arrays import Vector
from ..settings import Settings
from .steps.base import Step

_SAFETY = 0.25  # The Newton estimate must be this far inside the energy tolerance.
PROBE_RADIUS = 0.3  # How far the Newton step may look, which bounds it in a flat valley.
DOWNWARDS = -1e-4  # Curvature, relative to the metric, that counts as negative.
# The second row is for a valley so curved that every step of the first climbs its wall.
_ESCAPE_LENGTHS = (0.004, 0.016, 0.06, 0.25, 1.0), (0.001, 0.002)

Scaled = TypeVar("Scaled", bound=ScaledPoint)
Probe = tuple[bool, float, Vector]  # Whether the slope is spent; the lowest curvature, and where.


@dataclass(frozen=True)
class Verdict:
    converged: bool = False
    escape: Expansion | None = None  # Where to go on from, if the point is a saddle.
    escape_length: float = 0.0


class ConvergenceTest(ABC, Generic[Scaled]):
    """Each family of functional has its own way to probe a point."""

    coordinates: type[Scaled]

    def __init__(self, settings: Settings, model: HessianModel[Any]) -> None:
        self._gradient_tol = settings.gradient_tol
        self._allowed = _SAFETY * settings.energy_tol
        self._model = model
        self._last: tuple[Point, Verdict] | None = None

    def __call__(self, point: Point) -> Verdict:
        if self._last is None or self._last[0] is not point:
            self._last = point, self._examine(point)
        return self._last[1]

    def _examine(self, point: Point) -> Verdict:
        functional = point.expansion.functional
        if functional.constraints.is_unique:
            return Verdict(converged=True)
        if point.gradient_norm >= self._gradient_tol:
            return Verdict()
        scaled = point.in_coordinates(self.coordinates)
        if 0.5 * scaled.gradient @ scaled.precondition(scaled.gradient) >= self._allowed:
            return Verdict()
        probe = self._probed(scaled, is_runs_own=scaled is point)
        if probe is None:
            return Verdict()
        settled, curvature, direction = probe
        escape = self._downhill(scaled, curvature, direction) or self._other_way_down(scaled)
        return escape or Verdict(settled)

    @abstractmethod
    def _probed(self, point: Scaled, is_runs_own: bool) -> Probe | None:
        """None if a Newton step still gains. `is_runs_own`: the run steps in these coordinates."""

    def _other_way_down(self, point: Scaled) -> Verdict | None:
        return None

    def _is_settled(self, point: ScaledPoint, newton: Step, is_runs_own: bool) -> bool | None:
        """Whether the Newton step has next to nothing to gain. None: no, and look no further."""
        inside = newton.length < 0.9 * PROBE_RADIUS
        # On the boundary only the slope counts. Curvature is the next test's business.
        if (newton.decrease if inside else -point.gradient @ newton.vector) < self._allowed:
            return True
        # A matrix-free run follows negative curvature by itself. The paper's modes may not see it.
        return None if inside or is_runs_own else False

    def _downhill(self, point: ScaledPoint, curvature: float, direction: Vector) -> Verdict | None:
        """To the best point of a coarse line search, if it gains more than the tolerance."""
        if curvature >= DOWNWARDS:
            return None
        best: Point = point
        best_length = 0.0
        for lengths in _ESCAPE_LENGTHS:
            for length in lengths:
                sides = (point.moved(sign * length * direction) for sign in (1, -1))
                trial = min(sides, key=lambda side: side.energy)
                if trial.energy < best.energy:
                    best, best_length = trial, length
                elif trial.energy > best.energy + self._allowed:
                    break
            if best.energy < point.energy - self._allowed:
                return Verdict(escape=best.expansion, escape_length=best_length)
        return None
