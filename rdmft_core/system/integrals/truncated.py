"""A few factors of the integrals, mostly in single precision: for models, never for results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscf import lib

from ...numerics.arrays import Array, Matrix
from ...runtime import threads
from ...runtime.progress import raise_if_cancelled

_CHUNK_ENTRIES = 2**18
_WORTH_A_THREAD = 3e5  # Entries.
_TINY = 1e-15  # Products of smaller numbers would be subnormal, which is very slow.


@dataclass(frozen=True, eq=False)
class TruncatedFactors:
    """Over orthonormal orbitals: over basis functions, round-off would grow a hundredfold."""

    chunks: list[Array]  # Indexed [p, k, q], so that a change of either index is one product.
    projection: Matrix  # Takes a caller's orbitals to their coefficients over these.

    @classmethod
    def of(cls, packed: Matrix, projection: Matrix, precise: int) -> "TruncatedFactors":
        """The first `precise` are in double precision."""
        shares = 2 if 2 * packed.size > _WORTH_A_THREAD else 1
        double = _chunks(packed[:precise], np.float64, shares)
        single = _chunks(packed[precise:], np.float32, shares)
        return cls(double[::2] + single + double[1::2], projection)  # Equal work in each half.

    def mapped(self, function: Callable[[Array], Any]) -> list[Any]:
        """`function` of each chunk, in order, so that no sum depends on the number of threads."""

        def share(chunks: Sequence[Array]) -> list[Any]:
            found = []
            for chunk in chunks:
                raise_if_cancelled()
                found.append(function(chunk))
            return found

        is_large = len(self.chunks) * self.chunks[0].size > _WORTH_A_THREAD
        count = threads.free_threads() if is_large else 1
        length = -(-len(self.chunks) // count)
        shares = [self.chunks[at : at + length] for at in range(0, len(self.chunks), length)]
        return [found for part in threads.mapped(share, shares) for found in part]

    def pair_integrals(self) -> tuple[Matrix, Matrix]:
        """(pp|qq) and (pq|pq)."""
        charges = np.hstack([np.einsum("pkp->pk", chunk) for chunk in self.chunks], dtype=float)
        squares = self.mapped(lambda chunk: np.einsum("pkq,pkq->pq", chunk, chunk))
        return charges @ charges.T, total(squares)

    def turned(self, orbitals: Matrix) -> "TruncatedFactors":
        turn = cast(self.projection @ orbitals, float)
        chunks = self.mapped(lambda chunk: turned(chunk, turn.astype(chunk.dtype)))
        return TruncatedFactors(chunks, np.eye(orbitals.shape[1]))


def _chunks(packed: Matrix, kind: Any, shares: int) -> list[Array]:
    count = 1 + min(2 * packed.size // _CHUNK_ENTRIES, len(packed) // 8)
    parts = [part for part in np.array_split(packed, count + -count % shares) if len(part)]
    return [cast(lib.unpack_tril(part), kind).transpose(1, 0, 2).copy() for part in parts]


def turned(chunk: Array, orbitals: Matrix) -> Array:
    functions, size = orbitals.shape
    half = chunk.reshape(-1, functions) @ orbitals
    return np.asarray((orbitals.T @ half.reshape(functions, -1)).reshape(size, -1, size))


def total(parts: Sequence[Matrix]) -> Matrix:
    """Of the chunks' parts, in double precision. `np.sum` would first copy them into one array."""
    found = parts[0].astype(float)
    for part in parts[1:]:
        found += part
    return found


def cast(array: Array, kind: Any = np.float32) -> Array:
    result = array.astype(kind)
    result *= abs(result) > _TINY
    return result
