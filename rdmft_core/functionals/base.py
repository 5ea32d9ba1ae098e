"""What every functional offers: its value and derivatives at a 1-RDM.

Derivatives are taken in the roots a = √(n/2) and in the upper triangle of X, where the orbitals
move as C → C exp(X). Vectors and matrices list the roots first.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..arrays import Array, Matrix, Vector, upper_triangle
from ..errors import Cancelled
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

    @cached_property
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
