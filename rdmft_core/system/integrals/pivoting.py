"""Pivoted Cholesky factorisation of a matrix that is only ever seen a few rows at a time."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from ... import threads
from ...arrays import Matrix, Vector

_BATCH = 400
_SPAN = 1e-2  # A batch's pivots stay within this factor of the largest, for stability.


def pivoted_cholesky(
    diagonal: Vector,
    rows: Callable[[Vector], tuple[Vector, Matrix]],
    tolerance: float,
) -> Matrix:
    """L with every entry of M − LᵀL below `tolerance`, for a positive semidefinite M.

    `rows(wanted)` returns the indices of some rows of M, `wanted[0]` among them, and those rows.
    The remainder is positive semidefinite too, so its diagonal bounds all its entries.
    """
    remainder, size = diagonal.copy(), len(diagonal)
    factors = np.empty((0, size))
    while (largest := remainder.max()) > tolerance:
        floor = max(tolerance, _SPAN * largest)
        wanted = np.argsort(-remainder)[:_BATCH]
        index, block = rows(wanted[remainder[wanted] > floor])
        known = factors[:, index]
        corner = block[:, index] - known.T @ known
        triangle, order, rank, _ = lapack.dpstrf(corner, tol=floor, lower=True)
        if rank == 0:  # Only round-off was left on these rows.
            remainder[index] = 0.0
            continue
        chosen = order[:rank] - 1
        with threads.wide_blas(rank * size * (len(factors) + rank)):
            residual = block[chosen] - known[:, chosen].T @ factors
            new = np.linalg.inv(np.tril(triangle[:rank, :rank])) @ residual
        remainder -= np.einsum("kp,kp->p", new, new)
        factors.resize((len(factors) + rank, size), refcheck=False)  # In place: no second copy.
        factors[-rank:] = new
    return factors
