"""The lowest curvature of a Hessian known only through its products.

The start is random, with a fixed seed, because the gradient has no part along a direction that
breaks a symmetry.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..coordinates.base import ScaledPoint
from ..coordinates.rotations import RotationPoint
from ..numerics.arrays import Vector
from ..numerics.conjugate_gradients import Product

_FEWEST_STEPS = 12  # Fewer can settle on a positive value and miss a negative one.
_MOST_STEPS = 120  # Each costs a product.
_SOFTEST = 1e-3  # Below the floor of a step's metric, so that faint saddles count.
# The part of the start, beside a typical direction's, that may go unnoticed. It is a third of a
# thousandth, because the preconditioner can shrink a direction's part by that third.
_UNSEEN = 3e-4


class _Ritz(NamedTuple):
    """What Lanczos' method knows after one more product."""

    values: Vector  # Its estimates of the eigenvalues, lowest first.
    vector: Vector  # That of the lowest.
    residual: float  # An eigenvalue lies within this of the lowest.
    length: float  # Of the next basis vector, before it is normalised.


def lowest_curvature(point: ScaledPoint, product: Product, enough: float) -> tuple[float, Vector]:
    """The lowest λ of H v = λ (metric) v among steps that keep the trace, and its unit vector.

    The metric gathers the spectrum near 1 without changing any sign, so Lanczos needs few steps.
    It returns early once λ is settled or below `enough`.
    """
    lowest, vector = np.inf, np.zeros_like(point.metric)
    for ritz in _lanczos(product, point.precondition, point.metric):
        lowest, vector = float(ritz.values[0]), ritz.vector
        is_accurate = ritz.residual < 0.05 * abs(lowest) + 1e-5
        is_settled = is_accurate and len(ritz.values) >= _FEWEST_STEPS
        if is_settled or (lowest < enough and _is_surely_negative(ritz)):
            break
    return lowest, vector


def softest_direction(point: RotationPoint, product: Product, floor: float) -> tuple[float, Vector]:
    """A curvature and its unit vector, as above. It is below `floor` < 0 if any is.

    So the question is whether H − floor × metric has a negative eigenvalue. That matrix is
    preconditioned, which spreads the soft directions apart. While all Ritz values are positive,
    the start's part along negative eigenvectors is at most Π lengths / Π Ritz values. The search
    ends once that is too small for a random start.
    """
    metric = np.maximum(point.diagonal, _SOFTEST)
    scale = point.softened
    shift = -floor * metric
    precondition = partial(point.precondition, scale=scale)
    log_unseen = np.log(_UNSEEN / len(scale) ** 0.5)
    log_lengths = 0.0
    ritz = None
    for ritz in _lanczos(lambda v: product(v) + shift * v, precondition, scale, point.near_inverse):
        log_lengths += np.log(max(ritz.length, 1e-300))
        if _is_surely_negative(ritz):
            break
        if ritz.values[0] > 0 and log_lengths - np.log(ritz.values).sum() < log_unseen:
            break
    if ritz is None:  # There is no direction to move in.
        return np.inf, np.zeros_like(scale)
    squared_norm = float(ritz.vector @ (metric * ritz.vector))
    return float(ritz.values[0]) / squared_norm + floor, ritz.vector / squared_norm**0.5


def _is_surely_negative(ritz: _Ritz) -> bool:
    return bool(ritz.values[0] < -3 * ritz.residual)


def _lanczos(
    product: Product, precondition: Product, metric: Vector, inverse: Product | None = None
) -> Iterator[_Ritz]:
    """For H v = λ M v, where M is the `metric`, or else the matrix that `inverse` inverts.

    The basis vectors v are orthonormal under M. Their duals M v are kept too, since M itself may
    be known only through its inverse.
    """

    def from_residual(residual: Vector) -> tuple[Vector, Vector, float]:
        """The next vector, its dual and its length."""
        vector = precondition(residual)
        dual = metric * vector  # The residual, without the part that would change a trace.
        if inverse:
            vector = inverse(dual)
        return vector, dual, float(np.sqrt(abs(vector @ dual)))

    start = np.random.default_rng(0).normal(size=len(metric)) * np.sqrt(metric)
    vector, dual, length = from_residual(start)
    vectors, duals = np.empty((2, _MOST_STEPS, len(metric)))
    projected = np.zeros((_MOST_STEPS, _MOST_STEPS))  # H in the basis: its lower triangle.
    for size in range(1, _MOST_STEPS + 1):
        if length < 1e-9:  # The basis spans all that the start can reach.
            return
        basis = vectors[:size]
        basis[-1] = vector / length
        duals[size - 1] = dual / length
        residual = product(basis[-1])
        projected[size - 1, :size] = basis @ residual
        for _ in range(2):  # Once leaves round-off, which would bring back old directions.
            residual = residual - (basis @ residual) @ duals[:size]
            residual = metric * precondition(residual)
        vector, dual, length = from_residual(residual)
        values, coefficients = np.linalg.eigh(projected[:size, :size])
        lowest = coefficients[:, 0]
        yield _Ritz(values, lowest @ basis, length * abs(lowest[-1]), length)
