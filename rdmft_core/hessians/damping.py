"""The prefactor A that fades the BFGS part in."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from .. import registry
from ..numerics.arrays import Vector
from ..registry import Choice, Registry


def damping_prefactor(occupation_step: Vector, epsilon: float) -> float:
    """Weight of the BFGS part: A = ½ [1 − erf(log₁₀(‖s‖∞ / ε))].

    Near 0 while occupations still move by more than ε, near 1 once they settle.
    """
    size = float(abs(occupation_step).max())
    return 0.5 * math.erfc(math.log10(size / epsilon)) if size > 0 else 1.0


@dataclass(frozen=True)
class Move:
    """What a prefactor rule may look at after a trial step."""

    variable_step: Vector  # The step in x, or in √p if the functional is not separable.
    occupation_change: Vector  # The change in n that it caused.
    epsilon: float
    previous: float  # A before this step.


PrefactorRule = Callable[[Move], float]

PREFACTORS: Registry[PrefactorRule] = registry.PREFACTORS
PREFACTORS.add(
    Choice(
        "paper",
        "Paper",
        "A follows the last step in x, so it rises and falls.",
        lambda move: damping_prefactor(move.variable_step, move.epsilon),
    ),
    Choice(
        "steady",
        "Steady",
        "As in the paper, but A never falls until the next restart.",
        lambda move: max(move.previous, damping_prefactor(move.variable_step, move.epsilon)),
    ),
)
