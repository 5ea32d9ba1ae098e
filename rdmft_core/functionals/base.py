"""What every functional offers: its rules, its guesses, and its derivatives at a 1-RDM.

Derivatives are taken in the roots a = sin θ and in the upper triangle of X, where the orbitals
move as C → C exp(X). Vectors and matrices list the roots first.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol

import numpy as np

from .. import registry
from ..density.constraints import OccupationConstraints
from ..density.rdm import OneRDM
from ..errors import InputError
from ..numerics.arrays import Array, Matrix, Vector
from ..registry import Registry
from ..runtime.lazy import lazy
from ..runtime.progress import raise_if_cancelled
from ..settings import Settings
from ..system.hamiltonian import Hamiltonian
from ..system.integrals.derivatives import PairDensity


class Functional(ABC):
    """An energy expression bound to a Hamiltonian, for one run."""

    convex = False

    def __init__(
        self, hamiltonian: Hamiltonian, constraints: OccupationConstraints | None = None
    ) -> None:
        """Unless told, α and β share their orbitals under one trace."""
        self.hamiltonian = hamiltonian
        self.constraints = constraints or OccupationConstraints.of_blocks(
            hamiltonian.size, 2, hamiltonian.electrons[:1]
        )
        self.fock_builds = 0
        self.transformations = 0  # Of the integrals, for an exact Hessian's matrix.

    @property
    def size(self) -> int:
        return self.constraints.size

    def count_builds(self, builds: int = 1) -> None:
        """Called before each costly contraction, which makes it the place to honour a stop."""
        raise_if_cancelled()
        self.fock_builds += builds

    @abstractmethod
    def at(self, rdm: OneRDM) -> "Expansion": ...

    def mean_field(self) -> tuple[Vector, OneRDM]:
        """The Hartree-Fock level of each orbital, and the Hartree-Fock 1-RDM."""
        levels, orbitals = self.hamiltonian.hartree_fock
        blocks = self.constraints.blocks
        stacked = np.array([orbitals] * blocks)
        return levels[:blocks].ravel(), OneRDM(self.constraints, stacked, self.constraints.resting)

    def own_start(self) -> OneRDM:
        """For a functional that the general guesses do not suit."""
        raise InputError("This functional has no guess of its own.")

    def random_start(self, generator: np.random.Generator) -> OneRDM:
        """Uniformly random orbitals and angles: a test of robustness."""
        turn = np.linalg.qr(generator.normal(size=self.constraints.rotations.shape))[0]
        angles = np.asarray(generator.uniform(0, np.pi / 2, self.size))
        return self.mean_field()[1].turned(turn, angles).inside_bounds(0.05)

    def adopted(self, rdm: OneRDM) -> OneRDM:
        """A start from the 1-RDM of another functional, basis or spin, most occupied first."""
        return rdm.inside_bounds(0.02)

    def kept(self, rdm: OneRDM) -> OneRDM | None:
        """A user's start as it is, most occupied first, if `adopted` would change it needlessly."""
        return None


class CheapPart(Protocol):
    """The part of the Hessian that needs no Fock build, in the roots and rotations."""

    corner: Matrix  # The block between the roots.
    diagonal: Vector  # Of the block between the rotations.

    def product(self, direction: Vector) -> Vector: ...

    def add_to(self, hessian: Matrix) -> None: ...


class Expansion(ABC):
    """The energy about one 1-RDM."""

    functional: Functional
    rdm: OneRDM
    energy: float
    root_gradient: Vector
    # For each block, Λ_ap = ⟨φ_a| W_p |φ_p⟩, where W_p is the field that orbital p feels.
    lagrangian: Array
    # For a functional with jumps: which smooth piece this is, and how far its edge is in n.
    branch = b""
    distance_to_jump = math.inf
    has_quick_products = False  # Whether some dozens cost less than the exact matrix.

    @lazy
    def gradient(self) -> Vector:
        return np.concatenate([self.root_gradient, self.rotation_gradient(self.lagrangian)])

    def rotation_gradient(self, lagrangian: Array) -> Vector:
        """∂E/∂X_ap = 2 (Λ_ap − Λ_pa)."""
        return 2 * self.rdm.constraints.rotations.asymmetry(lagrangian)

    @abstractmethod
    def hessian(self) -> Matrix:
        """The exact Hessian, as a new array."""

    @abstractmethod
    def product(self, direction: Vector) -> Vector:
        """The exact Hessian times a vector, without the matrix."""

    @abstractmethod
    def pair_density(self) -> PairDensity:
        """What the two-electron integrals are multiplied by in the energy."""

    def two_rdm(self, orbitals: Matrix) -> Array:
        """Spin-summed, over these orbitals. The electrons' interaction is ½ Σ (pq|rs) Γ_pqrs."""
        turn = self.functional.hamiltonian.overlap @ orbitals
        density = self.pair_density()
        left, right = (turn.T @ stack @ turn for stack in density.coulomb)
        first, second = (turn.T @ stack @ turn for stack in density.exchange)
        found = np.tensordot(2 * left, right, (0, 0))
        found += np.tensordot(2 * first, second, (0, 0)).transpose(0, 2, 3, 1)
        return found

    def duality_gap(self) -> float | None:
        """A proven bound on the distance to the minimum, if the functional is convex."""
        return None

    @property
    @abstractmethod
    def cheap(self) -> CheapPart:
        """H_cheap, without its matrix."""

    def cheap_diagonals(self) -> tuple[Matrix, Vector]:
        """Its `corner` and `diagonal`, for a method that needs no more of it."""
        return self.cheap.corner, self.cheap.diagonal

    def matrix_of(self, part: CheapPart) -> Matrix:
        hessian = np.zeros((len(self.gradient),) * 2)
        part.add_to(hessian)
        return hessian

    def cheap_hessian(self) -> Matrix:
        return self.matrix_of(self.cheap)

    def expensive_hessian(self) -> Matrix:
        return self.hessian() - self.cheap_hessian()


FunctionalType = Callable[[Hamiltonian, Settings], Functional]
FUNCTIONALS: Registry[FunctionalType] = registry.FUNCTIONALS
