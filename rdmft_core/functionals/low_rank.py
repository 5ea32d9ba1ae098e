"""A general functional with no pairs, and the shortcut for one whose B has a low rank.

If B = Σ ± v vᵀ but for its diagonal, and A is Hartree's, an exact product with the Hessian needs
only one exchange build for each v. That is so for GU and the BBC functionals.
"""

from collections.abc import Callable

import numpy as np

from ..density.rdm import OneRDM
from ..errors import InputError, ignoring_errors
from ..numerics.arrays import Array, Matrix, Vector
from ..runtime.lazy import lazy
from ..system.hamiltonian import Hamiltonian
from .formula import Formula
from .general import GeneralExpansion, GeneralFunctional

_MOST_TERMS = 3  # Each costs an exchange build. More are slower than truncated factors.


class ClosedShellFunctional(GeneralFunctional):
    def __init__(self, hamiltonian: Hamiltonian, formula: Formula) -> None:
        if hamiltonian.system.spin:
            raise InputError("This functional is defined only for closed shells.")
        super().__init__(hamiltonian, formula)

    def at(self, rdm: OneRDM) -> "LowRankExpansion":
        return LowRankExpansion(self, rdm)


class LowRankExpansion(GeneralExpansion):
    @lazy
    def _terms(self) -> tuple[Vector, Matrix] | None:
        """The signed weight of each v, and the v as rows. None if there is no shortcut."""
        a, b = self.weights
        p = self.rdm.roots**2
        if abs(a - 2 * np.outer(p, p)).max() > 1e-14:
            return None
        values, vectors = np.linalg.eigh(b + np.diag(self._smooth_diagonal() - b.diagonal()))
        is_needed = abs(values) > 1e-14 * abs(values).max()
        return (values[is_needed], vectors.T[is_needed]) if is_needed.sum() <= _MOST_TERMS else None

    def _smooth_diagonal(self) -> Vector:
        """B between each orbital and a twin with another index. Any other would only cost time."""
        p = self.rdm.roots**2
        i, j = self.functional.orbitals(self.strong, p[:, None], p[None])
        j.index = j.index + 0.25
        with ignoring_errors():
            return np.broadcast_to(self.functional.formula.exchange(i, j), self._j.shape).diagonal()
        return self.weights[1].diagonal()

    @lazy
    def _own_fields(self) -> Array:
        """Each orbital's response to its own change, through the rest of B's diagonal."""
        assert self._terms
        values, vectors = self._terms
        rest = self.weights[1].diagonal() - values @ vectors**2
        return np.asarray(2 * rest[:, None, None] * (self._coulomb + self._exchange))

    def _exact_response(self, rotation: Matrix) -> Matrix:
        if self._terms is None:
            return super()._exact_response(rotation)
        values, vectors = self._terms
        (orbitals,) = self.rdm.orbitals
        occupations = self.rdm.occupations
        halves = orbitals @ (rotation * np.vstack([occupations, vectors])[:, None]) @ orbitals.T
        density, *exchanged = halves + halves.mT
        built = self.functional.hamiltonian.integrals.builds(density, exchanged)
        fields = orbitals.T @ np.array(built) @ orbitals
        felt = np.vstack([occupations, -2 * values[:, None] * vectors])
        own = (self._own_fields @ rotation.T[:, :, None])[:, :, 0].T
        return np.asarray(np.einsum("tap,tp->ap", fields, felt) - own)

    def truncated_product(self, tolerance: float) -> Callable[[Vector], Vector]:
        if not self.functional.hamiltonian.integrals.has_rough_copy and self._terms:
            return self.product
        return super().truncated_product(tolerance)
