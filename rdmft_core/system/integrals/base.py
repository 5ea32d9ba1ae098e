"""What the rest of the package asks of two-electron integrals."""

from typing import Protocol

from ...arrays import Matrix


class Integrals(Protocol):
    """(pq|rs) over real basis functions. Pairs p ≥ q are packed as in `arrays.pair_index`."""

    name: str
    error: float  # No integral is off by more than this, in Eh.

    @property
    def nbytes(self) -> int: ...

    def coulomb(self, density: Matrix) -> Matrix:
        """J[D]_pq = Σ (pq|rs) D_rs, for a symmetric D."""

    def exchange(self, density: Matrix) -> Matrix:
        """K[D]_pq = Σ (pr|qs) D_rs, for a symmetric D."""

    def transformed(self, orbitals: Matrix) -> Matrix:
        """(ij|kl) over these orbitals, pairs by pairs: the O(N⁵) part of the exact Hessian."""

    def factors(self) -> Matrix:
        """Rows L with (pq|rs) = Σ L_pq L_rs, pairs packed."""
