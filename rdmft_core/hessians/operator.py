"""A Hessian in the paper's coordinates, known by its products."""

from dataclasses import dataclass, replace

import numpy as np

from ..coordinates.chart import ChartPoint
from ..numerics.arrays import Matrix, Vector
from ..numerics.conjugate_gradients import Product


@dataclass(frozen=True, eq=False)
class Operator:
    """B = Jᵀ M J + C: the chain rule, from the roots √p to a chart's variables x.

    A vector lists the occupation variables first, and then the rotations. M is the Hessian in the
    roots and rotations. J and C act on the occupation part, and leave the rotations as they are.
    `corner` and `diagonal` only precondition, so they may be approximate.
    """

    inner: Product  # M times a vector.
    jacobian: Matrix  # J = ∂√p/∂x, with a row for each root.
    curvature: Matrix  # C = Σ ∂E/∂√p ∂²√p/∂x∂x, which comes from the bending of the chart.
    corner: Matrix  # The block of M between the roots.
    diagonal: Vector  # The diagonal of M's block between the rotations.

    @classmethod
    def plain(cls, product: Product, corner: Matrix, diagonal: Vector) -> "Operator":
        """With no change of variables: B = M."""
        return cls(product, np.eye(len(corner)), np.zeros_like(corner), corner, diagonal)

    @classmethod
    def of_matrix(cls, matrix: Matrix, size: int) -> "Operator":
        """With `size` occupation variables."""
        return cls.plain(matrix.dot, matrix[:size, :size], matrix.diagonal()[size:])

    @classmethod
    def in_chart(
        cls, point: ChartPoint, product: Product, corner: Matrix, diagonal: Vector
    ) -> "Operator":
        """By the chain rule, from a Hessian in the roots."""
        return cls(product, point.chart.jacobian, point.curvature, corner, diagonal)

    def __matmul__(self, vector: Vector) -> Vector:
        root_count, x_count = self.jacobian.shape
        x, rotation = vector[:x_count], vector[x_count:]
        image = self.inner(np.concatenate([self.jacobian @ x, rotation]))
        on_x = image[:root_count] @ self.jacobian + self.curvature @ x
        return np.concatenate([on_x, image[root_count:]])

    def occupation_block(self) -> Matrix:
        return np.asarray(self.jacobian.T @ self.corner @ self.jacobian + self.curvature)

    def turned(self, turn: Matrix) -> "Operator":
        """In the occupation variables that are the columns of `turn`."""
        return replace(
            self, jacobian=self.jacobian @ turn, curvature=turn.T @ self.curvature @ turn
        )

    def uncoupled(self) -> "Operator":
        """With the occupation-orbital block set to zero."""
        is_root = np.arange(len(self.corner) + len(self.diagonal)) < len(self.corner)

        def inner(vector: Vector) -> Vector:
            from_roots = self.inner(vector * is_root)
            from_rotations = self.inner(vector * ~is_root)
            return np.where(is_root, from_roots, from_rotations)

        return replace(self, inner=inner)

    def lifted(self, point: ChartPoint) -> "Operator":
        """With a curvature of 1 along each idle direction, so that no step goes there.

        An idle direction changes nothing: the shift of all x together, or a rotation between two
        orbitals that are both full or both empty.
        """
        lifted = replace(self, curvature=self.curvature + point.chart.idle)
        idle = point.chart.idle_rotations
        if not len(idle):
            return lifted

        def inner(vector: Vector) -> Vector:
            active = vector.copy()
            active[idle] = 0
            image = self.inner(active)
            image[idle] = vector[idle]
            return image

        diagonal = self.diagonal.copy()
        diagonal[idle - point.size] = 1
        return replace(lifted, inner=inner, diagonal=diagonal)

    def for_rotations(self) -> "Operator":
        """The block between the rotations: a chart with no variables holds the occupations."""
        return self.turned(np.empty((len(self.corner), 0)))

    def for_occupations(self) -> "Operator":
        """The block between the occupation variables."""
        still = np.zeros_like(self.diagonal)

        def inner(roots: Vector) -> Vector:
            return self.inner(np.concatenate([roots, still]))[: len(roots)]

        return replace(self, inner=inner, diagonal=np.empty(0))
