"""Solvers of the trust-region subproblem: minimise the quadratic within a radius."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from fides.subproblem import secular, slam
from scipy import sparse
from scipy.optimize import brentq

from ..arrays import Vector, norm
from ..hessians.base import DenseQuadratic, Quadratic
from ..registry import STEP_SOLVERS, Choice

# Eigenvalues this close to zero are round-off, and their sign means nothing.
_FLAT = 1e-12


@dataclass(frozen=True)
class Step:
    vector: Vector
    decrease: float  # What the model predicts.
    length: float  # In the norm of the trust radius.


StepSolver = Callable[[Any, float], Step]  # Takes the quadratic and the radius.


def solve_diagonal(values: Vector, gradient: Vector, radius: float) -> Vector:
    """The exact step for a Hessian with these ascending eigenvalues, by fides' secular equation.

    fides' own driver would diagonalise the matrix again, holding the GIL, with a routine whose
    vectors are not orthogonal when eigenvalues repeat.
    """
    shifted = np.maximum(values - min(values[0] + _FLAT, 0.0), _FLAT)
    problem = (-gradient, shifted, sparse.identity(len(values), format="csr"))
    if secular(0.0, *problem, radius) < 0:
        highest = 2 * norm(gradient) / radius
        shift = brentq(
            secular, 0.0, highest, (*problem, radius), xtol=1e-22, rtol=1e-12, maxiter=500
        )
        return slam(shift, *problem)
    step = slam(0.0, *problem)
    if (
        values[0] < -_FLAT
    ):  # The hard case: the gradient misses the direction of negative curvature.
        step[0] = np.copysign(np.sqrt(max(radius**2 - step[1:] @ step[1:], 0.0)), step[0])
    return step


def eigen_step(quadratic: DenseQuadratic, radius: float) -> Step:
    values, vectors = quadratic.eigen
    gradient = quadratic.gradient @ vectors
    step = solve_diagonal(values, gradient, radius)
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


def _default_step(quadratic: Quadratic, radius: float) -> Step:
    if isinstance(quadratic, DenseQuadratic):
        return eigen_step(quadratic, radius)
    return steihaug_step(quadratic, radius)


STEP_SOLVERS.add(
    Choice("default", "Exact step", "The exact step, from the eigenvectors.", _default_step),
    Choice(
        "steihaug",
        "Steihaug CG",
        "Conjugate gradients: no factorisation, rougher steps.",
        steihaug_step,
    ),
)
