"""Two BLAS routines that NumPy lacks, called so that other threads run meanwhile.

SciPy's Python wrappers hold the GIL, so these come from its table for compiled code. If that
table ever changes, as to 64-bit integers, slower routines stand in.
"""

import ctypes
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import blas, cython_blas

from .arrays import Matrix, Vector, pair_count


def _routine(name: str, arguments: str) -> Callable[..., None] | None:
    """None unless it takes these `arguments`: c for a character, i a 32-bit integer, f a float."""
    capsule = getattr(cython_blas, "__pyx_capi__", {}).get(name)
    if capsule is None:
        return None
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    signature = name_of(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    types = {"c": "char", "i": "int", "f": rf"\w+_{name[0]}"}  # SciPy's floats are `d` and `s`.
    expected = ", ".join(rf"{types[letter]} \*" for letter in arguments)
    if not re.fullmatch(rf"void \({expected}\)", signature.decode()):
        return None
    address = address_of(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature)
    routine = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arguments))(address)
    return lambda *values: routine(*map(_reference, values))


def _reference(value: Any) -> Any:
    """Fortran takes every argument by its address."""
    if isinstance(value, np.ndarray):
        return value.ctypes.data
    if isinstance(value, bytes):
        return value
    return ctypes.byref(ctypes.c_int(value) if isinstance(value, int) else ctypes.c_double(value))


_dspmv = _routine("dspmv", "cifffiffi")
_GEMM = {np.dtype(kind): _routine(f"{name}gemm", "cciiiffififfi") for kind, name in ("dd", "fs")}
_LARGEST_INDEX = 2**31 - 1


def packed_product(triangle: Vector, vector: Vector) -> Vector:
    """M v, for a symmetric M given by its packed lower triangle."""
    triangle, vector = (np.ascontiguousarray(array, dtype=float) for array in (triangle, vector))
    if triangle.shape != (pair_count(len(vector)),):
        raise ValueError("the matrix and the vector differ in size")
    if _dspmv is None:
        return np.asarray(blas.dspmv(len(vector), 1.0, triangle, vector))
    if len(triangle) > _LARGEST_INDEX:
        raise ValueError("the matrix is too large for 32-bit indices")
    result = np.zeros(len(vector))
    _dspmv(b"U", len(vector), 1.0, triangle, vector, 1, 1.0, result, 1)
    return result


def subtract_product(target: Matrix, left: Matrix, right: Matrix) -> None:
    """target −= leftᵀ right, with no temporary. Each may be a block of a larger matrix."""
    blocks = (right, left, target)
    (inner, rows) = left.shape
    columns = right.shape[1]
    if target.shape != (rows, columns) or len(right) != inner:
        raise ValueError("the matrices do not fit")
    kind = target.dtype
    in_rows = all(block.dtype == kind and block.strides[1] == kind.itemsize for block in blocks)
    gemm = _GEMM.get(kind)
    if gemm is None or min(inner, rows, columns) < 2 or not in_rows:
        target -= left.T @ right
        return
    a, b, c = ((block, block.strides[0] // kind.itemsize) for block in blocks)
    minus, plus = (np.array(sign, kind) for sign in (-1, 1))
    gemm(b"N", b"T", columns, rows, inner, minus, *a, *b, plus, *c)
