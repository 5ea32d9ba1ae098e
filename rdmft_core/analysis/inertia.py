"""How many eigenvalues of a symmetric matrix are negative, without finding any.

By Sylvester's law the count adds over a block and its Schur complement, so block elimination gives
it for a fraction of the work. LAPACK's LDLᵀ would hold the GIL, and could not be stopped.
"""

import numpy as np

from .. import threads
from ..arrays import Matrix
from ..progress import checkpoint, phase

_BLOCK = 256
_LARGEST_MULTIPLIER = 1e3  # A pivot that would need more waits for the next block.


def negative_counts(matrix: Matrix, size: int) -> tuple[int, int]:
    """Of the matrix without its first `size` rows and columns, and of all of it. It is overwritten.

    Elimination runs from the last row up, and keeps only the lower triangle up to date.
    """
    scale = 1 / np.sqrt(np.maximum(abs(matrix.diagonal()), 1e-12))
    for start in range(0, len(matrix), _BLOCK):
        checkpoint()
        rows = slice(start, start + _BLOCK)
        matrix[rows, : rows.stop] *= scale[rows, None] * scale[: rows.stop]
    count, end, waiting = 0, len(matrix), 0
    with phase("factorising") as reached:
        while end - waiting > size:
            reached(1 - (end / len(matrix)) ** 3)
            start = max(end - waiting - _BLOCK, size)
            negative, waiting = _eliminate(matrix[:end, :end], start)
            count, end = count + negative, start + waiting
    return count + _negative(matrix[size:end, size:end]), count + _negative(matrix[:end, :end])


def _eliminate(matrix: Matrix, start: int) -> tuple[int, int]:
    """Eliminate the rows from `start` on, along the eigenvectors of their block.

    Gives the number of negative pivots, and of those too small, which stay as the rows at `start`.
    """
    values, vectors = np.linalg.eigh(matrix[start:, start:])
    panel = vectors.T @ matrix[start:, :start]
    usable = _LARGEST_MULTIPLIER * abs(values) > abs(panel).max(axis=1, initial=0)
    end = start + np.count_nonzero(~usable)
    matrix[start:end, :start], matrix[start:end, start:end] = (
        panel[~usable],
        np.diag(values[~usable]),
    )
    panel = panel[usable]
    multipliers, room = panel.T / values[usable], np.empty(_BLOCK * start)
    for first in range(0, start, _BLOCK):
        checkpoint()
        last = min(first + _BLOCK, start)
        with threads.wide_blas(_BLOCK * len(panel) * last):
            update = room[: (last - first) * last].reshape(-1, last)
            matrix[first:last, :last] -= np.matmul(multipliers[first:last], panel[:, :last], update)
    return int(np.count_nonzero(values[usable] < 0)), int(end - start)


def _negative(lower: Matrix) -> int:
    return int(np.count_nonzero(np.linalg.eigvalsh(lower) < 0))
