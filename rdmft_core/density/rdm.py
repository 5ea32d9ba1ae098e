"""The 1-RDM, and the trace constraints on its occupations."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ..numerics.arrays import Matrix, Vector
from ..runtime.lazy import lazy


@dataclass(frozen=True, eq=False)
class OneRDM:
    """Natural orbitals, and occupations stored as angles in [0, π/2]: n = 2 sin²θ.

    Angles keep both n and the hole 2 − n to full precision when either is tiny.
    """

    orbitals: Matrix
    angles: Vector

    @classmethod
    def from_occupations(cls, orbitals: Matrix, occupations: Vector) -> "OneRDM":
        clipped = np.clip(occupations, 0, 2)
        return cls(orbitals, np.arctan2(np.sqrt(clipped), np.sqrt(2 - clipped)))

    @lazy
    def roots(self) -> Vector:
        """√(n/2): the variables in which functionals are differentiated."""
        return np.sin(self.angles)

    @lazy
    def occupations(self) -> Vector:
        return 2 * self.roots**2

    @property
    def is_degenerate(self) -> bool:
        """Whether two fractional occupations are equal, as only symmetry makes them."""
        angles = np.sort(self.angles[abs(self.angles - np.pi / 4) < np.pi / 4 - 1e-3])
        return bool(np.any(np.diff(angles) < 1e-9))

    def reordered(self, order: Vector) -> "OneRDM":
        return OneRDM(self.orbitals[:, order], self.angles[order])


@dataclass(frozen=True, eq=False)
class Trace:
    """The orbitals `members` hold `pairs` electron pairs. An orbital in no trace stays as it is."""

    members: Vector
    pairs: int


def restore_trace(angles: Vector, pairs: int) -> Vector:
    """Fold the angles into [0, π/2], then scale all tan θ by the factor that gives the trace."""
    if pairs == len(angles):
        return np.full(pairs, np.pi / 2)
    sines, cosines = np.maximum(abs(np.sin(angles)), 1e-30), abs(np.cos(angles))

    def scaled(logarithm: float) -> Vector:
        return np.arctan2(np.exp(logarithm) * sines, cosines)

    return scaled(brentq(lambda t: excess_pairs(scaled(t), pairs), -120, 120, xtol=1e-15))


def excess_pairs(angles: Vector, pairs: int) -> float:
    """Σ n/2 − pairs, summed as particles less holes so that it stays accurate near integers."""
    full = angles > np.pi / 4
    small = np.where(full, -(np.cos(angles) ** 2), np.sin(angles) ** 2)
    return float(small.sum() + (np.count_nonzero(full) - pairs))
