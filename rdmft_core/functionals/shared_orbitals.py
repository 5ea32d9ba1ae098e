"""The cheap part of a general functional's Hessian: all that needs only J and K of each orbital.

That is the whole of the occupation and coupling blocks, and the N³ entries between two rotations
that share an orbital. They hold many of the soft, collective rotations that the diagonal misses.
"""

import numpy as np

from ..numerics.arrays import Array, Matrix, Vector
from ..numerics.chebyshev import chebyshev_inverse, largest_eigenvalue
from ..numerics.conjugate_gradients import Product
from ..numerics.rotations import rotations
from ..system.integrals.truncated import cast
from .assembly import add_shared_orbital_blocks


class SharedOrbitals:
    """In the roots and rotations. `blocks` are as `shared_orbital_blocks` gives them."""

    def __init__(self, corner: Matrix, coupling: Matrix, diagonal: Vector, blocks: Array) -> None:
        self.corner = corner
        self.diagonal = diagonal
        self._coupling = coupling
        self._blocks = blocks
        self._turns = rotations(1, len(corner))

    def stiffened(self, added: Vector) -> "SharedOrbitals":
        return SharedOrbitals(self.corner, self._coupling, self.diagonal + added, self._blocks)

    def product(self, direction: Vector) -> Vector:
        """In O(N³)."""
        step, angles = direction[: len(self.corner)], direction[len(self.corner) :]
        (rotation,) = self._turns.generators(angles)
        change = (self._blocks @ rotation[:, :, None])[:, :, 0]
        on_roots = self.corner @ step + self._coupling @ angles
        on_angles = step @ self._coupling + self.diagonal * angles + self._turns.asymmetry(change)
        return np.concatenate([on_roots, on_angles])

    def add_to(self, hessian: Matrix) -> None:
        size = len(self.corner)
        add_shared_orbital_blocks(hessian, [self._blocks], 1, size)
        np.einsum("ii->i", hessian)[size:] += self.diagonal
        hessian[:size, :size] += self.corner
        hessian[:size, size:] += self._coupling
        hessian[size:, :size] += self._coupling.T


def shared_orbital_blocks(
    frozen: Array, a: Matrix, b: Matrix, coulomb: Array, exchange: Array, kind: type = float
) -> Array:
    """∂²E/∂X_rp ∂X_sp at [p, r, s], or zero if r = s. `frozen` is W_p − Λ."""
    blocks = np.multiply(frozen, 2, dtype=kind)
    for weights, fields in ((8 * a - 4 * b, exchange), (-4 * b, coulomb)):
        term = _through_each(cast(weights, kind))
        blocks += np.multiply(term, fields, out=term, dtype=kind)
    np.einsum("prr->pr", blocks)[:] = 0
    return np.asarray(blocks)


def _through_each(matrix: Matrix) -> Array:
    """M_pp − M_ps − M_rp + M_rs at [p, r, s]."""
    rows = matrix - 0.5 * matrix.diagonal()[:, None]
    result = matrix - rows[:, :, None]
    result -= rows[:, None]
    return np.asarray(result)


class SharedOrbitalInverse:
    """Near the inverse of those blocks plus a positive diagonal, over the rotations."""

    def __init__(self, blocks: Array, diagonal: Vector) -> None:
        self._blocks = cast(blocks)
        self._turns = rotations(1, len(blocks))
        self._diagonal = diagonal
        start = self._square(np.random.default_rng(0).normal(size=len(diagonal)))
        self._largest = largest_eigenvalue(self._scaled_product(diagonal**-0.5), start)

    def __call__(self, residual: Vector, added: Vector | float = 0.0) -> Vector:
        """With `added` on the diagonal too."""
        scale = (self._diagonal + added) ** -0.5
        scaled = scale * residual
        length = abs(scaled).max() or 1.0  # Single precision has little range.
        product = self._scaled_product(scale)
        found = chebyshev_inverse(product, self._square(scaled / length), self._largest)
        return np.asarray(length * scale * self._turns.upper(found))

    def _square(self, angles: Vector) -> Matrix:
        return cast(self._turns.generators(angles)[0])

    def _scaled_product(self, scale: Vector) -> Product:
        """On antisymmetric matrices, in the variables whose diagonal is one."""
        scales = abs(self._square(scale))

        def product(rotation: Matrix) -> Matrix:
            change = (self._blocks @ (scales * rotation)[:, :, None])[:, :, 0]
            return np.asarray(rotation + scales * (change - change.T))

        return product
