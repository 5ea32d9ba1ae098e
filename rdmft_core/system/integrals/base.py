"""What the rest of the package asks of two-electron integrals."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np
from pyscf import gto

from ...numerics.arrays import Array, Matrix
from .factors import Factors

COMPUTING = "computing the integrals"
EXACT_FACTOR_TOL = 1e-11


class Integrals(Protocol):
    """(pq|rs) over real basis functions. Pairs p ≥ q are packed as in `arrays.pair_index`."""

    name: str
    error: float  # No integral is off by more than this, in Eh.

    @property
    def nbytes(self) -> int: ...

    @property
    def has_rough_copy(self) -> bool:
        """Whether there is a cheaper stand-in, good enough for guesses and Hessian products."""

    @property
    def rough(self) -> "Integrals":
        """That stand-in, or these integrals themselves if there is none."""

    def coulomb(self, density: Matrix) -> Matrix:
        """J[D]_pq = Σ (pq|rs) D_rs, for a symmetric D."""

    def exchange(self, density: Matrix) -> Matrix:
        """K[D]_pq = Σ (pr|qs) D_rs, for a symmetric D."""

    def builds(self, density: Matrix, exchanged: Sequence[Matrix]) -> list[Matrix]:
        """J of `density`, then K of each of `exchanged`, on as many threads as help."""

    def slabs(self, orbitals: Matrix) -> Iterator[Array]:
        """For each orbital i, (ij|kl) with j, k, l ≤ i: the O(N⁵) part of the exact Hessian."""

    def between(self, first: Matrix, second: Matrix) -> Matrix:
        """(ij|kl), pairs packed, with ij from the `first` orbitals and kl from the `second`."""

    def of_orbitals(self, orbitals: Matrix, partners: Matrix | None = None) -> list[Array]:
        """A stack of J and one of K, for the density of each orbital c by itself.

        With `partners` x, for its change c xᵀ + x cᵀ.
        """

    def factors(self, tolerance: float = EXACT_FACTOR_TOL) -> Factors:
        """Those that give every integral to within `tolerance`, or else `error`."""

    def factors_between(self, first: Matrix, second: Matrix) -> Array:
        """L[i, a, k] with (ia|jb) = Σ L_ia L_jb, for i from the `first` orbitals."""


class ShellIntegrals:
    """PySCF's (pq|rs) for four ranges of shells, with its set-up done once."""

    def __init__(self, mol: gto.Mole, kernel: str = "int2e") -> None:
        self._kernel = mol._add_suffix(kernel)
        # libcint's PTR_EXPCUTOFF is left alone. It is no bound on the error: on a stretched bond
        # with f functions, it skips thousands of times more than it is told to.
        self._tables = (mol._atm, mol._bas, mol._env.copy())
        self._optimiser = gto.moleintor.make_cintopt(*self._tables, self._kernel)

    def __call__(self, shells: tuple[int, ...], symmetry: str = "s1") -> Array:
        return np.asarray(
            gto.moleintor.getints(
                self._kernel, *self._tables, shells, aosym=symmetry, cintopt=self._optimiser
            )
        )
