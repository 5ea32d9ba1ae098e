"""Integrals factorised to a set error, for bases whose N⁴ integrals do not fit.

Ordinary density fitting will not do: f(γ) has weight on every virtual orbital, where the fitted
integrals are poor.
"""

import math
from collections.abc import Callable

import numpy as np
from pyscf import gto, lib

from ... import threads
from ...arrays import Matrix, Vector, pair_count, pair_index
from ...errors import Cancelled
from .packed import transform_rows
from .pivoting import pivoted_cholesky

_ROWS_AT_ONCE = 600
_CHUNK_ENTRIES = 2**19


class CholeskyIntegrals:
    name = "cholesky"

    def __init__(self, factors: Matrix, error: float) -> None:
        self._factors, self.error = factors, error

    @classmethod
    def of(
        cls, mol: gto.Mole, tolerance: float, stopped: Callable[[], bool] = lambda: False
    ) -> "CholeskyIntegrals":
        source = _ShellPairs(mol, stopped)
        return cls(pivoted_cholesky(source.diagonal(), source.rows, tolerance), tolerance)

    @staticmethod
    def planned_bytes(functions: int, tolerance: float) -> float:
        pairs = pair_count(functions)
        vectors = min(pairs, -1.8 * math.log10(tolerance) * functions)
        return 8.0 * pairs * (vectors + 4 * min(pairs, _ROWS_AT_ONCE))

    @property
    def nbytes(self) -> int:
        return self._factors.nbytes

    def coulomb(self, density: Matrix) -> Matrix:
        packed = lib.pack_tril(2 * density - np.diag(density.diagonal()))
        return lib.unpack_tril((self._factors @ packed) @ self._factors)

    def exchange(self, density: Matrix) -> Matrix:
        # With D = R₊R₊ᵀ − R₋R₋ᵀ, the second product is a symmetric rank update at half the cost.
        values, vectors = np.linalg.eigh(density)
        scaled = np.ascontiguousarray((vectors * np.sqrt(abs(values))).T)
        significant = abs(values) > 1e-15 * abs(values).max()
        parts = [(sign, scaled[significant & (sign * values > 0)]) for sign in (1, -1)]
        size = len(density)
        chunk = max(1, _CHUNK_ENTRIES // size**2)

        def partial_sum(starts: range) -> Matrix:
            buffer, result = np.empty(chunk * size**2), np.zeros((size, size))
            with lib.with_omp_threads(1):
                for start in starts:
                    block = lib.unpack_tril(self._factors[start : start + chunk], out=buffer)
                    for sign, root in parts:
                        half = (root @ block).reshape(-1, size)
                        result += sign * (half.T @ half)
            return result

        return threads.summed(partial_sum, range(0, len(self._factors), chunk))

    def transformed(self, orbitals: Matrix) -> Matrix:
        factors = transform_rows(self._factors, orbitals)
        with threads.wide_blas(factors.size * factors.shape[1]):
            return factors.T @ factors

    def factors(self) -> Matrix:
        return self._factors


class _ShellPairs:
    """Rows of the integral matrix on demand. They come a whole pair of shells at a time."""

    def __init__(self, mol: gto.Mole, stopped: Callable[[], bool]) -> None:
        self._mol, self._stopped = mol, stopped
        self._starts = mol.ao_loc_nr()
        shell = np.repeat(np.arange(mol.nbas), np.diff(self._starts))
        self._shells_of_pair = shell[np.column_stack(np.tril_indices(mol.nao))]
        self._kernel = mol._add_suffix("int2e")
        self._optimiser = gto.moleintor.make_cintopt(mol._atm, mol._bas, mol._env, self._kernel)

    def _pairs(self, first: int, second: int) -> Vector:
        rows, columns = (slice(*self._starts[s : s + 2]) for s in (first, second))
        return pair_index(self._mol.nao)[rows, columns].ravel()

    def _integrals(self, shells: tuple[int, ...], symmetry: str = "s1") -> Matrix:
        mol = self._mol
        return gto.moleintor.getints(
            self._kernel,
            mol._atm,
            mol._bas,
            mol._env,
            shells,
            aosym=symmetry,
            cintopt=self._optimiser,
        )

    def diagonal(self) -> Vector:
        result = np.empty(pair_count(self._mol.nao))
        for first, second in np.transpose(np.tril_indices(self._mol.nbas)).tolist():
            pairs = self._pairs(first, second)
            block = self._integrals((first, first + 1, second, second + 1) * 2)
            result[pairs] = block.reshape(len(pairs), -1).diagonal()
        return result

    def rows(self, wanted: Vector) -> tuple[Vector, Matrix]:
        if self._stopped():
            raise Cancelled
        index: list[Vector] = []
        blocks = []
        everything = (0, self._mol.nbas) * 2
        with threads.wide_openmp():
            for first, second in dict.fromkeys(map(tuple, self._shells_of_pair[wanted])):
                index.append(self._pairs(first, second))
                block = self._integrals((*everything, first, first + 1, second, second + 1), "s2ij")
                blocks.append(block.reshape(len(block), -1).T)
                if sum(map(len, index)) >= _ROWS_AT_ONCE:
                    break
        return np.concatenate(index), np.concatenate(blocks)
