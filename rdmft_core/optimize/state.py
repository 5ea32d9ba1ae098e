"""The state of the optimiser, and one trust-region step from it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import registry
from ..coordinates.base import Point
from ..functionals.base import Expansion
from ..hessians.base import HessianModel
from ..registry import Registry
from ..settings import Settings
from .family import family_of, model_type, step_solver
from .steps.base import StepSolver

_LARGEST_RADIUS = 16.0  # Every variable is an angle or saturates, so longer steps gain nothing.
_SMALLEST_RADIUS = 1e-12  # A shorter step is lost in round-off.
_RADIUS_AT_A_MINIMUM = 0.02  # After a hop. A full radius would spend its first steps shrinking.
_PATIENCE = 25  # Iterations without progress before the optimiser counts as stuck.


@dataclass(frozen=True)
class Trial:
    point: Point
    accepted: bool
    kind: str  # As in `Iteration`.
    length: float = 0.0


def round_off(energy: float) -> float:
    """How much two evaluations of the same energy can differ."""
    return 1e-14 * max(1.0, abs(energy))


def check_finite(point: Point) -> None:
    if not math.isfinite(point.energy + point.gradient_norm):
        raise FloatingPointError("the energy or its gradient is not finite")


class Progress:
    """Counts iterations since the energy last fell by `gain` or the gradient last halved."""

    def __init__(self, point: Point, gain: float) -> None:
        self._gain = gain
        self.idle = 0
        self._energy = point.energy
        self._gradient_norm = point.gradient_norm

    def note(self, point: Point) -> None:
        self.idle += 1
        if (
            point.energy < self._energy - self._gain
            or point.gradient_norm < self._gradient_norm / 2
        ):
            self._energy = point.energy
            self._gradient_norm = point.gradient_norm
            self.idle = 0


class OptimiserState:
    """The best point, the trust radius and the parts of the method. A procedure moves it on."""

    take: Callable[[Trial], None]  # For a procedure that cannot yield its trials. The loop sets it.

    def __init__(self, start: Expansion, settings: Settings) -> None:
        self.macro_iteration = 0
        self.refit(settings, start)

    def refit(self, settings: Settings, at: Expansion) -> None:
        """Go on from `at` by the method of these settings."""
        self.settings = settings = settings.effective()
        self.model: HessianModel[Any] = model_type(settings)(settings)
        self.solver: StepSolver = step_solver(settings)
        self.test = family_of(settings).test(settings, self.model)
        self.point: Point = self.model.centre(at)
        self.negligible = max(0.02 * settings.energy_tol, round_off(at.energy))
        self.begin()

    def begin(self) -> None:
        """Start a phase: a full radius and fresh patience."""
        self.radius: float = self.settings.initial_radius
        self._progress = Progress(self.point, self.negligible)

    def restart(self) -> None:
        """Start a new macro-iteration, which also resets the Hessian model."""
        self.macro_iteration += 1
        self.model.reset()
        self.begin()

    def jump(self, expansion: Expansion, length: float = 0.0) -> Trial:
        """Restart from a 1-RDM found some other way."""
        self.point = self.model.centre(expansion)
        self.restart()
        return Trial(self.point, True, "escape", length)

    def hop(self, expansion: Expansion, kind: str) -> Trial:
        """Move to a 1-RDM from the hops between pairings, if it is lower."""
        point = self.model.centre(expansion)
        if is_lower := point.energy < self.point.energy - self.negligible:
            self.point = point
            self.begin()
            self.radius = min(self.radius, _RADIUS_AT_A_MINIMUM)
        return Trial(point, is_lower, kind)

    def offer(self, point: Point, kind: str, length: float) -> Trial:
        """Keep the point if it is the best so far. For a procedure with no trust region."""
        check_finite(point)
        self.radius = math.inf
        noise = round_off(point.energy)
        is_level = abs(point.energy - self.point.energy) <= noise
        is_better = point.energy < self.point.energy
        if is_level:  # The energy cannot tell them apart.
            is_better = point.gradient_norm < self.point.gradient_norm
        if point.expansion.branch != self.point.expansion.branch:
            kind = "reclassified"
        if is_better:
            self.point = point
        self._progress.note(self.point)
        return Trial(point, is_better, kind, length)

    @property
    def stuck(self) -> bool:
        return self.radius < _SMALLEST_RADIUS or self._progress.idle >= _PATIENCE

    def attempt(self, kind: str = "joint", block: slice = slice(None)) -> Trial:
        """Try one step in the variables `block`, and adjust the radius by how the model did."""
        point = self.point
        quadratic = self.model.quadratic(point, block)
        step = self.solver(quadratic, self.radius)
        vector = np.zeros_like(point.gradient)
        vector[block] = step.vector
        trial = point.moved(vector)
        check_finite(trial)
        self.model.update(point, trial, vector)
        if step.length > 0.9 * self.radius:
            trial = self.model.corrected(trial, point.energy - 0.75 * step.decrease)

        noise = round_off(point.energy)
        ratio = (point.energy - trial.energy + noise) / (max(step.decrease, 0.0) + noise)
        if ratio < 0.25:
            self.radius = min(self.radius, step.length) / 4
        elif ratio > 0.75 and step.length > 0.9 * self.radius:
            self.radius = min(2 * self.radius, _LARGEST_RADIUS)
        if ratio > 0:
            self.point = trial
        self._progress.note(self.point)
        if trial.expansion.branch != point.expansion.branch:
            kind = "reclassified"
        return Trial(trial, ratio > 0, kind, step.length)


def while_progressing(
    state: OptimiserState, macro_iteration: Callable[[], Iterator[Trial]], patience: int
) -> Iterator[Trial]:
    """Repeat macro-iterations, until `patience` of them in a row have gained next to nothing."""
    idle = 0
    energy = state.point.energy
    while True:
        yield from macro_iteration()
        idle += 1
        if state.point.energy < energy - state.negligible:
            idle = 0
            energy = state.point.energy
        if idle == patience:
            return
        state.restart()


Procedure = Callable[[OptimiserState], Iterator[Trial]]  # It ends only when it stalls.
PROCEDURES: Registry[Procedure] = registry.PROCEDURES
