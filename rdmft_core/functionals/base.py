"""What every functional offers: its value and derivatives at a 1-RDM.

Derivatives are taken in the roots a = √(n/2) and in the upper triangle of X, where the orbitals
move as C → C exp(X). Vectors and matrices list the roots first.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Array, Matrix, Vector, pair_index, upper_triangle
from ..errors import Cancelled
from ..lazy import lazy
from ..system.hamiltonian import Hamiltonian
from .rdm import OneRDM, Trace


class Functional(ABC):
    """An energy expression bound to a Hamiltonian, for one run."""

    convex = False

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self.hamiltonian = hamiltonian
        self.size = hamiltonian.hartree_fock[1].shape[1]
        self.traces = [Trace(np.arange(self.size), hamiltonian.pairs)]
        self.fock_builds = 0
        self.stopped: Callable[[], bool] = lambda: False

    def count_builds(self, builds: int = 1) -> None:
        """Called before each costly contraction, which makes it the place to honour a stop."""
        if self.stopped():
            raise Cancelled
        self.fock_builds += builds

    @abstractmethod
    def at(self, rdm: OneRDM) -> "Expansion": ...


class Expansion(ABC):
    """The energy about one 1-RDM."""

    functional: Functional
    rdm: OneRDM
    energy: float
    root_gradient: Vector
    # Λ_ap = ⟨φ_a| W_p |φ_p⟩, where W_p is the field that orbital p feels.
    lagrangian: Matrix
    # For a functional with jumps: which smooth piece this is, and how far its edge is in n.
    branch = b""
    distance_to_jump = math.inf

    @lazy
    def gradient(self) -> Vector:
        return np.concatenate([self.root_gradient, rotation_gradient(self.lagrangian)])

    @abstractmethod
    def hessian(self) -> Matrix:
        """The exact Hessian, as a new array."""

    @abstractmethod
    def product(self, direction: Vector) -> Vector:
        """The exact Hessian times a vector, without the matrix."""


def rotation_gradient(lagrangian: Matrix) -> Vector:
    """∂E/∂X_ap = 2 (Λ_ap − Λ_pa)."""
    return 2 * (lagrangian - lagrangian.T)[upper_triangle(len(lagrangian))]


def add_frozen_rotations(hessian: Matrix, fields: Array, lagrangian: Matrix) -> None:
    """Add the orbital block with the fields W_p = `fields[p]` held still.

    To second order in X that energy is Σ_p X[:, p]ᵀ (W_p − sym Λ) X[:, p], so only rotations
    that share an orbital are coupled.
    """
    size = len(lagrangian)
    rows, columns = upper_triangle(size)
    variable = np.zeros((size, size), dtype=np.intp)
    variable[rows, columns] = variable[columns, rows] = size + np.arange(len(rows))
    sign = np.sign(np.subtract.outer(np.arange(size), np.arange(size)))
    values = (2 * fields - (lagrangian + lagrangian.T)) * sign[:, :, None] * sign[:, None, :]
    np.add.at(hessian, (variable[:, :, None], variable[:, None, :]), values)


def integral_bands(expansion: Expansion) -> Iterator[tuple[Vector, Matrix, Matrix]]:
    """(ij|kl) and (ik|jl) + (il|jk) over natural orbitals, for all variables ij and kl.

    A root counts as the pair ii. They come in bands of rows, so that the work stays in cache.
    """
    size = expansion.functional.size
    integrals = expansion.functional.hamiltonian.integrals.transformed(expansion.rdm.orbitals)
    rows, columns = upper_triangle(size)
    i, j = np.r_[:size, rows], np.r_[:size, columns]
    pairs, count = pair_index(size), len(i)
    to_i, to_j, order = pairs[:, i], pairs[:, j], pairs[i, j]
    for band in np.array_split(np.arange(count), 1 + count**2 // 2**14):
        exchange = integrals.take(count * to_i[i[band]] + to_j[j[band]])
        exchange += integrals.take(count * to_j[i[band]] + to_i[j[band]])
        yield band, integrals[order[band]].take(order, axis=1), exchange
