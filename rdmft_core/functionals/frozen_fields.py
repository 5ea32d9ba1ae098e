"""H_cheap without its matrix: the curvature of Σ_c tr(W_c g_c(γ)) while the fields W_c stand."""

import numpy as np

from ..numerics.arrays import Array, Matrix, Vector
from ..numerics.rotations import rotations
from .assembly import add_frozen_rotations


class FrozenFields:
    """In the roots and rotations. `values`, `slopes` and `curvatures` are g, g′ and g″.

    They and the fields are indexed by channel, then block. With no fields, what is left is the
    curvature of exp(X) alone, through the Lagrangian. `own_curvatures` are an occupation term's.
    """

    def __init__(
        self,
        lagrangian: Array,
        fields: Array,
        values: Array,
        slopes: Array,
        curvatures: Array,
        own_curvatures: Array | float = 0.0,
    ) -> None:
        self._lagrangian, self._fields, self._values = lagrangian, fields, values
        self._shape = lagrangian.shape[:2]
        self._rotations = rotations(*self._shape)
        # Λ enters like one more field, which every orbital feels with the weight −1.
        all_fields = np.concatenate([fields, [(lagrangian + lagrangian.mT) / 2]])
        weights = 2 * np.concatenate([values, -np.ones((1, *self._shape))])
        # So that the sum over channels is one matrix product.
        self._side_by_side = np.concatenate(all_fields, axis=-1)
        self._column_weights = weights.swapaxes(0, 1)[:, :, None].copy()
        self._mixed = 2 * np.einsum("cbap,cbp->bap", fields, slopes)
        self._bends = np.einsum("cbp,cbpp->bp", curvatures, fields) + own_curvatures
        self.corner = np.diag(self._bends.ravel())
        felt = np.einsum("cbp,cbaa->bpa", weights, all_fields)
        self.diagonal = self._rotations.upper(felt + felt.mT)  # Of the orbital block.

    @classmethod
    def none(cls, lagrangian: Array) -> "FrozenFields":
        shape = lagrangian.shape
        return cls(lagrangian, np.empty((0, *shape)), *np.empty((3, 0, *shape[:2])))

    def product(self, direction: Vector) -> Vector:
        """In O(N³)."""
        size = len(self.corner)
        step = direction[:size].reshape(self._shape)
        rotation = self._rotations.generators(direction[size:])
        weighted = rotation[:, None] * self._column_weights
        change = self._side_by_side @ weighted.reshape(len(rotation), -1, rotation.shape[-1])
        change += self._mixed * step[:, None]
        roots = self._bends * step + (self._mixed * rotation).sum(axis=1)
        return np.concatenate([roots.ravel(), self._rotations.asymmetry(change)])

    def add_to(self, hessian: Matrix) -> None:
        size, turns = len(self.corner), self._rotations
        felt = np.einsum("cbp,cbkl->bpkl", self._values, self._fields, optimize=True)
        add_frozen_rotations(hessian, felt, self._lagrangian)
        hessian[:size, :size] += self.corner
        # A rotation is coupled only to the roots of its own two orbitals.
        rotation = size + np.arange(turns.count)
        for root, entries in (
            (turns.columns, turns.upper(self._mixed)),
            (turns.rows, -turns.upper(self._mixed.mT)),
        ):
            hessian[rotation, root] += entries
            hessian[root, rotation] += entries
