"""Hessians held as matrices in the paper's coordinates: the exact one and its cheap part."""

from abc import abstractmethod

from ..arrays import Matrix
from ..coordinates.chart import ChartPoint
from ..functionals.base import Expansion
from ..registry import HESSIANS, Choice
from ..settings import Settings
from .base import DenseQuadratic, HessianModel

EVERYTHING = slice(None)


def lifted(point: ChartPoint, hessian: Matrix) -> Matrix:
    """Give unit curvature, in place, to the changes of x that do nothing.

    Left at zero, round-off would send the step along them.
    """
    hessian[: point.size, : point.size] += point.chart.idle
    return hessian


class DenseModel(HessianModel):
    is_exact = False

    def __init__(self, settings: Settings) -> None:
        self._chart_at = settings.choice("parametrisation").build
        self.coupling = settings.coupling
        self._cached: tuple[ChartPoint, slice, DenseQuadratic] | None = None

    @abstractmethod
    def hessian(self, point: ChartPoint) -> Matrix:
        """B, as a new array."""

    def centre(self, expansion: Expansion) -> ChartPoint:
        return ChartPoint(expansion, self._chart_at(expansion))

    def matrix(self, point: ChartPoint) -> Matrix:
        """B, less the coupling block if that is switched off."""
        matrix = self.hessian(point)
        if not self.coupling:
            matrix[: point.size, point.size :] = matrix[point.size :, : point.size] = 0
        return matrix

    def quadratic(self, point: ChartPoint, block: slice = EVERYTHING) -> DenseQuadratic:
        if self._cached is None or self._cached[:2] != (point, block):
            self._cached = None  # Frees the old matrices before the new ones are built.
            matrix = lifted(point, self.matrix(point))[block, block]
            chart = None if block.start else point.chart
            self._cached = point, block, DenseQuadratic(point.gradient[block], matrix, chart)
        return self._cached[2]

    def invalidate(self) -> None:
        """B has changed although the point may not have."""
        self._cached = None


class Exact(DenseModel):
    is_exact = True

    def hessian(self, point: ChartPoint) -> Matrix:
        return point.hessian()


class Cheap(DenseModel):
    def hessian(self, point: ChartPoint) -> Matrix:
        return point.cheap_hessian()


HESSIANS.add(
    Choice(
        "exact",
        "Exact",
        "The full Hessian: few iterations, each one costly.",
        Exact,
        provides=("dense",),
    ),
    Choice(
        "cheap",
        "Cheap",
        "Only the part that comes with the gradient. Starts well, may stall.",
        Cheap,
        provides=("dense",),
        needs=("separable",),
    ),
)
