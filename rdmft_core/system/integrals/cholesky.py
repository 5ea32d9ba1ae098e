"""Integrals factorised to a set error, for bases whose N⁴ integrals do not fit."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from pyscf import gto, lib

from ...numerics.arrays import Array, Matrix, Vector, pair_count, pair_index
from ...runtime import threads
from ...runtime.lazy import lazy
from ...runtime.progress import raise_if_cancelled, tracked
from .base import COMPUTING, EXACT_FACTOR_TOL, ShellIntegrals
from .factors import Factors, entries
from .packed import transform_rows
from .pivoting import pivoted_cholesky
from .truncated import cast

_ROWS_AT_ONCE = 600  # Of the integrals. More make larger matrix products, and take memory.
_CHUNK_ENTRIES = 2**19
_FACTORS_AT_ONCE = 128
_BAND = 64  # Orbitals. More make larger matrix products, and fewer keep more threads busy.
_FIELDS = "building each orbital's field"
_STORED = 0.7  # Of whole factors in double precision, for a compact molecule. Others need less.
_TRUNCATION = 1e-3  # Eh.
# Eh. The factors below this add so little that single precision leaves a double's round-off.
_SMALL_FACTORS = 3e-6


class CholeskyIntegrals:
    name = "cholesky"

    def __init__(self, factors: Factors, error: float, precise: int | None = None) -> None:
        """Factors after the first `precise` are multiplied in single precision."""
        self._factors = factors
        self.error = error
        self._precise = factors.count_above(_SMALL_FACTORS) if precise is None else precise
        self._size = math.isqrt(2 * len(factors.columns))
        self._places = factors.columns[pair_index(self._size)]

    def to_within(self, tolerance: float) -> "CholeskyIntegrals":
        """The leading factors, all multiplied in single precision."""
        loosest = min(tolerance, _TRUNCATION)
        return CholeskyIntegrals(self._factors.leading(loosest), max(self.error, loosest), 0)

    @property
    def has_rough_copy(self) -> bool:
        return self.rough is not self

    @lazy
    def rough(self) -> "CholeskyIntegrals":
        return self.to_within(_TRUNCATION) if self._precise else self

    @classmethod
    def of(cls, mol: gto.Mole, tolerance: float) -> "CholeskyIntegrals":
        source = _ShellPairs(mol)
        return cls(pivoted_cholesky(source.diagonal(), source.rows, tolerance), tolerance)

    @staticmethod
    def planned_bytes(functions: int, tolerance: float) -> float:
        pairs = pair_count(functions)
        vectors = min(pairs, -1.8 * math.log10(tolerance) * functions)
        return 8.0 * pairs * (_STORED * vectors + 2 * min(pairs, _ROWS_AT_ONCE))

    @property
    def nbytes(self) -> int:
        return self._factors.nbytes

    def coulomb(self, density: Matrix) -> Matrix:
        weights = np.bincount(self._places.ravel(), density.ravel(), len(self._factors.columns) + 1)
        total = np.zeros_like(weights)
        for _, rows in self._factors.chunks(_CHUNK_ENTRIES // len(weights)):
            raise_if_cancelled()
            whole = rows.astype(float, copy=False)
            total[: rows.shape[1]] += (whole @ weights[: rows.shape[1]]) @ whole
        return np.asarray(total[self._places])

    def exchange(self, density: Matrix) -> Matrix:
        # With D = R₊R₊ᵀ − R₋R₋ᵀ, the second product is a symmetric rank update at half the cost.
        values, vectors = np.linalg.eigh(density)
        largest = abs(values).max() or 1.0
        scaled = cast(np.ascontiguousarray((vectors * np.sqrt(abs(values) / largest)).T), float)
        significant = abs(values) > 1e-15 * largest
        parts = [(sign, scaled[significant & (sign * values > 0)]) for sign in (1, -1)]
        single = [(sign, root.astype(np.float32)) for sign, root in parts]
        size = len(density)
        chunks = list(self._factors.chunks(_CHUNK_ENTRIES // size**2))

        def partial_sum(numbers: range) -> Matrix:
            result = np.zeros((size, size))
            for number in numbers:
                start, rows = chunks[number]
                raise_if_cancelled()
                is_precise = start < self._precise
                kind = np.float64 if is_precise else np.float32
                block = entries(rows.astype(kind, copy=False), self._places)
                for sign, root in parts if is_precise else single:
                    half = (root @ block).reshape(-1, size)
                    result += sign * (half.T @ half)
            return result

        total = threads.summed(partial_sum, range(len(chunks)), "building the exchange matrix")
        return np.asarray(largest * total)

    def builds(self, density: Matrix, exchanged: Sequence[Matrix]) -> list[Matrix]:
        return [self.coulomb(density), *map(self.exchange, exchanged)]

    def slabs(self, orbitals: Matrix) -> Iterator[Array]:
        factors = transform_rows(self._factors.packed(), orbitals)
        for i in range(orbitals.shape[1]):
            known = factors[:, : pair_count(i + 1)]
            with threads.wide_blas(known.size * i):
                packed = known[:, pair_count(i) :].T @ known
            yield lib.unpack_tril(packed)

    def between(self, first: Matrix, second: Matrix) -> Matrix:
        packed = self._factors.packed()
        left, right = (transform_rows(packed, orbitals) for orbitals in (first, second))
        bands = tracked("multiplying the factors", range(0, left.shape[1], 256))
        return np.concatenate([left[:, start : start + 256].T @ right for start in bands])

    def of_orbitals(self, orbitals: Matrix, partners: Matrix | None = None) -> list[Array]:
        size, count = orbitals.shape
        others = orbitals if partners is None else partners
        built = np.zeros((2, count, size, size))
        # Threads share out the orbitals, so that no sum depends on how many there are.
        width = math.ceil(count / (2 * math.ceil(count / (2 * _BAND))))
        bands = [slice(first, first + width) for first in range(0, count, width)]

        def add(block: Array, band: slice) -> None:
            flat = block.reshape(-1, size).T
            first, second = orbitals[:, band], others[:, band]
            own = (first.T @ flat).reshape(-1, len(block), size)
            other = own if partners is None else (second.T @ flat).reshape(own.shape)
            charges = np.einsum("qkm,mq->qk", own, second)
            built[0, band] += (charges @ block.reshape(len(block), -1)).reshape(-1, size, size)
            for field, left, right in zip(built[1, band], own, other, strict=True):
                field += left.T @ right

        for _, rows in tracked(_FIELDS, list(self._factors.chunks(_FACTORS_AT_ONCE))):
            block = entries(rows.astype(float, copy=False), self._places)
            threads.shared_out(partial(add, block), bands, _FIELDS)
        return list(built if partners is None else built + built.mT)

    def factors(self, tolerance: float = EXACT_FACTOR_TOL) -> Factors:
        return self._factors if tolerance <= self.error else self._factors.leading(tolerance)

    def factors_between(self, first: Matrix, second: Matrix) -> Array:
        result = np.empty((first.shape[1], second.shape[1], len(self._factors)))

        def transform(chunk: tuple[int, Matrix]) -> None:
            start, rows = chunk
            block = first.T @ entries(rows.astype(float, copy=False), self._places) @ second
            result[:, :, start : start + len(rows)] = block.transpose(1, 2, 0)

        threads.shared_out(transform, list(self._factors.chunks(32)), "transforming the factors")
        return result


class _ShellPairs:
    """Rows of the integral matrix on demand. They come a whole pair of shells at a time."""

    def __init__(self, mol: gto.Mole) -> None:
        self._mol = mol
        self._integrals = ShellIntegrals(mol)
        self._starts = mol.ao_loc_nr()
        shell = np.repeat(np.arange(mol.nbas), np.diff(self._starts))
        self._shells_of_pair = shell[np.column_stack(np.tril_indices(mol.nao))]

    def _pairs(self, first: int, second: int) -> Vector:
        rows, columns = (slice(*self._starts[s : s + 2]) for s in (first, second))
        return pair_index(self._mol.nao)[rows, columns].ravel()

    def diagonal(self) -> Vector:
        result = np.empty(pair_count(self._mol.nao))
        for first, second in tracked(
            COMPUTING, np.transpose(np.tril_indices(self._mol.nbas)).tolist()
        ):
            pairs = self._pairs(first, second)
            block = self._integrals((first, first + 1, second, second + 1) * 2)
            result[pairs] = block.reshape(len(pairs), -1).diagonal()
        return result

    def rows(self, wanted: Vector) -> tuple[Vector, Matrix]:
        shell_pairs: dict[tuple[int, int], Vector] = {}
        for first, second in dict.fromkeys(map(tuple, self._shells_of_pair[wanted].tolist())):
            shell_pairs[first, second] = self._pairs(first, second)
            if sum(map(len, shell_pairs.values())) >= _ROWS_AT_ONCE:
                break
        index = np.concatenate(list(shell_pairs.values()))
        rows = np.empty((len(index), pair_count(self._mol.nao)))
        ends = np.cumsum([len(pairs) for pairs in shell_pairs.values()])
        everything = (0, self._mol.nbas) * 2

        def fill(task: tuple[tuple[int, int], int]) -> None:
            (first, second), end = task
            block = self._integrals((*everything, first, first + 1, second, second + 1), "s2ij")
            flat = block.reshape(len(block), -1).T
            rows[end - len(flat) : end] = flat

        threads.shared_out(fill, list(zip(shell_pairs, ends, strict=True)), COMPUTING)
        return index, rows
