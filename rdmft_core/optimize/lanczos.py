"""The lowest curvature of a Hessian known only through its products."""

from collections.abc import Callable

import numpy as np

from ..coordinates.base import ScaledPoint
from ..numerics.arrays import Vector

_FEWEST_STEPS, _MOST_STEPS = 12, 120


def lowest_curvature(
    point: ScaledPoint, product: Callable[[Vector], Vector], enough: float
) -> tuple[float, Vector]:
    """The lowest λ of H v = λ (metric) v among steps that keep the trace, and its unit vector.

    The metric gathers the spectrum near 1 without changing any sign, so Lanczos needs few steps.
    It returns early once λ is settled or below `enough`. The start is random, with a fixed seed,
    because the gradient has no part along a direction that breaks a symmetry.
    """
    metric = point.metric
    noise = np.random.default_rng(0).normal(size=len(metric))
    vector = point.precondition(noise * np.sqrt(metric))
    length = np.sqrt(vector @ (metric * vector))
    if length < 1e-12:
        return np.inf, vector
    basis = np.empty((0, len(metric)))
    projected = np.zeros((_MOST_STEPS, _MOST_STEPS))
    for step in range(_MOST_STEPS):
        basis = np.vstack([basis, vector / length])
        image = product(basis[-1])
        projected[step, : step + 1] = basis @ image
        vector = point.precondition(image)
        for _ in range(2):
            vector = point.precondition(metric * (vector - (basis @ (metric * vector)) @ basis))
        length = np.sqrt(vector @ (metric * vector))
        values, vectors = np.linalg.eigh(projected[: step + 1, : step + 1])
        residual = length * abs(vectors[-1, 0])
        settled = residual < 0.05 * abs(values[0]) + 1e-5 and step + 1 >= _FEWEST_STEPS
        if settled or length < 1e-9 or values[0] < min(enough, -3 * residual):
            break
    return float(values[0]), vectors[:, 0] @ basis
