"""The choices of step solver, for the models in the paper's coordinates."""

from ...hessians.dense import ModelQuadratic
from ...registry import Choice, Feature
from .base import STEP_SOLVERS, Step
from .coleman_li import reflective_step
from .diagonal import eigen_step
from .exact_in_subspace import SLOW, SubspaceSolver
from .steihaug import steihaug_step

DENSE_WINS = 200  # Up to this many variables, diagonalising is the faster.
_DENSE_MAY_WIN = 1200  # Variables. Beyond, even a crowded subspace is the faster.
_DENSE_BEATS_WOODBURY = 700  # Variables. Beyond, the model's own inverse is the faster.


def dense_step(quadratic: ModelQuadratic, radius: float) -> Step:
    return eigen_step(quadratic.dense, radius)


def coleman_li_step(quadratic: ModelQuadratic, radius: float) -> Step:
    return reflective_step(quadratic.dense, radius)


class FastestSolver:
    def __init__(self) -> None:
        self._in_subspace = SubspaceSolver()
        self._dense_steps = 0

    def __call__(self, quadratic: ModelQuadratic, radius: float) -> Step:
        if quadratic.variables <= DENSE_WINS or self._dense_steps > 0:
            self._dense_steps -= 1
            return dense_step(quadratic, radius)
        step = self._in_subspace(quadratic, radius)
        # An ill-conditioned B fills so much of a small space that diagonalising wins for a while.
        size = self._in_subspace.size
        variables = quadratic.variables
        is_crowded = variables <= _DENSE_MAY_WIN and size > SLOW + variables / 8
        is_inverting = variables <= _DENSE_BEATS_WOODBURY and size > SLOW and quadratic.woodbury
        if is_crowded or is_inverting:
            self._dense_steps = 20
        return step


STEP_SOLVERS.add(
    Choice(
        "default", "Exact step", "The exact step, by the faster of the next two.", FastestSolver
    ),
    Choice(
        "subspace",
        "Exact, in a subspace",
        "The exact step from products, with no matrix.",
        SubspaceSolver,
    ),
    Choice(
        "dense",
        "Exact, by diagonalising",
        "The exact step from the eigenvectors: the reference. Slow past 40 functions.",
        lambda: dense_step,
        provides=(Feature.DIAGONALISED,),
    ),
    Choice(
        "steihaug",
        "Steihaug CG",
        "Conjugate gradients: rougher steps.",
        lambda: steihaug_step,
    ),
    Choice(
        "coleman-li",
        "Coleman-Li",
        "The authors' step: reflected at bounds of ±4 on x. It diagonalises.",
        lambda: coleman_li_step,
        provides=(Feature.DIAGONALISED,),
        needs=(Feature.EBI,),
    ),
)
