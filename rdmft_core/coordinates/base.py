"""A 1-RDM together with coordinates centred on it."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from ..numerics.arrays import Vector, norm

if TYPE_CHECKING:
    from ..functionals.base import Expansion


class Point(ABC):
    expansion: "Expansion"
    gradient: Vector

    @property
    def energy(self) -> float:
        return self.expansion.energy

    @property
    def gradient_norm(self) -> float:
        return norm(self.gradient)

    def scaled(self) -> "ScaledPoint":
        """The same 1-RDM in its functional's matrix-free coordinates."""
        return self.expansion.scaled()

    @abstractmethod
    def moved(self, step: Vector) -> "Point":
        """The point at `step`, with the coordinates centred on it anew."""

    @abstractmethod
    def product(self, direction: Vector) -> Vector:
        """The exact Hessian times a vector."""


class ScaledPoint(Point):
    """A point whose Hessian is near the diagonal `metric`, as iterative solvers need."""

    metric: Vector
    has_linear_response = False  # Whether products need only J and K of fixed operators.

    def scaled(self) -> "ScaledPoint":
        return self

    @abstractmethod
    def precondition(self, residual: Vector) -> Vector:
        """residual / metric, projected in that metric onto the steps that keep the trace."""
