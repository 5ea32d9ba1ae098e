"""The exact and the cheap Hessian in spectral coordinates, where nothing else differs."""

from ..coordinates.chart import ChartPoint
from ..coordinates.spectral import SpectralPoint
from ..functionals.separable import SeparableExpansion
from ..numerics.arrays import Matrix, Vector
from ..settings import Settings
from .base import HessianModel
from .matrix_free import ProductQuadratic


class SpectralModel(HessianModel[SpectralPoint]):
    def __init__(self, settings: Settings) -> None:
        """They have no settings of their own."""

    def centre(self, expansion: SeparableExpansion) -> SpectralPoint:
        return SpectralPoint(expansion)


class SpectralExact(SpectralModel):
    usual_iterations = (8.0, 0.02)

    def quadratic(self, point: SpectralPoint, block: slice) -> ProductQuadratic:
        return ProductQuadratic(point)


class CheapQuadratic(ProductQuadratic):
    point: SpectralPoint

    def product(self, direction: Vector) -> Vector:
        return self.point.cheap_product(direction)


class SpectralCheap(SpectralModel):
    usual_iterations = (25.0, 0.1)

    def quadratic(self, point: SpectralPoint, block: slice) -> CheapQuadratic:
        return CheapQuadratic(point)

    def matrix(self, point: ChartPoint) -> Matrix:
        return point.cheap_hessian()
