"""The paper's coordinates: occupation variables x from a chart, then the upper triangle of X."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from .. import registry
from ..functionals.base import Expansion
from ..numerics.arrays import Matrix, Vector
from ..registry import Registry
from .base import Point

_SOFTEST = 1e-5  # Eh. Lower lets steps along flat directions run wild; higher holds them back.


class Chart(ABC):
    """A map from free variables x to occupations that obey the constraints, at one x."""

    variables: Vector
    angles: Vector
    jacobian: Matrix  # ∂a/∂x, for the roots a = sin θ.
    idle: Matrix  # The projector onto changes of x that move no occupation.
    idle_rotations: Vector = np.empty(0, dtype=int)  # Those of the variables that do nothing.

    @abstractmethod
    def curvature(self, root_gradient: Vector) -> Matrix:
        """Σ_k (∂E/∂a_k) ∂²a_k/∂x∂x."""

    @abstractmethod
    def step(self, change: Vector) -> tuple[Vector, Callable[[Expansion], "Chart"]]:
        """The angles at x + change, and what builds the chart there once the energy is known."""


class ChartPoint(Point):
    def __init__(self, expansion: Expansion, chart: Chart) -> None:
        self.expansion = expansion
        self.chart = chart
        self.size = len(chart.angles)
        self.curvature = chart.curvature(expansion.root_gradient)
        self.gradient = self._pull_back(expansion.gradient)

    def moved(self, step: Vector) -> "ChartPoint":
        angles, chart_at = self.chart.step(step[: self.size])
        rdm = self.expansion.rdm
        rotation = rdm.constraints.rotations.exponential(step[self.size :])
        expansion = self.expansion.functional.at(rdm.turned(rotation, angles))
        return ChartPoint(expansion, chart_at(expansion))

    def hessian(self) -> Matrix:
        self.expansion.functional.transformations += 1
        return self.in_chart(self.expansion.hessian(), self.curvature)

    def cheap_hessian(self) -> Matrix:
        return self.in_chart(self.expansion.cheap_hessian(), self.curvature)

    def expensive_hessian(self) -> Matrix:
        return self.in_chart(self.expansion.expensive_hessian())

    def product(self, direction: Vector) -> Vector:
        return self.product_in_chart(self.expansion.product, direction)

    def cheap_product(self, direction: Vector) -> Vector:
        return self.product_in_chart(self.expansion.cheap.product, direction)

    def diagonal(self) -> Vector:
        """Of the cheap part, as a preconditioner: positive, and no build."""
        corner, rotations = self.expansion.cheap_diagonals()
        jacobian = self.chart.jacobian
        occupations = (jacobian * (corner @ jacobian)).sum(axis=0) + self.curvature.diagonal()
        return np.asarray(np.maximum(abs(np.concatenate([occupations, rotations])), _SOFTEST))

    def _pull_back(self, covector: Vector) -> Vector:
        return np.concatenate([covector[: self.size] @ self.chart.jacobian, covector[self.size :]])

    def product_in_chart(self, in_roots: Callable[[Vector], Vector], direction: Vector) -> Vector:
        x = direction[: self.size]
        rotation = direction[self.size :]
        result = self._pull_back(in_roots(np.concatenate([self.chart.jacobian @ x, rotation])))
        result[: self.size] += self.curvature @ x
        return result

    def in_chart(self, hessian: Matrix, curvature: Matrix | float = 0.0) -> Matrix:
        """The chain rule, in place."""
        x = slice(self.size)
        jacobian = self.chart.jacobian
        hessian[x] = jacobian.T @ hessian[x]
        hessian[:, x] = hessian[:, x] @ jacobian
        hessian[x, x] += curvature
        return hessian


Parametrisation = Callable[[Expansion], Chart]
PARAMETRISATIONS: Registry[Parametrisation] = registry.PARAMETRISATIONS
