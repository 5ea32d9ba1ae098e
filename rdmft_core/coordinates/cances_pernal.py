"""Cancès-Pernal occupations: √(n/2) = clip(x / (1 + ν), 0, 1), with ν fixed by the trace.

Occupations reach 0 and 2 exactly. ν takes either sign here, so the trace is an equality. The chart
is re-centred at every point (x = √(n/2), ν = 0), and an occupation on a bound is held there only
while the gradient pushes it outwards.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Matrix, Vector
from ..functionals.base import Expansion
from ..registry import PARAMETRISATIONS, Choice
from .chart import Chart

# Stands for zero: n^α has no second derivative at 0, and scaling could never lift a true zero.
_EMPTY = 1e-8


def project(x: Vector, pairs: int) -> Vector:
    """min(c x, 1) for the c that makes the squares sum to `pairs`."""
    x = np.maximum(x, _EMPTY)
    descending = np.sort(x)[::-1]
    tails = np.cumsum(descending[::-1] ** 2)[::-1]
    # With the k largest on the bound, the others share pairs − k. The first k that fits holds.
    scales = np.sqrt((pairs - np.arange(pairs)) / tails[:pairs])
    fits = scales * descending[:pairs] <= 1
    fits[-1] = True
    return np.minimum(scales[fits.argmax()] * x, 1.0)


class CancesPernal(Chart):
    def __init__(self, expansion: Expansion) -> None:
        rdm = expansion.rdm
        self.angles, self.variables = rdm.angles, rdm.roots
        self._pairs = expansion.functional.hamiltonian.pairs
        self._free = _free_orbitals(rdm.roots, expansion.root_gradient)
        self._roots = rdm.roots * self._free
        self._weight = self._roots @ self._roots
        self.jacobian = (
            np.diag(self._free * 1.0) - np.outer(self._roots, self._roots) / self._weight
        )
        self.idle = np.eye(len(self._free)) - self.jacobian

    def curvature(self, root_gradient: Vector) -> Matrix:
        """That of the projection onto a sphere."""
        tangent = np.outer(self.jacobian @ root_gradient, self._roots)
        return -(tangent + tangent.T + (root_gradient @ self._roots) * self.jacobian) / self._weight

    def step(self, change: Vector) -> tuple[Vector, Callable[[Expansion], Chart]]:
        roots = self.variables.copy()
        held_full = int(np.sum(~self._free & (roots > 0.5)))
        roots[self._free] = project((roots + change)[self._free], self._pairs - held_full)
        return np.arcsin(roots), CancesPernal


def _free_orbitals(roots: Vector, gradient: Vector) -> Vector:
    """All but the full orbitals whose level ∂E/∂n lies below the chemical potential."""
    full = roots > 1 - 1e-14
    levels = gradient / np.maximum(roots, _EMPTY)
    rest = roots[~full] @ roots[~full]
    # With integer occupations, the highest full level is the one that could give way.
    potential = gradient[~full] @ roots[~full] / rest if rest > 1e-6 else levels[full].max()
    return ~full | (levels >= potential)


PARAMETRISATIONS.add(
    Choice(
        "cances-pernal",
        "Cancès-Pernal",
        "Scaled and clipped roots: reaches 0 and 2 exactly.",
        CancesPernal,
        needs=("power-family",),
    )
)
