"""What every functional offers: its value and derivatives at a 1-RDM.

Derivatives are taken in the roots a = √(n/2) and in the upper triangle of X, where the orbitals
move as C → C exp(X). Vectors and matrices list the roots first.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from pyscf import lib

from ..density.rdm import OneRDM, Trace
from ..numerics.arrays import Array, Matrix, Vector, asymmetry, pair_count, upper_triangle
from ..runtime.lazy import lazy
from ..runtime.progress import checkpoint, phase
from ..system.hamiltonian import Hamiltonian


class Functional(ABC):
    """An energy expression bound to a Hamiltonian, for one run."""

    convex = False

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self.hamiltonian = hamiltonian
        self.size = hamiltonian.hartree_fock[1].shape[1]
        self.traces = [Trace(np.arange(self.size), hamiltonian.pairs)]
        self.fock_builds = 0

    def count_builds(self, builds: int = 1) -> None:
        """Called before each costly contraction, which makes it the place to honour a stop."""
        checkpoint()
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
    return 2 * asymmetry(lagrangian)


def add_frozen_rotations(hessian: Matrix, fields: Array, lagrangian: Matrix) -> None:
    """Add the orbital block with the fields W_p = `fields[p]` held still.

    To second order in X that energy is Σ_p X[:, p]ᵀ (W_p − sym Λ) X[:, p], so only rotations
    that share an orbital are coupled.
    """
    size = len(lagrangian)
    variable, sign = _variables(size), np.sign(np.subtract.outer(np.arange(size), np.arange(size)))
    for p, field in enumerate(np.broadcast_to(fields, (size, size, size))):
        values = (2 * field - (lagrangian + lagrangian.T)) * np.outer(sign[p], sign[p])
        hessian[np.ix_(variable[p], variable[p])] += values


def _variables(size: int) -> Matrix:
    """The variable that belongs to each pair of orbitals. A root counts as the pair ii."""
    rows, columns = upper_triangle(size)
    variable = np.diag(np.arange(size))
    variable[rows, columns] = variable[columns, rows] = size + np.arange(len(rows))
    return variable


def from_integrals(
    expansion: Expansion, entries: Callable[[Vector, Vector, Matrix, Matrix], Matrix]
) -> Matrix:
    """A symmetric matrix over all variables, made from the integrals over natural orbitals.

    `entries` gives a block of it from its rows ij, its columns kl, (ij|kl) and (ik|jl) + (il|jk).
    """
    size = expansion.functional.size
    # The slabs come for the orbitals in reverse, so that each fills the end of a few rows.
    order = _variables(size)[::-1, ::-1][np.tril_indices(size)]
    place = np.argsort(order)
    matrix = np.empty((len(order),) * 2)
    orbitals = np.ascontiguousarray(expansion.rdm.orbitals[:, ::-1])
    with phase("building the Hessian") as reached:
        reached(0.0)
        for i, slab in enumerate(expansion.functional.hamiltonian.integrals.slabs(orbitals)):
            reached(0.4 + 0.6 * ((i + 1) / size) ** 3)
            rows, columns = order[pair_count(i) : pair_count(i + 1)], order[: pair_count(i + 1)]
            coulomb, crossed = lib.pack_tril(slab), slab.transpose(1, 0, 2).reshape(i + 1, -1)
            k, m = np.tril_indices(i + 1)
            exchange = crossed.take(k * (i + 1) + m, axis=1)
            exchange += crossed.take(m * (i + 1) + k, axis=1)
            block = entries(rows, columns, coulomb, exchange)
            root, start = rows[-1], len(order) - pair_count(i)
            of_roots, of_rotations = (
                block.take(place[part], 1) for part in (slice(root, size), slice(start, None))
            )
            matrix[rows, root:size], matrix[root:size, rows] = of_roots, of_roots.T
            matrix[root, start:] = matrix[start:, root] = of_rotations[-1]
            turns, band = of_rotations[:-1][::-1], slice(start, start + i)
            matrix[band, start:], matrix[start:, band] = turns, turns.T
    return matrix
