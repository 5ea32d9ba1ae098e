"""Stacks of packed symmetric matrices: changes of basis, and products."""

import ctypes
from collections.abc import Callable, Iterator

import numpy as np
from pyscf import lib
from scipy.linalg import cython_blas

from ...arrays import Array, Matrix, Vector, pair_count
from ...progress import tracked

_CHUNK_ENTRIES = 2**15  # So few unpacked matrices at a time that they stay in cache.
TRANSFORMING = "transforming the integrals"


def transformed_chunks(rows: Matrix, orbitals: Matrix) -> Iterator[Array]:
    """Cᵀ M C for each packed symmetric matrix M in `rows`, unpacked, a few at a time."""
    functions, size = orbitals.shape
    chunk = max(8, _CHUNK_ENTRIES // functions**2)
    for start in tracked(TRANSFORMING, range(0, max(len(rows), 1), chunk)):
        block = lib.unpack_tril(np.ascontiguousarray(rows[start : start + chunk]))
        yield orbitals.T @ (block.reshape(-1, functions) @ orbitals).reshape(-1, functions, size)


def transform_rows(rows: Matrix, orbitals: Matrix, in_place: bool = False) -> Matrix:
    """As `transformed_chunks`, but all together and packed again."""
    pairs, start = pair_count(orbitals.shape[1]), 0
    result = rows[:, :pairs] if in_place else np.empty((len(rows), pairs))
    for block in transformed_chunks(rows, orbitals):
        result[start : start + len(block)] = lib.pack_tril(block)
        start += len(block)
    return result


def unpacked(triangle: Vector, size: int) -> Matrix:
    """A large symmetric matrix from its packed lower triangle, a band at a time."""
    matrix = np.empty((size, size))
    for first in tracked("unpacking the integrals", range(0, size, 128), lambda row: row + 128):
        last = min(first + 128, size)
        for row in range(first, last):
            matrix[row, : row + 1] = triangle[pair_count(row) : pair_count(row + 1)]
        corner = np.tril(matrix[first:last, first:last])
        matrix[first:last, first:last] = corner + np.tril(corner, -1).T
        matrix[:first, first:last] = matrix[first:last, :first].T
    return matrix


def _blas_routine(name: str, arguments: int) -> Callable[..., None]:
    """From SciPy's table for compiled code. Its Python wrappers would hold the GIL."""
    capsule = cython_blas.__pyx_capi__[name]
    signature = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    address = pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(
        capsule, signature(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    )
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(address)


_dspmv = _blas_routine("dspmv", 9)


def packed_product(triangle: Vector, vector: Vector) -> Vector:
    """M v, for M given by its packed lower triangle. Other threads run meanwhile."""
    triangle, vector = (np.ascontiguousarray(a, dtype=float) for a in (triangle, vector))
    if len(triangle) != pair_count(len(vector)):
        raise ValueError("the matrix and the vector differ in size")
    result = np.zeros(len(vector))
    size, stride = (ctypes.byref(ctypes.c_int(n)) for n in (len(vector), 1))
    one = ctypes.byref(ctypes.c_double(1))
    matrix, source, target = (array.ctypes.data for array in (triangle, vector, result))
    _dspmv(b"U", size, one, matrix, source, stride, one, target, stride)
    return result
