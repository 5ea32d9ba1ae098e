"""Exact integrals as two packed supermatrices, so that J and K are one BLAS product each."""

import numpy as np
from pyscf import gto, lib
from scipy.linalg.blas import dspmv

from ... import threads
from ...arrays import Matrix, Vector, pair_count, pair_index
from .packed import transform_rows
from .pivoting import pivoted_cholesky

MAX_FUNCTIONS = 300  # Beyond this, dspmv's 32-bit index overflows.
_EXACT_FACTOR_TOL = 1e-11


class InCoreIntegrals:
    name = "in-core"
    error = 0.0

    def __init__(self, eightfold: Vector, functions: int) -> None:
        self._functions = functions
        self._coulomb = eightfold
        self._exchange = _exchange_supermatrix(eightfold, functions)

    @classmethod
    def of(cls, mol: gto.Mole) -> "InCoreIntegrals":
        with threads.wide_openmp():
            eightfold = mol.intor("int2e", aosym="s8")
        return cls(eightfold, mol.nao)

    @staticmethod
    def planned_bytes(functions: int) -> float:
        return 16.0 * pair_count(pair_count(functions)) + 4.0 * functions**3

    @property
    def nbytes(self) -> int:
        return self._coulomb.nbytes + self._exchange.nbytes

    def coulomb(self, density: Matrix) -> Matrix:
        return _contract(self._coulomb, density)

    def exchange(self, density: Matrix) -> Matrix:
        return _contract(self._exchange, density)

    def transformed(self, orbitals: Matrix) -> Matrix:
        half = transform_rows(lib.unpack_tril(self._coulomb), orbitals)
        return transform_rows(half.T, orbitals)

    def factors(self) -> Matrix:
        pairs = np.arange(pair_count(self._functions))
        starts = pairs * (pairs + 1) // 2

        def rows(pivots: Vector) -> tuple[Vector, Matrix]:
            column = pivots[:, None]
            index = np.where(pairs <= column, starts[column] + pairs, starts + column)
            return pivots, self._coulomb[index]

        return pivoted_cholesky(self._coulomb[starts + pairs], rows, _EXACT_FACTOR_TOL)


def _contract(supermatrix: Vector, density: Matrix) -> Matrix:
    weights = density + density.T
    np.fill_diagonal(weights, density.diagonal())
    packed = lib.pack_tril(weights)
    return lib.unpack_tril(dspmv(len(packed), 1.0, supermatrix, packed))


def _exchange_supermatrix(eightfold: Vector, functions: int) -> Vector:
    """½ [(pr|qs) + (ps|qr)] at position (pq, rs), packed like the integrals themselves.

    All integrals whose largest index is p lie in one stretch of either array, so each stretch
    is rearranged by itself.
    """
    result = np.empty_like(eightfold)
    buffer, index = np.empty(functions * pair_count(functions)), pair_index(functions)
    for p in range(functions):
        size, first, last = p + 1, pair_count(p), pair_count(p + 1)
        spans = [(pair_count(pair), pair + 1) for pair in range(first, last)]
        rows = buffer[: size * last].reshape(size, last)
        for row, (start, length) in zip(rows, spans, strict=True):
            np.multiply(eightfold[start : start + length], 0.5, out=row[:length])
        corner = rows[:, first:]
        corner[:] = np.tril(corner) + np.tril(corner, -1).T
        for q, (start, length) in enumerate(spans):
            square = rows.take(index[q, :size], axis=1)  # [r, s] = ½ (pr|qs)
            result[start : start + length] = lib.pack_tril(square + square.T)[:length]
    return result
