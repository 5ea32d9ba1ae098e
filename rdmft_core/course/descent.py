"""Exercises on first-order methods: notebook 9."""

import numpy as np

from .marking import add_exercise

_GRADIENT = np.array([0.4, -0.03, 2e-4])

add_exercise(
    "downhill",
    lambda g, rate: -rate * g,
    cases=[(_GRADIENT, 0.05), (np.array([-2.0, 30.0]), 0.4)],
    hint="Return the step alone: −rate × g.",
    mistakes={"That goes uphill. The step is against the gradient.": lambda g, rate: rate * g},
    remark="Every variable gets the same rate.",
)
add_exercise(
    "preconditioned step",
    lambda g, d, rate: np.clip(-rate * g / d, -0.5, 0.5),
    cases=[
        (_GRADIENT, np.array([8.0, 0.2, 1e-4]), 0.6),
        (np.array([-3.0, 0.2, 1.0]), np.array([0.5, 4.0, 0.1]), 0.2),
    ],
    hint="Use np.clip on −rate × g / d.",
    mistakes={
        "That is right but for its length. Clip each entry to ±0.5.": (
            lambda g, d, rate: -rate * g / d
        ),
        "Divide by the diagonal: stiff variables need short steps.": (
            lambda g, d, rate: np.clip(-rate * g * d, -0.5, 0.5)
        ),
    },
    remark="Now every variable has a rate of its own.",
)
add_exercise(
    "momentum",
    lambda step, last, beta: step + beta * last,
    cases=[
        (np.array([0.1, -0.2, 0.0]), np.array([0.3, 0.1, -0.4]), 0.3),
        (np.array([-0.7, 0.2]), np.array([0.1, 0.5]), 0.9),
    ],
    hint="Add the share β of the last step to the new one.",
    mistakes={
        "That is an average. Keep the whole new step.": (
            lambda step, last, beta: (1 - beta) * step + beta * last
        )
    },
    remark="Steps that agree add up, and a zigzag cancels.",
)
add_exercise(
    "hidden cost",
    "c",
    choices={
        "a": "All start from the same guess. Look at the mark beside its name.",
        "b": "The same test judges every method. Look at the mark beside its name.",
        "c": "That costs O(M⁵) an iteration, which is why seconds stand beside the builds.",
    },
)
