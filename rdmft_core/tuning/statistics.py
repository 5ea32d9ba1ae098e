"""Telling a real difference in cost from luck.

Costs come as a table with a row for each variant and a column for each problem: one molecule from
one shaken start. Everything is done on logarithms, and paired by problem.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ..numerics.arrays import Matrix, Vector

CONFIDENCE = 0.95
FAILURE_PENALTY = 2.0


def penalised(costs: Matrix, spent: Matrix) -> Matrix:
    """A failure, given as NaN, costs twice what it `spent`, or twice the costliest success."""
    worst = np.where(np.isnan(costs), 0, costs).max(axis=0)
    return np.where(np.isnan(costs), FAILURE_PENALTY * np.maximum(spent, worst), costs)


@dataclass(frozen=True)
class Ratio:
    """A geometric mean of paired ratios, with its interval. That is NaN for a single pair."""

    value: float
    low: float
    high: float

    @property
    def is_lower(self) -> bool:
        return self.high < 1

    @property
    def is_higher(self) -> bool:
        return self.low > 1

    def __str__(self) -> str:
        if math.isnan(self.low):
            return f"{self.value:.2f} times"
        return f"{self.value:.2f} times ({self.low:.2f} to {self.high:.2f})"


def _half_width(residuals: Vector, comparisons: int) -> float:
    if len(residuals) < 2:
        return math.nan
    quantile = stdtrit(len(residuals) - 1, 1 - (1 - CONFIDENCE) / (2 * comparisons))
    return float(quantile * residuals.std(ddof=1) / math.sqrt(len(residuals)))


def paired_ratio(new: Vector, old: Vector, resolution: float = 0.0, comparisons: int = 1) -> Ratio:
    """Student's interval, widened by Bonferroni's rule if it is one of several `comparisons`.

    It is never narrower than the `resolution` of a cost: counts that no shake moves differ by one
    iteration for no better reason than where the target happens to lie.
    """
    logs = np.log(new / old)
    least = math.log1p(1.001 * resolution / min(geometric_mean(new), geometric_mean(old)))
    half = float(np.maximum(_half_width(logs, comparisons), least))
    middle = float(logs.mean())
    return Ratio(*(math.exp(min(middle + side * half, 700)) for side in (0, -1, 1)))


def geometric_mean(costs: Vector) -> float:
    return float(np.exp(np.log(costs).mean()))


def interval(costs: Vector, groups: Vector, resolution: float) -> tuple[float, float]:
    """Of one variant's mean, for the luck of its starts. Repeats have one value in `groups`.

    NaN without repeats, as the molecules themselves are no sample. It is never narrower than the
    `resolution` of a cost.
    """
    logs = np.log(costs)
    residuals = logs - [logs[groups == group].mean() for group in groups]
    freedom = len(logs) - len(set(groups))
    if not freedom:
        return math.nan, math.nan
    error = math.sqrt(residuals @ residuals / freedom / len(logs))
    least = math.log1p(resolution / geometric_mean(costs)) / 2
    half = max(stdtrit(freedom, (1 + CONFIDENCE) / 2) * error, least)
    return math.exp(logs.mean() - half), math.exp(logs.mean() + half)


def performance_profile(costs: Matrix) -> tuple[Vector, Matrix]:
    """Dolan and Moré's: each factor τ at which it rises, and each variant's share of the problems
    that it solves within τ times the least cost. A failure, given as NaN, is never within."""
    costs = np.where(np.isnan(costs), np.inf, costs)
    best = costs.min(axis=0)
    ratios = costs / np.where(np.isfinite(best), best, 1.0)
    factors = np.unique(np.r_[1.0, ratios[np.isfinite(ratios)]])
    return factors, (ratios[:, None] <= factors[:, None]).mean(axis=2)
