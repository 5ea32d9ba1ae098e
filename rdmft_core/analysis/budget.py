"""The energy still to gain, and where it lies. It needs no reference energy and no Fock build.

In spectral coordinates the Hessian is near its diagonal M, so a Newton step would gain about
½ gᵀM⁻¹g. Each entry of the step has its own share of that.
"""

from dataclasses import dataclass

import numpy as np

from ..coordinates.base import Point
from ..coordinates.spectral import SpectralPoint

NEARLY_FULL = 0.99  # Of an orbital's capacity.


@dataclass(frozen=True)
class ErrorBudget:
    """An estimate of E − E_min, in Eh, by what has to move."""

    holes: float  # Among the orbitals that are within 1 % of full.
    occupations: float  # Those of all other orbitals.
    orbitals: float  # All other rotations.

    @property
    def total(self) -> float:
        return self.holes + self.occupations + self.orbitals


def error_budget(point: Point) -> ErrorBudget:
    """For a separable functional."""
    scaled = point.in_coordinates(SpectralPoint)
    rdm = point.expansion.rdm
    step = scaled.precondition(scaled.gradient)
    shares = (0.5 * scaled.metric * step**2).reshape(rdm.constraints.rotations.shape)
    is_full = rdm.constraints.by_block(rdm.roots**2 > NEARLY_FULL)
    is_hole = is_full[:, :, None] & is_full[:, None]
    is_diagonal = np.eye(rdm.constraints.width, dtype=bool)
    return ErrorBudget(
        holes=float(shares[is_hole].sum()),
        occupations=float(shares[is_diagonal & ~is_hole].sum()),
        orbitals=float(shares[~is_diagonal & ~is_hole].sum()),
    )
