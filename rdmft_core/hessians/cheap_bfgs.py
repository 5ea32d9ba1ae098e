"""The paper's final method: H_cheap, plus a damped ν-space BFGS model of H_exp."""

from ..coordinates.chart import ChartPoint
from ..functionals.base import CheapPart
from ..numerics.arrays import Matrix, Vector
from ..registry import Choice, Feature
from ..settings import Settings
from .base import HESSIANS, IN_THE_PAPER, IN_THE_SUPPLEMENT
from .damping import PREFACTORS, Move
from .dense import DenseModel
from .low_rank import LowRank
from .nu_space import NuSpace
from .operator import Operator

_INITIAL_EXPENSIVE = 1e-6  # Next to nothing, but positive, as the BFGS update divides by it.


class CheapBFGS(DenseModel):
    """B = H_cheap + A Jᵀ B_ν J, with B_ν changed as little as possible in ν-space."""

    prefactor: float
    usual_iterations = (20.0, 1.0)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._epsilon = settings.epsilon
        self._rule = PREFACTORS[settings.prefactor].build
        self.reset()

    def reset(self) -> None:
        self._expensive = LowRank(_INITIAL_EXPENSIVE)
        self._last_move: tuple[Vector, Vector] | None = None
        self.prefactor = 0.0
        self._weigh()

    def retune(self, settings: Settings) -> None:
        self._epsilon = settings.epsilon
        self._rule = PREFACTORS[settings.prefactor].build
        self.prefactor = 0.0  # A rule that remembers must not hold on to the old ε's value.
        self._weigh()

    def _weigh(self) -> None:
        if self._epsilon is None:
            self.prefactor = 1.0
        elif self._last_move:
            move = Move(*self._last_move, self._epsilon, self.prefactor)
            self.prefactor = float(self._rule(move))
        self.invalidate()

    def _cheap(self, point: ChartPoint) -> CheapPart:
        return point.expansion.cheap

    def hessian(self, point: ChartPoint) -> Matrix:
        hessian = point.in_chart(point.expansion.matrix_of(self._cheap(point)), point.curvature)
        NuSpace(point).add_pulled(hessian, self._expensive, self.prefactor)
        return hessian

    def operator(self, point: ChartPoint) -> Operator:
        return NuSpace(point).operator(self._cheap(point), self._expensive, self.prefactor)

    def update(self, point: ChartPoint, trial: ChartPoint, step: Vector) -> None:
        self._learn(*NuSpace(trial).secant(point, step, trial.cheap_product(step)))
        change = trial.expansion.rdm.occupations - point.expansion.rdm.occupations
        self._last_move = step[: point.size], change
        self._weigh()

    def _learn(self, step: Vector, change: Vector, cheap: Vector) -> None:
        """Equation nuBFGS_aux_x, from s̄, ȳ and ξ̄."""
        self._expensive.update(step, self._expensive @ step, change - cheap)


class CheapBFGSX(CheapBFGS):
    """As `CheapBFGS`, but it is the whole B that changes as little as possible, in x-space."""

    def _learn(self, step: Vector, change: Vector, cheap: Vector) -> None:
        """Equation xBFGS_aux_x."""
        self._expensive.update(step, self._expensive @ step + cheap, change)


HESSIANS.add(
    Choice(
        "cheap-bfgs",
        "Cheap + BFGS",
        "The paper's method: the cheap part, and BFGS for the rest.",
        CheapBFGS,
        provides=(Feature.DENSE, Feature.PRODUCTS, Feature.DAMPED),
        group=IN_THE_PAPER,
    ),
    Choice(
        "cheap-bfgs-x",
        "Cheap + BFGS (x)",
        "As Cheap + BFGS, with the update kept small in x-space.",
        CheapBFGSX,
        provides=(Feature.DENSE, Feature.PRODUCTS, Feature.DAMPED),
        group=IN_THE_SUPPLEMENT,
    ),
)
