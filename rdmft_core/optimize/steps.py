"""Solvers of the trust-region subproblem: minimise the quadratic within a radius."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from fides.subproblem import slam

from ..hessians.base import DenseQuadratic, Quadratic
from ..numerics.arrays import Vector, norm

# Eigenvalues this close to zero are round-off, and their sign means nothing.
_FLAT = 1e-12
_IDENTITY = np.array(1.0)  # As fides' eigenvectors: its `dot` with a vector is that vector.


@dataclass(frozen=True)
class Step:
    vector: Vector
    decrease: float  # What the model predicts.
    length: float  # In the norm of the trust radius.


StepSolver = Callable[[Any, float], Step]  # Takes the quadratic and the radius.


def solve_diagonal(
    values: Vector, gradient: Vector, radius: float, guess: float = 0.0
) -> tuple[Vector, float]:
    """The exact step for a Hessian with these ascending eigenvalues, and its λ, near `guess`.

    The step for each λ is fides'. Its own driver would diagonalise the matrix again, holding the
    GIL, with a routine whose vectors are not orthogonal when eigenvalues repeat.
    """
    least = -min(float(values[0]) + _FLAT, 0.0)
    shifted = np.maximum(values + least, _FLAT)
    problem = (-gradient, shifted, _IDENTITY)
    step = slam(0.0, *problem)
    if norm(step) <= radius:
        if least:  # The hard case: g misses the direction of negative curvature.
            step[0] = np.copysign(np.sqrt(max(radius**2 - step[1:] @ step[1:], 0.0)), step[0])
        return step, least
    # The secular equation 1/‖s‖ = 1/radius is concave, so Newton's method converges from below.
    lowest = max(float((abs(gradient) / radius - shifted).max()), 0.0)
    shift = max(guess - least, lowest)
    for _ in range(200):
        step = slam(shift, *problem)
        length = norm(step)
        if abs(length / radius - 1) < 1e-13:
            break
        slope = float(step @ (step / (shifted + shift))) / length**2
        shift = max(shift + (length / radius - 1) / slope, lowest)
    return step, least + shift


def eigen_step(quadratic: DenseQuadratic, radius: float) -> Step:
    values, vectors = quadratic.eigen
    gradient = quadratic.gradient @ vectors
    step, _ = solve_diagonal(values, gradient, radius)
    return Step(vectors @ step, -float(step @ (gradient + 0.5 * values * step)), norm(step))


def steihaug_step(quadratic: Quadratic, radius: float) -> Step:
    """Steihaug's conjugate gradients, repeated while the quadratic learns from the step."""
    step = truncated_cg(quadratic, radius)
    while quadratic.improve(step.vector):
        step = truncated_cg(quadratic, radius)
    return step


def truncated_cg(quadratic: Quadratic, radius: float, enough: float = np.inf) -> Step:
    """Preconditioned CG, stopped at the boundary, at negative curvature, or on gaining `enough`."""
    gradient, metric = quadratic.gradient, quadratic.metric
    step, residual = np.zeros_like(gradient), gradient.copy()
    direction = -quadratic.precondition(residual)
    size = -float(residual @ direction)
    target = quadratic.forcing**2 * size
    for _ in range(2 * min(len(gradient), 200)):
        if size <= max(target, 1e-32):
            break
        image = quadratic.product(direction)
        curvature = direction @ image
        weighted = metric * direction
        a, b, c = direction @ weighted, step @ weighted, step @ (metric * step) - radius**2
        to_boundary = (np.sqrt(max(b * b - a * c, 0.0)) - b) / a
        length = min(size / curvature, to_boundary) if curvature > 0 else to_boundary
        step += length * direction
        residual += length * image
        if length == to_boundary or -0.5 * step @ (gradient + residual) >= enough:
            break
        preconditioned = quadratic.precondition(residual)
        size, previous = float(residual @ preconditioned), size
        direction = size / previous * direction - preconditioned
    decrease = -0.5 * float(step @ (gradient + residual))
    return Step(step, decrease, float(np.sqrt(step @ (metric * step))))
