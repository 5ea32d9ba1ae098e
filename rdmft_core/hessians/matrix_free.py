"""The exact Hessian through its products with vectors, in spectral coordinates."""

from ..coordinates.base import ScaledPoint
from ..coordinates.spectral import SpectralPoint
from ..functionals.separable import SeparableExpansion
from ..numerics.arrays import Array, Vector
from ..registry import Choice
from ..settings import Settings
from .base import HESSIANS, OURS, HessianModel, Quadratic
from .response_memory import ResponseMemory

_MAX_PRODUCTS = 12  # For one step.
# The part of its predicted gain that a step must make, or else the next one is checked. Checking
# more often takes fewer iterations, but more builds (benchmarks/convergence.py).
_TRUSTED = 0.25
_USUAL_MISSES = 2  # An easy run has this many, far from its minimum.
# A check on rough integrals costs a third of a gradient. There it already pays after a step
# that leaves this much of the gradient, all of which the model had promised to remove.
_SLOW_DESCENT = 0.2
_AGREEMENT = 0.2  # Error of the modelled product that is good enough, relative to the gradient.


class ProductQuadratic(Quadratic):
    """Every product is an exact one."""

    def __init__(self, point: ScaledPoint) -> None:
        self.point = point
        self.gradient = point.gradient
        self.metric = point.metric

    def product(self, direction: Vector) -> Vector:
        return self.point.product(direction)

    def precondition(self, residual: Vector) -> Vector:
        return self.point.precondition(residual)


class MemoryQuadratic(ProductQuadratic):
    """Products take J and K from the memory, so solving the model costs no Fock build."""

    point: SpectralPoint
    forcing = 0.01

    def __init__(self, point: SpectralPoint, memory: ResponseMemory) -> None:
        super().__init__(point)
        self._memory = memory
        memory.turn_to(point.expansion)

    def product(self, direction: Vector) -> Vector:
        return self.point.product_with(self._memory.contract, direction)


class CheckedQuadratic(MemoryQuadratic):
    """Each proposed step is put to a real build, and solved again until the two agree."""

    _products = 0
    _settled = False

    def improve(self, step: Vector) -> bool:
        if self._settled:
            return False
        modelled = self.product(step)
        error = self.point.product_with(self._build, step) - modelled
        self._products += 1
        size = self.gradient @ self.precondition(self.gradient)
        agree = error @ self.precondition(error) <= _AGREEMENT**2 * size
        self._settled = agree or self._products >= _MAX_PRODUCTS
        return True

    def _build(self, changes: Array) -> Array:
        expansion = self.point.expansion
        is_rough = expansion.functional.hamiltonian.integrals.has_rough_copy
        contractions = expansion.functional.contract(expansion.rdm.orbitals, changes, is_rough)
        self._memory.add(changes, contractions, is_rough)
        return contractions


class MatrixFree(HessianModel[SpectralPoint]):
    """For a separable functional. `optimize/general_family.py` has the other family's."""

    usual_iterations = (5.0, 0.02)

    def __init__(self, settings: Settings | None = None) -> None:
        self._misses = 0
        self._steps_to_check = 0

    def centre(self, expansion: SeparableExpansion) -> SpectralPoint:
        return SpectralPoint(expansion)

    def quadratic(self, point: SpectralPoint, block: slice = slice(None)) -> ProductQuadratic:
        self.memory = self.memory or ResponseMemory(point.expansion)
        return (CheckedQuadratic if self._steps_to_check else MemoryQuadratic)(point, self.memory)

    def update(self, point: SpectralPoint, trial: SpectralPoint, step: Vector) -> None:
        if self.memory:
            curved = point.product_with(self.memory.contract, step)
            self._plan_checks(point, trial, -float(step @ (point.gradient + 0.5 * curved)))
            self.memory.visit(trial.expansion)

    def _plan_checks(self, point: SpectralPoint, trial: SpectralPoint, predicted: float) -> None:
        """A model that keeps being wrong, as in a flat valley, is checked for ever longer."""
        is_check_cheap = point.expansion.functional.hamiltonian.integrals.has_rough_copy
        self._steps_to_check = max(self._steps_to_check - 1, 0)
        if point.energy - trial.energy < _TRUSTED * predicted:
            self._misses += 1
            self._steps_to_check = max(self._misses - _USUAL_MISSES, 1) ** 2
        elif is_check_cheap and trial.gradient_norm > _SLOW_DESCENT * point.gradient_norm:
            self._steps_to_check = max(self._steps_to_check, 1)

    def reset(self) -> None:
        self.memory = None


HESSIANS.add(
    Choice(
        "matrix-free",
        "Matrix-free",
        "Exact Hessian products, never the matrix. The fastest.",
        MatrixFree,
        group=OURS,
    )
)
