"""Exercises on comparing noisy counts: notebook 5."""

from typing import Any

import numpy as np
from scipy import stats

from ..numerics.arrays import Matrix, Vector
from .marking import add_exercise, call, compare

_COUNTS = np.array([[21.0, 35, 90, 48, 60], [24, 30, 55, 47, 41], [20, np.inf, 70, 99, 45]])
_PAIRS = tuple(_COUNTS[:2]), (np.array([12.0, 40, 33]), np.array([19.0, 44, 70]))


@add_exercise("typical ratio", cases=_PAIRS)
def _typical_ratio(answer: Any, old: Vector, new: Vector) -> str:
    right = stats.gmean(new / old)
    slips = {
        "That is the ratio of the means, which the longest runs dominate.": new.mean() / old.mean(),
        "That is the plain mean of the ratios. Average their logarithms.": np.mean(new / old),
        "Divide new by old.": 1 / right,
        "Undo the logarithm at the end.": np.log(right),
    }
    compare(call(answer, old, new), right, "Take exp of the mean of log(new / old).", slips)
    return "Swapping the two now gives exactly the inverse."


@add_exercise("interval", cases=_PAIRS)
def _interval(answer: Any, old: Vector, new: Vector) -> str:
    logs = np.log(new / old)

    def around(half: float) -> Any:
        return np.exp(logs.mean() + np.array([-half, half]))

    factor = stats.t.ppf(0.975, len(logs) - 1)
    slips = {
        "With so few pairs, 1.96 is too small: use Student's t.": around(1.96 * stats.sem(logs)),
        "Use the sample deviation, with ddof=1.": around(factor * stats.sem(logs, ddof=0)),
        "Divide the deviation by √m.": around(factor * logs.std(ddof=1)),
        "Undo the logarithm at the end.": np.log(around(factor * stats.sem(logs))),
    }
    hint = "Return exp(mean − t·σ/√m) and exp(mean + t·σ/√m)."
    compare(call(answer, old, new), around(factor * stats.sem(logs)), hint, slips, 1e-4)
    return "If it contains 1, the data cannot tell the two apart."


@add_exercise("profile", cases=[(_COUNTS, 1.25), (_COUNTS[:2, :4], 1.0)])
def _profile(answer: Any, spent: Matrix, tau: float) -> str:
    right = np.mean(tau * spent.min(axis=0) >= spent, axis=1)
    slips = {
        "Give shares of the problems, not counts.": right * spent.shape[1],
        "The best is taken for each problem: along axis 0.": np.mean(
            tau * spent.min(axis=1, keepdims=True) >= spent, axis=1
        ),
    }
    compare(
        call(answer, spent, tau), right, "Compare each cost with τ × its column's least.", slips
    )
    return "A failure, with infinite cost, counts against its setting at every τ."


add_exercise(
    "winner's curse",
    "c",
    choices={
        "a": "The best of many noisy scores is partly the luckiest.",
        "b": "There is no reason for it to gain on new runs.",
        "c": "It was picked partly for its luck, and luck does not repeat.",
    },
)
