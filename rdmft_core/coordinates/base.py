"""A 1-RDM together with coordinates centred on it."""

from abc import ABC, abstractmethod
from typing import Any, TypeVar

from ..functionals.base import Expansion
from ..numerics.arrays import Vector, norm

Scaled = TypeVar("Scaled", bound="ScaledPoint")


class Point(ABC):
    expansion: Expansion
    gradient: Vector

    @property
    def energy(self) -> float:
        return self.expansion.energy

    @property
    def gradient_norm(self) -> float:
        return norm(self.gradient)

    @abstractmethod
    def moved(self, step: Vector) -> "Point":
        """The point at `step`, with the coordinates centred on it anew."""

    @abstractmethod
    def product(self, direction: Vector) -> Vector:
        """The exact Hessian times a vector."""

    def in_coordinates(self, kind: type[Scaled]) -> Scaled:
        """This point if it has them already, and else the same 1-RDM in them."""
        return self if isinstance(self, kind) else kind(self.expansion)

    def allowed(self, direction: Vector) -> Vector:
        """Without the part that would change a trace. A chart has no such part."""
        return direction


class ScaledPoint(Point):
    """A point whose Hessian is near the diagonal `metric`, as iterative solvers need."""

    metric: Vector

    @abstractmethod
    def __init__(self, expansion: Any) -> None:
        """From an expansion of the family that these coordinates are for."""

    def allowed(self, direction: Vector) -> Vector:
        return self.precondition(direction * self.metric)

    @abstractmethod
    def precondition(self, residual: Vector) -> Vector:
        """residual / metric, projected in that metric onto the steps that keep the trace."""
