"""Parts of the Hessian's matrix that all functionals build the same way."""

from collections.abc import Callable, Iterable

import numpy as np
from pyscf import lib

from ..numerics.arrays import Array, Matrix, Vector, pair_count
from ..numerics.rotations import rotations
from ..runtime.progress import phase
from ..system.integrals import Integrals


def add_frozen_rotations(hessian: Matrix, fields: Array, lagrangian: Array) -> None:
    """Add the orbital block with the fields W_p = `fields[block, p]` held still.

    To second order in X that energy is Σ_p X[:, p]ᵀ (W_p − sym Λ) X[:, p], so only rotations
    that share an orbital are coupled.
    """
    blocks, size, _ = lagrangian.shape
    fields = np.broadcast_to(fields, (blocks, size, size, size))
    symmetric = lagrangian + lagrangian.mT
    shared = ((2 * field - symmetric[b] for field in fields[b]) for b in range(blocks))
    add_shared_orbital_blocks(hessian, shared, blocks, size)


def add_shared_orbital_blocks(
    hessian: Matrix, shared: Iterable[Iterable[Matrix]], blocks: int, size: int
) -> None:
    """Add ∂²E/∂X_rp ∂X_sp, which is given as a matrix over r and s for each block and each p."""
    sign = np.sign(np.subtract.outer(np.arange(size), np.arange(size)))
    for variable, matrices in zip(rotations(blocks, size).variables(), shared, strict=True):
        for p, matrix in enumerate(matrices):
            hessian[np.ix_(variable[p], variable[p])] += matrix * np.outer(sign[p], sign[p])


def from_integrals(
    integrals: Integrals,
    orbitals: Matrix,
    entries: Callable[[Vector, Vector, Matrix, Matrix], Matrix],
) -> Matrix:
    """A symmetric matrix over the variables of one block, made from the integrals over `orbitals`.

    Each variable belongs to a pair of orbitals: a root to ii, and a rotation to ij. `entries` gives
    a part of the matrix from its rows ij, its columns kl, (ij|kl) and (ik|jl) + (il|jk).

    The integrals come in slabs. Slab i has those whose highest orbital is i, so it gives the rows
    of the pairs ij with j ≤ i, as far as the diagonal. The orbitals are numbered backwards for
    this, because those rows then lie side by side in the matrix, and can be written as slices.
    """
    size = orbitals.shape[1]
    # The variable of each pair, in the order 00, 10, 11, 20, … of the reversed orbitals.
    variable_of = rotations(1, size).variables()[0, ::-1, ::-1][np.tril_indices(size)]
    pair_of = np.argsort(variable_of)
    matrix = np.empty((len(variable_of),) * 2)
    with phase("building the Hessian") as reached:
        reached(0.0)
        for i, slab in enumerate(integrals.slabs(np.ascontiguousarray(orbitals[:, ::-1]))):
            reached(0.4 + 0.6 * ((i + 1) / size) ** 3)
            columns = variable_of[: pair_count(i + 1)]
            rows = columns[pair_count(i) :]
            block = entries(rows, columns, lib.pack_tril(slab), _exchange_part(slab))
            _place(matrix, block, rows, pair_of, size)
    return matrix


def _exchange_part(slab: Array) -> Matrix:
    """(ik|jl) + (il|jk), with a row for each j and a column for each k ≥ l, from (ij|kl)."""
    count = len(slab)
    by_j = slab.transpose(1, 0, 2).reshape(count, -1)  # (ik|jl) is in the column k × count + l.
    k, m = np.tril_indices(count)
    exchange = by_j.take(k * count + m, axis=1)
    exchange += by_j.take(m * count + k, axis=1)
    return exchange


def _place(matrix: Matrix, block: Matrix, rows: Vector, pair_of: Vector, size: int) -> None:
    """Write one slab's `block` and its mirror image. Its last row is the root of its orbital.

    So far the slabs have reached the last roots, from `root` on, and the last rotations, from
    `start` on. This slab's own rotations are the first of those, in reverse.
    """
    root = rows[-1]
    count = len(rows) - 1  # Of its rotations.
    start = len(matrix) - pair_count(count)
    with_roots = block.take(pair_of[root:size], axis=1)
    matrix[rows, root:size] = with_roots
    matrix[root:size, rows] = with_roots.T
    with_rotations = block.take(pair_of[start:], axis=1)
    matrix[root, start:] = matrix[start:, root] = with_rotations[-1]
    own = slice(start, start + count)
    matrix[own, start:] = with_rotations[:-1][::-1]
    matrix[start:, own] = with_rotations[:-1][::-1].T
