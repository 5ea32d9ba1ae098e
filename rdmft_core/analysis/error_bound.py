"""A proven bound on the energy error of a convex functional."""

import numpy as np

from ..density.jet import Occupation
from ..functionals.base import Expansion
from ..functionals.separable import SeparableExpansion
from ..numerics.arrays import Array, Matrix
from ..numerics.divided_differences import divided_differences
from ..optimize.trust_region import round_off


def energy_derivative(expansion: SeparableExpansion) -> Matrix:
    """W = ∂E/∂γ. Its divided differences in n come by the chain rule from those in √n."""

    def in_roots(roots: Array) -> tuple[Array, Array, Array]:
        return expansion.functional.functions(Occupation.in_roots(np.arcsin(np.minimum(roots, 1))))

    first, _ = divided_differences(in_roots, expansion.rdm.roots)
    return (expansion.fields * first).sum(0) / first[0]


def duality_gap(expansion: Expansion) -> float | None:
    """E(γ) − E_min ≤ tr(Wγ) − 2 × (sum of the N_e/2 lowest eigenvalues of W), with W = ∂E/∂γ.

    A convex energy lies above its tangent plane, and this is how far that plane falls over all
    1-RDMs. None if the functional is not convex.
    """
    functional = expansion.functional
    if not (functional.convex and isinstance(expansion, SeparableExpansion)):
        return None
    derivative = energy_derivative(expansion)
    lowest = np.linalg.eigvalsh(derivative)[: functional.hamiltonian.pairs]
    gap = derivative.diagonal() @ expansion.rdm.occupations - 2 * lowest.sum()
    return max(float(gap), 0.0) + round_off(expansion.energy)
