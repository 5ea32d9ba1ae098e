"""The choices of step solver. One that is a class keeps state, and is made anew for each run."""

from typing import Any

from ..hessians.dense import ModelQuadratic
from ..registry import STEP_SOLVERS, Choice
from .coleman_li import reflective_step
from .davidson import DavidsonSolver
from .steps import Step, eigen_step, steihaug_step
from .subspace import SLOW, SubspaceSolver

DENSE_WINS = 200  # Up to this many variables, diagonalising is the faster.
_DENSE_MAY_WIN, _DENSE_BEATS_WOODBURY = 1200, 700


def dense_step(quadratic: ModelQuadratic, radius: float) -> Step:
    return eigen_step(quadratic.dense, radius)


class _Fastest:
    def __init__(self) -> None:
        self._in_subspace, self._dense_steps = SubspaceSolver(), 0
        self._davidson = DavidsonSolver()

    def __call__(self, quadratic: Any, radius: float) -> Step:
        if quadratic.has_diagonal:
            return self._davidson(quadratic, radius)
        if not quadratic.has_matrix:
            return steihaug_step(quadratic, radius)
        if quadratic.variables <= DENSE_WINS or self._dense_steps > 0:
            self._dense_steps -= 1
            return dense_step(quadratic, radius)
        step = self._in_subspace(quadratic, radius)
        # An ill-conditioned B fills so much of a small space that diagonalising wins for a while.
        size, variables = self._in_subspace.size, quadratic.variables
        is_crowded = variables <= _DENSE_MAY_WIN and size > SLOW + variables / 8
        is_inverting = variables <= _DENSE_BEATS_WOODBURY and size > SLOW and quadratic.woodbury
        if is_crowded or is_inverting:
            self._dense_steps = 20
        return step


STEP_SOLVERS.add(
    Choice("default", "Exact step", "The exact step, by the faster of the next two.", _Fastest),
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
        dense_step,
        provides=("diagonalised",),
    ),
    Choice(
        "steihaug",
        "Steihaug CG",
        "Conjugate gradients: rougher steps.",
        steihaug_step,
    ),
    Choice(
        "coleman-li",
        "Coleman-Li",
        "The authors' step: reflected at bounds of ±4 on x. It diagonalises.",
        lambda quadratic, radius: reflective_step(quadratic.dense, radius),
        provides=("diagonalised",),
        needs=("ebi",),
    ),
)
