"""The exact Hessian through its products with vectors, in spectral coordinates."""

from typing import Any

from ..coordinates.base import ScaledPoint
from ..coordinates.spectral import SpectralPoint
from ..functionals.base import Expansion
from ..numerics.arrays import Array, Vector
from ..registry import HESSIANS, Choice
from .base import HessianModel, Quadratic
from .response_memory import ResponseMemory

_MAX_PRODUCTS = 12  # For one step.
_AGREEMENT = 0.2  # Error of the modelled product that is good enough, relative to the gradient.


class ProductQuadratic(Quadratic):
    """Every product is an exact one."""

    def __init__(self, point: ScaledPoint) -> None:
        self.point, self.gradient, self.metric = point, point.gradient, point.metric

    def product(self, direction: Vector) -> Vector:
        return self.point.product(direction)

    def precondition(self, residual: Vector) -> Vector:
        return self.point.precondition(residual)


class RecyclingQuadratic(ProductQuadratic):
    """Products take J and K from the memory, so solving the model costs no Fock build.

    Each proposed step is then put to the exact Hessian, and solved again until the two agree.
    """

    point: SpectralPoint
    forcing = 0.01

    def __init__(self, point: SpectralPoint, memory: ResponseMemory) -> None:
        super().__init__(point)
        self._memory, self._products, self._settled = memory, 0, False
        memory.visit(point.expansion)

    def product(self, direction: Vector) -> Vector:
        return self.point.product_with(self._memory.contract, direction)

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
        contractions = expansion.functional.contract(expansion.rdm.orbitals, changes)
        self._memory.add(changes, contractions)
        return contractions


class MatrixFree(HessianModel):
    usual_iterations = (5.0, 0.02)

    def __init__(self, settings: Any = None) -> None:
        self._memory: ResponseMemory | None = None

    def centre(self, expansion: Expansion) -> ScaledPoint:
        return expansion.scaled()

    def remembering(self) -> "MatrixFree":
        return self

    def quadratic(self, point: Any, block: slice = slice(None)) -> ProductQuadratic:
        if not point.has_linear_response:
            return ProductQuadratic(point)
        self._memory = self._memory or ResponseMemory(point.expansion)
        return RecyclingQuadratic(point, self._memory)

    def update(self, point: Any, trial: Any, step: Vector) -> None:
        if self._memory:
            self._memory.visit(trial.expansion)

    def reset(self) -> None:
        self._memory = None


HESSIANS.add(
    Choice(
        "matrix-free",
        "Matrix-free",
        "Exact Hessian products, never the matrix. The fastest.",
        MatrixFree,
    )
)
