"""Changes of basis on stacks of packed symmetric matrices."""

import numpy as np
from pyscf import lib

from ... import threads
from ...arrays import Matrix, pair_count

_CHUNK_ENTRIES = 2**15  # So few unpacked matrices at a time that they stay in cache.


def transform_rows(rows: Matrix, orbitals: Matrix) -> Matrix:
    """Cᵀ M C for each packed symmetric matrix M in `rows`, packed again."""
    functions, size = orbitals.shape
    result = np.empty((len(rows), pair_count(size)))
    chunk = max(8, _CHUNK_ENTRIES // functions**2)
    with threads.wide_blas(chunk * functions**3):
        for start in range(0, len(rows), chunk):
            block = lib.unpack_tril(np.ascontiguousarray(rows[start : start + chunk]))
            half = (block.reshape(-1, functions) @ orbitals).reshape(-1, functions, size)
            lib.pack_tril(orbitals.T @ half, out=result[start : start + chunk])
    return result
