"""Cancès-Pernal occupations: √(n/2) = clip(x / (1 + ν), 0, 1), with ν fixed by the trace.

Occupations reach 0 and 2 exactly. ν takes either sign here, so the trace is an equality. The chart
is re-centred at every point (x = √(n/2), ν = 0), and an occupation on a bound is held there only
while the gradient pushes it outwards.

Turning two orbitals that rest on the same bound into each other changes nothing, yet the Hessian
couples that rotation to the others. Left in, it takes every step to the edge of the trust region,
and convergence is only linear. So those rotations are idle.
"""

from collections.abc import Callable

import numpy as np

from ..functionals.base import Expansion
from ..numerics.arrays import Matrix, Vector, upper_triangle
from ..registry import PARAMETRISATIONS, Choice
from .chart import Chart

# Stands for zero: n^α has no second derivative at 0, and scaling could never lift a true zero.
_EMPTY = 1e-8
_AS_GOOD_AS_EMPTY = 1e-6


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
        full, empty = rdm.roots > 1 - 1e-14, rdm.roots < _AS_GOOD_AS_EMPTY
        excess = _excess_levels(rdm.roots, expansion.root_gradient, full)
        self._free = ~full | (excess >= 0)
        resting = (rdm.roots > 1 - _AS_GOOD_AS_EMPTY**2) & (excess <= 1e-6), empty & (excess > 0)
        rows, columns = upper_triangle(len(full))
        alike = [group[rows] & group[columns] for group in resting]
        self.idle_rotations = len(full) + np.flatnonzero(alike[0] | alike[1])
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


def _excess_levels(roots: Vector, gradient: Vector, full: Vector) -> Vector:
    """Each level ∂E/∂n less the chemical potential, up to a factor."""
    levels = gradient / np.maximum(roots, _EMPTY)
    rest = roots[~full] @ roots[~full]
    # With integer occupations, the highest full level is the one that could give way.
    potential = gradient[~full] @ roots[~full] / rest if rest > 1e-6 else levels[full].max()
    return levels - potential


PARAMETRISATIONS.add(
    Choice(
        "cances-pernal",
        "Cancès-Pernal",
        "Scaled and clipped roots: reaches 0 and 2 exactly.",
        CancesPernal,
        needs=("power-family",),
    )
)
