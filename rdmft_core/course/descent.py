"""Exercises on first-order methods: notebook 9."""

from typing import Any

import numpy as np

from ..numerics.arrays import Vector
from .marking import call, choice, compare, exercise

_GRADIENT = np.array([0.4, -0.03, 2e-4])
_DIAGONAL = np.array([8.0, 0.2, 1e-4])


@exercise("downhill", (_GRADIENT, 0.05), (np.array([-2.0, 30.0]), 0.4))
def _downhill(answer: Any, gradient: Vector, rate: float) -> str:
    slips = {"That goes uphill. The step is against the gradient.": rate * gradient}
    hint = "Return the step alone: −rate × g."
    compare(call(answer, gradient, rate), -rate * gradient, hint, slips)
    return "Every variable gets the same rate."


@exercise(
    "preconditioned step",
    (_GRADIENT, _DIAGONAL, 0.6),
    (np.array([-3.0, 0.2, 1.0]), np.array([0.5, 4.0, 0.1]), 0.2),
)
def _preconditioned(answer: Any, gradient: Vector, diagonal: Vector, rate: float) -> str:
    plain = -rate * gradient / diagonal
    slips = {
        "That is right but for its length. Clip each entry to ±0.5.": plain,
        "Divide by the diagonal: stiff variables need short steps.": np.clip(
            -rate * gradient * diagonal, -0.5, 0.5
        ),
    }
    hint = "Use np.clip on −rate × g / d."
    compare(call(answer, gradient, diagonal, rate), np.clip(plain, -0.5, 0.5), hint, slips)
    return "Now every variable has a rate of its own."


@exercise(
    "momentum",
    (np.array([0.1, -0.2, 0.0]), np.array([0.3, 0.1, -0.4]), 0.3),
    (np.array([-0.7, 0.2]), np.array([0.1, 0.5]), 0.9),
)
def _momentum(answer: Any, step: Vector, last: Vector, beta: float) -> str:
    slips = {"That is an average. Keep the whole new step.": (1 - beta) * step + beta * last}
    hint = "Add the share β of the last step to the new one."
    compare(call(answer, step, last, beta), step + beta * last, hint, slips)
    return "Steps that agree add up, and a zigzag cancels."


choice(
    "hidden cost",
    "c",
    {
        "a": "All start from the same guess. Look at the mark beside its name.",
        "b": "The same test judges every method. Look at the mark beside its name.",
        "c": "That costs O(M⁵) an iteration, which is why seconds stand beside the builds.",
    },
)
