"""The paper's ν-space, ν = (√n, U), and low-rank Hessians in it.

A ν-vector is √n followed by the N² entries of U. U is measured from the current orbitals, so the
orbital part of the Jacobian J = ∂ν/∂x is the constant map from X's upper triangle to X.
"""

import numpy as np

from .. import threads
from ..arrays import Array, Matrix, Vector, antisymmetric, upper_triangle
from ..coordinates.chart import ChartPoint
from ..functionals.base import add_frozen_rotations, rotation_gradient


class NuSpace:
    """The chain rule between x and ν at one point."""

    def __init__(self, point: ChartPoint) -> None:
        self._point, self._size = point, point.size
        self._jacobian = np.sqrt(2) * point.chart.jacobian

    def push(self, step: Vector) -> Vector:
        """J s."""
        size = self._size
        return np.r_[self._jacobian @ step[:size], antisymmetric(step[size:], size).ravel()]

    def push_gradient(self, gradient: Vector) -> Vector:
        """J⁻ᵀ y, by the pseudo-inverse: a uniform shift of x does nothing."""
        size = self._size
        roots = np.linalg.pinv(self._jacobian.T, rcond=1e-12) @ gradient[:size]
        return np.r_[roots, antisymmetric(gradient[size:] / 2, size).ravel()]

    def secant(self, previous: ChartPoint, step: Vector, known: Vector) -> tuple[Vector, ...]:
        """The paper's s̄ and ȳ for the step to this point, and its ξ̄ or ρ̄ from `known`."""
        change = self._point.gradient - previous.gradient
        return self.push(step), self.push_gradient(change), self.push_gradient(known)

    def pull(self, vectors: Array) -> Array:
        """Jᵀ v, for each row v."""
        size = self._size
        rows, columns = upper_triangle(size)
        entries = vectors[..., size:]
        rotations = entries[..., rows * size + columns] - entries[..., columns * size + rows]
        return np.concatenate([vectors[..., :size] @ self._jacobian, rotations], axis=-1)

    def add_pulled(self, hessian: Matrix, model: "LowRank", weight: float = 1.0) -> None:
        """Add weight × Jᵀ B_ν J."""
        size, scale = self._size, weight * model.scale
        hessian[:size, :size] += scale * self._jacobian.T @ self._jacobian
        rotations = np.arange(size, len(hessian))
        hessian[rotations, rotations] += 2 * scale
        if len(model.signs) and weight:
            pulled = self.pull(model.vectors)
            with threads.wide_blas(pulled.size * len(hessian)):
                hessian += (pulled.T * (weight * model.signs)) @ pulled

    def bending(self) -> Matrix:
        """∇_νE ∇²ₓν: the curvature that comes from the coordinates alone."""
        size, point = self._size, self._point
        matrix = np.zeros((len(point.gradient),) * 2)
        add_frozen_rotations(matrix, np.zeros((size, 1, 1)), point.expansion.lagrangian)
        matrix[:size, :size] += point.curvature
        return matrix

    def bending_product(self, step: Vector) -> Vector:
        """ρ = ∇_νE ∇²ₓν s."""
        size, lagrangian = self._size, self._point.expansion.lagrangian
        change = -0.5 * (lagrangian + lagrangian.T) @ antisymmetric(step[size:], size)
        return np.r_[self._point.curvature @ step[:size], rotation_gradient(change)]


class LowRank:
    """B = scale × I + Σ ± v vᵀ."""

    def __init__(self, scale: float) -> None:
        self.scale = scale
        self.vectors, self.signs = np.empty((0, 0)), np.empty(0)

    def __matmul__(self, vector: Vector) -> Vector:
        if not len(self.signs):
            return self.scale * vector
        return self.scale * vector + (self.signs * (self.vectors @ vector)) @ self.vectors

    def update(self, step: Vector, old: Vector, new: Vector) -> None:
        """The BFGS correction new newᵀ / sᵀnew − old oldᵀ / sᵀold: it adds new − old to B s.

        A negative sᵀnew is kept, since what B stands for is indefinite. Only a denominator lost
        in round-off skips the update.
        """
        vectors = np.array([new, old])
        denominators = vectors @ step
        if np.any(abs(denominators) <= 1e-14 * (abs(vectors) @ abs(step))):
            return
        vectors /= np.sqrt(abs(denominators))[:, None]
        self.vectors = np.vstack([self.vectors, vectors]) if len(self.signs) else vectors
        self.signs = np.r_[self.signs, np.sign(denominators) * (1, -1)]
