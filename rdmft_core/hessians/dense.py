"""Models in the paper's coordinates, each as a matrix and as an operator."""

import copy
import weakref
from abc import abstractmethod
from typing import Self

from ..coordinates.chart import PARAMETRISATIONS, ChartPoint
from ..functionals.base import Expansion
from ..numerics.arrays import Matrix, Vector
from ..registry import Choice, Feature
from ..runtime.lazy import lazy
from ..settings import Settings
from .base import HESSIANS, IN_THE_PAPER, DenseQuadratic, HessianModel, Quadratic
from .operator import Operator
from .spectral import SpectralCheap, SpectralExact
from .woodbury import Woodbury

EVERYTHING = slice(None)


def lifted(point: ChartPoint, hessian: Matrix) -> Matrix:
    """Give unit curvature, in place, to the changes that do nothing.

    Left at zero, round-off would send the step along them.
    """
    idle = point.chart.idle_rotations
    hessian[: point.size, : point.size] += point.chart.idle
    hessian[idle] = hessian[:, idle] = 0
    hessian[idle, idle] = 1
    return hessian


class DenseModel(HessianModel[ChartPoint]):
    is_exact = False

    def __init_subclass__(cls) -> None:
        """A subclass with a matrix of its own must not inherit another matrix's products."""
        if {"hessian", "matrix"} & set(vars(cls)) and "operator" not in vars(cls):
            cls.operator = DenseModel.operator  # type: ignore[method-assign]
            cls.woodbury = DenseModel.woodbury  # type: ignore[method-assign]

    def __init__(self, settings: Settings) -> None:
        self._chart_at = PARAMETRISATIONS[settings.parametrisation].build
        self.coupling = settings.coupling
        self._cached: tuple[ChartPoint, slice, ModelQuadratic] | None = None

    @abstractmethod
    def hessian(self, point: ChartPoint) -> Matrix:
        """B, as a new array."""

    def operator(self, point: ChartPoint) -> Operator | None:
        """B without its matrix. None if products are best taken with the matrix."""
        return None

    def woodbury(self, point: ChartPoint) -> Woodbury | None:
        """B in a form that can be inverted, if it has one."""
        return None

    def centre(self, expansion: Expansion) -> ChartPoint:
        return ChartPoint(expansion, self._chart_at(expansion))

    def matrix(self, point: ChartPoint) -> Matrix:
        """B, less the coupling block if that is switched off."""
        matrix = self.hessian(point)
        if not self.coupling:
            matrix[: point.size, point.size :] = matrix[point.size :, : point.size] = 0
        return matrix

    def quadratic(self, point: ChartPoint, block: slice = EVERYTHING) -> "ModelQuadratic":
        if self._cached is None or self._cached[:2] != (point, block):
            self._cached = None  # Frees the old matrices before the new ones are built.
            self._cached = point, block, ModelQuadratic(weakref.proxy(self), point, block)
        return self._cached[2]

    def invalidate(self) -> None:
        """B has changed although the point may not have."""
        self._cached = None

    def snapshot(self) -> Self:
        twin = copy.copy(self)
        twin.invalidate()
        return copy.deepcopy(twin)


class ModelQuadratic(Quadratic):
    """A model about one point, until it next learns. It offers the matrix and the operator."""

    def __init__(self, model: DenseModel, point: ChartPoint, block: slice) -> None:
        self._model = model
        self._point = point
        self.block = block
        self.gradient = point.gradient[block]
        self.is_exact = model.is_exact
        # Whether there is a symmetry that a step's error would break, and B not restore.
        self.keeps_symmetry = not model.is_exact and point.expansion.rdm.is_degenerate
        self.variables = len(point.gradient)  # Those outside the block too.

    @lazy
    def dense(self) -> DenseQuadratic:
        point, block = self._point, self.block
        matrix = lifted(point, self._model.matrix(point))[block, block]
        return DenseQuadratic(self.gradient, matrix, None if block.start else point.chart)

    @property
    def matrix(self) -> Matrix:
        return self.dense.matrix

    @property
    def eigen(self) -> tuple[Vector, Matrix]:
        return self.dense.eigen

    @lazy
    def operator(self) -> Operator:
        point, model = self._point, self._model
        whole = model.operator(point)
        if whole is None:
            return Operator.of_matrix(self.dense.matrix, 0 if self.block.start else point.size)
        whole = whole.lifted(point)
        if self.block == EVERYTHING:
            return whole if model.coupling else whole.uncoupled()
        return whole.for_rotations() if self.block.start else whole.for_occupations()

    @lazy
    def woodbury(self) -> Woodbury | None:
        is_whole = self.block == EVERYTHING and self._model.coupling
        return self._model.woodbury(self._point) if is_whole else None

    def product(self, direction: Vector) -> Vector:
        return self.operator @ direction


class Exact(DenseModel):
    is_exact = True
    in_spectral_coordinates = SpectralExact
    usual_iterations = (22.0, 0.1)

    def hessian(self, point: ChartPoint) -> Matrix:
        return point.hessian()

    def operator(self, point: ChartPoint) -> Operator | None:
        """Each product is a Fock build."""
        if not point.expansion.has_quick_products:
            return None
        cheap = point.expansion.cheap
        return Operator.in_chart(point, point.expansion.product, cheap.corner, cheap.diagonal)


class Cheap(DenseModel):
    in_spectral_coordinates = SpectralCheap
    usual_iterations = (30.0, 3.0)

    def hessian(self, point: ChartPoint) -> Matrix:
        return point.cheap_hessian()

    def operator(self, point: ChartPoint) -> Operator:
        cheap = point.expansion.cheap
        return Operator.in_chart(point, cheap.product, cheap.corner, cheap.diagonal)


HESSIANS.add(
    Choice(
        "exact",
        "Exact",
        "The full Hessian: few iterations, each one costly.",
        Exact,
        provides=(Feature.DENSE, Feature.EXACT, Feature.ANY_COORDINATES),
        group=IN_THE_PAPER,
    ),
    Choice(
        "cheap",
        "Cheap",
        "Only the part that comes with the gradient. Starts well, may stall.",
        Cheap,
        provides=(Feature.DENSE, Feature.PRODUCTS, Feature.ANY_COORDINATES),
        group=IN_THE_PAPER,
    ),
)
