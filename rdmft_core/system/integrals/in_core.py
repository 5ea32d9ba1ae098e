"""Exact integrals as two packed supermatrices, so that J and K are one BLAS product each."""

from collections.abc import Iterator, Sequence

import numpy as np
from pyscf import gto, lib

from ...numerics.arrays import Array, Matrix, Vector, pair_count, pair_index
from ...numerics.blas import packed_product
from ...runtime import threads
from ...runtime.progress import tracked
from .base import COMPUTING, EXACT_FACTOR_TOL, ShellIntegrals
from .factors import Factors
from .packed import (
    TRANSFORMING,
    symmetric_product,
    transform_mixed,
    transform_rows,
    transformed_chunks,
    whole_rows,
)
from .pivoting import pivoted_cholesky

MAX_FUNCTIONS = 300  # Beyond this, dspmv's 32-bit index overflows.
_WORTH_A_THREAD = 6e5  # Integrals in a supermatrix.
_WORTH_SHARING = 40  # Functions, for sorting on several threads.
_BETWEEN_TOL = 1e-10  # Eh. A second-order energy is then right to 1e-8 Eh for a small molecule.
_IN_CACHE = 2**15  # Entries.
_AT_ONCE = 1e6  # Integrals from one call to PySCF, which cannot be interrupted.


class InCoreIntegrals:
    name = "in-core"
    error = 0.0

    def __init__(self, eightfold: Vector, functions: int) -> None:
        self._functions = functions
        self._coulomb = eightfold
        self._exchange = _exchange_supermatrix(eightfold, functions)

    @classmethod
    def of(cls, mol: gto.Mole) -> "InCoreIntegrals":
        return cls(_eightfold(mol), mol.nao)

    @staticmethod
    def planned_bytes(functions: int) -> float:
        return 16.0 * pair_count(pair_count(functions)) + 4.0 * functions**3

    @property
    def nbytes(self) -> int:
        return self._coulomb.nbytes + self._exchange.nbytes

    @property
    def has_rough_copy(self) -> bool:
        return False

    @property
    def rough(self) -> "InCoreIntegrals":
        return self

    def coulomb(self, density: Matrix) -> Matrix:
        return _contract(self._coulomb, density)

    def exchange(self, density: Matrix) -> Matrix:
        return _contract(self._exchange, density)

    def builds(self, density: Matrix, exchanged: Sequence[Matrix]) -> list[Matrix]:
        pairs = [(self._coulomb, density), *((self._exchange, matrix) for matrix in exchanged)]
        is_large = len(self._coulomb) >= _WORTH_A_THREAD
        return threads.mapped(lambda pair: _contract(*pair), pairs, is_large)

    def _half_transformed(self, orbitals: Matrix) -> Matrix:
        """(pq|ij), with a row for each pair of basis functions."""
        pairs = pair_count(self._functions)
        half = np.empty((pairs, pair_count(orbitals.shape[1])))
        for start in tracked(TRANSFORMING, range(0, pairs, 64)):
            band = whole_rows(self._coulomb, pairs, start, min(start + 64, pairs))
            transform_rows(band, orbitals, out=half[start : start + 64])
        return half

    def between(self, first: Matrix, second: Matrix) -> Matrix:
        return transform_rows(self._half_transformed(first).T, second)

    def slabs(self, orbitals: Matrix) -> Iterator[Array]:
        half = self._half_transformed(orbitals)
        for i in range(orbitals.shape[1]):
            columns = np.ascontiguousarray(half[:, pair_count(i) : pair_count(i + 1)])
            first = np.ascontiguousarray(orbitals[:, : i + 1])
            yield np.concatenate(list(transformed_chunks(lib.transpose(columns), first)))

    def of_orbitals(self, orbitals: Matrix, partners: Matrix | None = None) -> list[Array]:
        p, q = np.tril_indices(self._functions)
        if partners is None:
            weights = orbitals[p] * orbitals[q]
        else:
            weights = orbitals[p] * partners[q] + partners[p] * orbitals[q]
        weights[p != q] *= 2

        def built(supermatrix: Vector) -> Array:
            return np.asarray(
                lib.unpack_tril(np.ascontiguousarray(symmetric_product(supermatrix, weights).T))
            )

        both = [self._coulomb, self._exchange]
        is_large = len(self._coulomb) * self._functions > 6 * _WORTH_A_THREAD
        return threads.mapped(built, both, is_large)

    def factors(self, tolerance: float = EXACT_FACTOR_TOL) -> Factors:
        pairs = np.arange(pair_count(self._functions))
        starts = pairs * (pairs + 1) // 2

        def rows(pivots: Vector) -> tuple[Vector, Matrix]:
            column = pivots[:, None]
            index = np.where(pairs <= column, starts[column] + pairs, starts + column)
            return pivots, self._coulomb[index]

        return pivoted_cholesky(self._coulomb[starts + pairs], rows, tolerance)

    def factors_between(self, first: Matrix, second: Matrix) -> Array:
        matrix = transform_mixed(self._coulomb, first, second)
        factors = pivoted_cholesky(matrix.diagonal(), lambda at: (at, matrix[at]), _BETWEEN_TOL)
        return factors.packed().T.reshape(first.shape[1], second.shape[1], -1)


def _eightfold(mol: gto.Mole) -> Vector:
    """The integrals, packed. Those whose largest index is in one shell lie together."""
    compute = ShellIntegrals(mol)
    starts = mol.ao_loc_nr().tolist()
    result = np.empty(pair_count(pair_count(mol.nao)))
    batches = []
    for shell in range(mol.nbas):
        width = starts[shell + 1] - starts[shell]
        reach = starts[shell + 1]
        stride = max(4, int(_AT_ONCE * (shell + 1) / (width * reach * pair_count(reach))))
        batches += [(shell, j, min(j + stride, shell + 1)) for j in range(0, shell + 1, stride)]

    def fill(batch: tuple[int, int, int]) -> None:
        shell, first, last = batch
        block = compute((shell, shell + 1, first, last, 0, shell + 1, 0, shell + 1), "s2kl")
        for p, rows in enumerate(block, starts[shell]):
            for q, row in zip(range(starts[first], p + 1), rows, strict=False):
                pair = pair_count(p) + q
                result[pair_count(pair) : pair_count(pair + 1)] = row[: pair + 1]

    def cost(batch: tuple[int, int, int]) -> float:
        return (batch[2] - batch[1]) * (batch[0] + 1) ** 2

    # The last batches are the smallest, so that the threads end together.
    threads.shared_out(fill, batches[::-1], COMPUTING, cost)
    return result


def _contract(supermatrix: Vector, density: Matrix) -> Matrix:
    weights = density + density.T
    np.fill_diagonal(weights, density.diagonal())
    return np.asarray(lib.unpack_tril(packed_product(supermatrix, lib.pack_tril(weights))))


def _exchange_supermatrix(eightfold: Vector, functions: int) -> Vector:
    """½ [(pr|qs) + (ps|qr)] at position (pq, rs), packed like the integrals themselves.

    All integrals whose largest index is p lie in one stretch of either array, so each stretch
    is rearranged by itself.
    """
    result, index = np.empty_like(eightfold), pair_index(functions)

    def rearrange(p: int) -> None:
        size = p + 1
        first = pair_count(p)
        last = pair_count(p + 1)
        spans = [(pair_count(pair), pair + 1) for pair in range(first, last)]
        rows = np.empty((size, last))
        for row, (start, length) in zip(rows, spans, strict=True):
            np.multiply(eightfold[start : start + length], 0.5, out=row[:length])
        corner = rows[:, first:]
        corner[:] = np.tril(corner) + np.tril(corner, -1).T
        columns = lib.transpose(rows)  # Whole rows are far quicker to gather than columns.
        stride = max(1, _IN_CACHE // size**2)
        for q in range(0, size, stride):
            squares = columns.take(index[q : min(q + stride, size), :size], axis=0)  # ½ (pr|qs)
            summed = lib.pack_tril(lib.hermi_sum(squares, (0, 2, 1), inplace=True))
            for row, (start, length) in zip(summed, spans[q:], strict=False):
                result[start : start + length] = row[:length]

    stretches = range(functions - 1, -1, -1)
    if functions < _WORTH_SHARING:
        for p in stretches:
            rearrange(p)
    else:
        threads.shared_out(rearrange, stretches, "sorting the integrals", lambda p: (p + 1) ** 3)
    return result
