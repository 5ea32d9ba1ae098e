"""A Hessian model, and the quadratic it offers the step solver."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar

from .. import registry
from ..coordinates.base import Point
from ..coordinates.chart import Chart, ChartPoint
from ..numerics.arrays import Matrix, Vector
from ..numerics.eigen import eigh
from ..registry import Registry
from ..runtime.lazy import lazy
from ..settings import Settings
from .response_memory import ResponseMemory


class Quadratic(ABC):
    """m(s) = gᵀs + ½ sᵀBs, with the trust radius measured as √(Σ metric s²)."""

    gradient: Vector
    metric: Vector | float = 1.0
    forcing = 0.03  # An iterative solver may stop once the residual has shrunk by this factor.

    @abstractmethod
    def product(self, direction: Vector) -> Vector: ...

    def precondition(self, residual: Vector) -> Vector:
        return residual

    def improve(self, step: Vector) -> bool:
        """Learn from a proposed step. True asks for the step to be solved again."""
        return False


class DenseQuadratic(Quadratic):
    """`chart` is given if the first variables are its occupation variables."""

    def __init__(self, gradient: Vector, matrix: Matrix, chart: Chart | None = None) -> None:
        self.gradient = gradient
        self.matrix = matrix
        self.chart = chart

    def product(self, direction: Vector) -> Vector:
        return self.matrix @ direction

    @lazy
    def eigen(self) -> tuple[Vector, Matrix]:
        """The one factorisation, shared by retries after a rejected step."""
        return eigh(self.matrix)


PointType = TypeVar("PointType", bound=Point)


class HessianModel(ABC, Generic[PointType]):
    """What the trust-region loop knows about curvature. One instance serves one run."""

    prefactor: float | None = None
    memory: ResponseMemory | None = None  # Its Fock builds, which the convergence test then shares.
    in_spectral_coordinates: "ModelType | None" = None  # The same model there, if it has one.
    usual_iterations = (30.0, 1.0)  # For time estimates: a constant, and more for each function.

    @abstractmethod
    def centre(self, expansion: Any) -> PointType:
        """Put the coordinates that this model works in on an expansion of its family."""

    @abstractmethod
    def quadratic(self, point: PointType, block: slice) -> Quadratic:
        """The model about `point`, in the variables `block`."""

    def matrix(self, point: ChartPoint) -> Matrix:
        """B in the paper's coordinates. A model with no matrix of its own is the exact Hessian."""
        return point.hessian()

    def snapshot(self) -> Self:
        """A copy whose `matrix` stays as it is while this model goes on learning."""
        return self

    def update(self, point: PointType, trial: PointType, step: Vector) -> None:  # noqa: B027
        """Learn from a trial point, accepted or not."""

    def corrected(self, trial: PointType, expected: float) -> PointType:
        """For a step to the trust radius: a better point, if its energy is above `expected`."""
        return trial

    def retune(self, settings: Settings) -> None:  # noqa: B027
        """Take a new ε or prefactor rule, and keep what was learnt."""

    def reset(self) -> None:  # noqa: B027
        """Forget what was learnt: a new macro-iteration starts."""


ModelType = Callable[[Settings], HessianModel[Any]]
# The headings of their menu.
OURS = "Ours"
IN_THE_PAPER = "The paper's"
IN_THE_SUPPLEMENT = "Its supplement's"
HESSIANS: Registry[ModelType] = registry.HESSIANS
