"""What a step solver is."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ... import registry
from ...numerics.arrays import Vector
from ...registry import Registry


@dataclass(frozen=True)
class Step:
    vector: Vector
    decrease: float  # What the model predicts.
    length: float  # In the norm of the trust radius.


StepSolver = Callable[
    [Any, float], Step
]  # Of the kind of `Quadratic` that it solves, and a radius.


# Each makes the solver for one run, so that a solver may remember its last step.
STEP_SOLVERS: Registry[Callable[[], StepSolver]] = registry.STEP_SOLVERS
