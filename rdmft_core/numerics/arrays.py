"""Array type names, and the packed storage of symmetric matrices."""

import math
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Vector: TypeAlias = NDArray[Any]
Matrix: TypeAlias = NDArray[Any]


def pair_count(size: int) -> int:
    """Entries in the lower triangle of a matrix, diagonal included."""
    return size * (size + 1) // 2


@lru_cache(maxsize=16)
def pair_index(size: int) -> Matrix:
    """Position of entry (i, j) of a symmetric matrix in its packed lower triangle."""
    rows, columns = np.indices((size, size))
    high, low = np.maximum(rows, columns), np.minimum(rows, columns)
    return high * (high + 1) // 2 + low


@lru_cache(maxsize=16)
def upper_triangle(size: int) -> tuple[Vector, Vector]:
    """Rows and columns of the strict upper triangle: the order of the rotation variables."""
    rows, columns = np.triu_indices(size, 1)
    return rows, columns


@lru_cache(maxsize=16)
def _flat_triangles(size: int) -> tuple[Vector, Vector]:
    """Where the entries of `upper_triangle`, and their mirror images, lie in a flattened matrix."""
    rows, columns = upper_triangle(size)
    return rows * size + columns, columns * size + rows


def antisymmetric(upper: Vector, size: int) -> Matrix:
    """The antisymmetric matrix with this strict upper triangle."""
    return np.concatenate([[0.0], upper, -upper]).take(_sources(size))


@lru_cache(maxsize=16)
def _sources(size: int) -> Matrix:
    above, below = _flat_triangles(size)
    index = np.zeros(size * size, dtype=np.intp)
    index[np.r_[above, below]] = 1 + np.arange(2 * len(above))
    return index.reshape(size, size)


def asymmetry(matrix: Matrix) -> Vector:
    """The strict upper triangle of M − Mᵀ."""
    above, below = _flat_triangles(len(matrix))
    return matrix.take(above) - matrix.take(below)


def matrix_power(matrix: Matrix, exponent: float) -> Matrix:
    """Of a positive semidefinite matrix, such as an overlap."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-12) ** exponent) @ vectors.T


def norm(vector: Array) -> float:
    return math.sqrt(np.vdot(vector, vector))
