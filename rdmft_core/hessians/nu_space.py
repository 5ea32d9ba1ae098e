"""The paper's ν-space, ν = (√n, U), and low-rank Hessians in it.

U is measured from the current orbitals. A ν-vector holds √n, then the antisymmetric part of U in
an orthonormal basis, so the orbital part of the Jacobian J = ∂ν/∂x is just √2. The symmetric part
of U may follow; J never reaches it.
"""

import copy

import numpy as np
from scipy.linalg import lstsq

from ..coordinates.chart import ChartPoint
from ..functionals.assembly import add_frozen_rotations
from ..functionals.base import CheapPart
from ..functionals.frozen_fields import FrozenFields
from ..numerics.arrays import Array, Matrix, Vector
from ..numerics.rotations import rotations
from ..runtime import threads
from .low_rank import LowRank
from .operator import Operator

_ROOT_2 = np.sqrt(2)
_WORTH_A_THREAD = 3e5  # Entries in the model's vectors.


def nu_vector(roots: Vector, matrices: Array) -> Vector:
    """From its part along √n and all entries along each block's U."""
    turns = rotations(*matrices.shape[:2])
    parts = turns.asymmetry(matrices), turns.upper(matrices + matrices.mT)
    return np.asarray(
        np.r_[roots, np.concatenate(parts) / _ROOT_2, np.einsum("bii->bi", matrices).ravel()]
    )


class NuSpace:
    """The chain rule between x and ν at one point."""

    def __init__(self, point: ChartPoint) -> None:
        self._point = point
        self._size = point.size
        self._count = len(point.gradient)
        self._jacobian = _ROOT_2 * point.chart.jacobian

    def push(self, step: Vector) -> Vector:
        """J s."""
        return np.concatenate([self._jacobian @ step[: self._size], _ROOT_2 * step[self._size :]])

    def pull(self, vectors: Array) -> Array:
        """Jᵀ v, for each row v."""
        pulled: Array = _ROOT_2 * vectors[..., : self._count]
        pulled[..., : self._size] = vectors[..., : self._size] @ self._jacobian
        return pulled

    def secant(self, previous: ChartPoint, step: Vector, known: Vector) -> tuple[Vector, ...]:
        """The paper's s̄ and ȳ for the step to this point, and its ξ̄ or ρ̄ from `known`.

        The last two take J⁻ᵀ, by the pseudo-inverse: a uniform shift of x does nothing.
        """
        size = self._size
        gradients = np.array([self._point.gradient - previous.gradient, known])
        pushed = gradients / _ROOT_2
        solved, *_ = lstsq(self._jacobian.T, gradients[:, :size].T, 1e-12, lapack_driver="gelsy")
        pushed[:, :size] = solved.T
        return self.push(step), *pushed

    def add_pulled(self, hessian: Matrix, model: LowRank, weight: float = 1.0) -> None:
        """Add weight × Jᵀ B_ν J."""
        size = self._size
        scale = weight * model.scale
        hessian[:size, :size] += scale * self._jacobian.T @ self._jacobian
        angles = np.arange(size, len(hessian))
        hessian[angles, angles] += 2 * scale
        if weight:
            model.add_terms(hessian, self.pull, weight)

    def operator(self, cheap: CheapPart, model: LowRank, weight: float = 1.0) -> Operator:
        """This H_cheap, plus weight × Jᵀ B_ν J, without the matrix.

        The model's vectors are left out of the diagonal, where they would spoil its symmetry.
        """
        model = copy.copy(model)
        factor = 2 * weight  # ν is √2 times the roots and rotations.
        is_large = model.vectors.size >= _WORTH_A_THREAD

        def learnt(direction: Vector) -> Vector:
            return model @ (factor * direction)

        def product(direction: Vector) -> Vector:
            parts = threads.mapped(lambda part: part(direction), [cheap.product, learnt], is_large)
            return np.asarray(parts[0] + parts[1])

        return Operator.in_chart(
            self._point,
            product,
            cheap.corner + factor * model.corner(self._size),
            cheap.diagonal + factor * model.scale,
        )

    def bending(self) -> Matrix:
        """∇_νE ∇²ₓν: the curvature that comes from the coordinates alone."""
        size, point = self._size, self._point
        matrix = np.zeros((self._count,) * 2)
        add_frozen_rotations(matrix, np.zeros(1), point.expansion.lagrangian)
        matrix[:size, :size] += point.curvature
        return matrix

    def bending_product(self, step: Vector) -> Vector:
        """ρ = ∇_νE ∇²ₓν s."""
        product = FrozenFields.none(self._point.expansion.lagrangian).product(step)
        product[: self._size] = self._point.curvature @ step[: self._size]
        return product
