"""The 1-RDM."""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array, Matrix, Vector
from ..runtime.lazy import lazy
from .constraints import OccupationConstraints


@dataclass(frozen=True, eq=False)
class OneRDM:
    """Natural orbitals by block, and their occupations as angles in [0, π/2]."""

    constraints: OccupationConstraints
    orbitals: Array  # Block × basis function × orbital.
    angles: Vector

    @classmethod
    def from_shares(
        cls, constraints: OccupationConstraints, orbitals: Array, shares: Array
    ) -> "OneRDM":
        """`shares` are the occupations as parts of the capacity."""
        clipped = np.clip(shares, 0, 1).ravel()
        return cls(constraints, orbitals, np.arctan2(np.sqrt(clipped), np.sqrt(1 - clipped)))

    @lazy
    def roots(self) -> Vector:
        """sin θ: the variables in which functionals are differentiated."""
        return np.sin(self.angles)

    @lazy
    def occupations(self) -> Vector:
        return np.asarray(self.constraints.capacity * self.roots**2)

    @property
    def is_degenerate(self) -> bool:
        """Whether two fractional occupations are equal, as only symmetry makes them."""
        angles = np.sort(self.angles[abs(self.angles - np.pi / 4) < np.pi / 4 - 1e-3])
        return bool(np.any(np.diff(angles) < 1e-9))

    def turned(self, rotation: Array, angles: Vector | None = None) -> "OneRDM":
        """With each block's orbitals multiplied by its matrix, and perhaps other angles."""
        return OneRDM(
            self.constraints, self.orbitals @ rotation, self.angles if angles is None else angles
        )

    def inside_bounds(self, margin: float) -> "OneRDM":
        """With angles at least `margin` from 0 and π/2, where gradients vanish."""
        return OneRDM(
            self.constraints, self.orbitals, self.constraints.restored(self.angles, margin)
        )

    def off_the_bounds(self) -> "OneRDM":
        """Moved by too little to change an energy, so that p ln p and its like have a value."""
        return OneRDM(self.constraints, self.orbitals, self.angles.clip(1e-13, np.pi / 2 - 1e-13))

    @property
    def descending(self) -> Matrix:
        """For each block, its orbitals from the most occupied to the least."""
        return np.argsort(-self.constraints.by_block(self.angles), axis=1, kind="stable")

    def reordered(self, order: Matrix) -> "OneRDM":
        angles = np.take_along_axis(self.constraints.by_block(self.angles), order, axis=1)
        orbitals = np.take_along_axis(self.orbitals, order[:, None], axis=2)
        return OneRDM(self.constraints, orbitals, angles.ravel())

    def summed(self, overlap: Matrix) -> tuple[Vector, Matrix]:
        """The occupations, descending, and natural orbitals of all blocks together."""
        ordered = self.reordered(self.descending)
        if self.constraints.blocks == 1:
            return ordered.occupations, ordered.orbitals[0]
        first = ordered.orbitals[0]
        turns = first.T @ overlap @ ordered.orbitals
        shares = self.constraints.by_block(ordered.occupations)
        values, vectors = np.linalg.eigh(((turns * shares[:, None]) @ turns.mT).sum(axis=0))
        return np.clip(values[::-1], 0, 2), first @ vectors[:, ::-1]
