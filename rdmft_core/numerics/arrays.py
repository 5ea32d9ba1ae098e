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
    return np.asarray(high * (high + 1) // 2 + low)


def matrix_power(matrix: Matrix, exponent: float) -> Matrix:
    """Of a positive semidefinite matrix, such as an overlap."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.maximum(values, 1e-12) ** exponent) @ vectors.T)


def norm(vector: Array) -> float:
    return math.sqrt(np.vdot(vector, vector))


def turned_four_times(tensor: Array, turn: Matrix) -> Array:
    """With each of its four indices changed from the rows of `turn` to its columns."""
    for _ in range(4):
        tensor = np.tensordot(tensor, turn, (0, 0))
    return tensor
