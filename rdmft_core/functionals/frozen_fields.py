"""H_cheap without its matrix: the curvature of Σ_c tr(W_c g_c(γ)) while the fields W_c stand."""

import numpy as np

from ..numerics.arrays import Array, Matrix, Vector, antisymmetric, asymmetry, upper_triangle


class FrozenFields:
    """In the roots and rotations. `values`, `slopes` and `curvatures` are g, g′ and g″.

    With no fields, what is left is the curvature of exp(X) alone, through the Lagrangian.
    """

    def __init__(
        self, lagrangian: Matrix, fields: Array, values: Matrix, slopes: Matrix, curvatures: Matrix
    ) -> None:
        size = len(lagrangian)
        # Λ enters like one more field, which every orbital feels with the weight −1.
        self._fields = np.concatenate([fields, [(lagrangian + lagrangian.T) / 2]])
        self._weights = 2 * np.concatenate([values, -np.ones((1, size))])
        self._mixed = 2 * np.einsum("cap,cp->ap", fields, slopes)
        self.corner = np.diag(np.einsum("cp,cpp->p", curvatures, fields))
        felt = self._weights.T @ np.einsum("caa->ca", self._fields)
        self.diagonal = (felt + felt.T)[upper_triangle(size)]  # Of the orbital block.

    @classmethod
    def none(cls, lagrangian: Matrix) -> "FrozenFields":
        size = len(lagrangian)
        return cls(lagrangian, np.empty((0, size, size)), *np.empty((3, 0, size)))

    def product(self, direction: Vector) -> Vector:
        """In O(N³)."""
        size = len(self._mixed)
        step, rotation = direction[:size], antisymmetric(direction[size:], size)
        turned = (self._fields.reshape(-1, size) @ rotation).reshape(self._fields.shape)
        change = np.einsum("cap,cp->ap", turned, self._weights) + self._mixed * step
        roots = self.corner.diagonal() * step + np.einsum("ap,ap->p", self._mixed, rotation)
        return np.concatenate([roots, asymmetry(change)])
