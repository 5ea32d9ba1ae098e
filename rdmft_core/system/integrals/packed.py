"""Changes of basis on stacks of packed symmetric matrices."""

from collections.abc import Iterator

import numpy as np
from pyscf import lib

from ...arrays import Array, Matrix, pair_count

_CHUNK_ENTRIES = 2**15  # So few unpacked matrices at a time that they stay in cache.


def transformed_chunks(rows: Matrix, orbitals: Matrix) -> Iterator[Array]:
    """Cᵀ M C for each packed symmetric matrix M in `rows`, unpacked, a few at a time."""
    functions, size = orbitals.shape
    chunk = max(8, _CHUNK_ENTRIES // functions**2)
    for start in range(0, max(len(rows), 1), chunk):
        block = lib.unpack_tril(np.ascontiguousarray(rows[start : start + chunk]))
        yield orbitals.T @ (block.reshape(-1, functions) @ orbitals).reshape(-1, functions, size)


def transform_rows(rows: Matrix, orbitals: Matrix) -> Matrix:
    """As `transformed_chunks`, but all together and packed again."""
    result, start = np.empty((len(rows), pair_count(orbitals.shape[1]))), 0
    for block in transformed_chunks(rows, orbitals):
        lib.pack_tril(block, out=result[start : start + len(block)])
        start += len(block)
    return result
