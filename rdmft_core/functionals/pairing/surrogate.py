"""A pair functional's energy and gradient from loose integrals: cheap enough to search with.

The variables are an x for each orbital, with √n ∝ x² within its pair, and the rotations.
"""

from functools import lru_cache, partial

import numpy as np

from ...density.jet import Jet, Occupation
from ...density.rdm import OneRDM
from ...numerics.arrays import Array, Matrix, Vector
from ...runtime.lazy import lazy
from ...system.integrals.truncated import cast, turned
from ..general import rotation_curvatures
from .piris import PNOF5

_SOFTEST = 1e-4  # The preconditioner's floor, which keeps steps in flat directions finite.


class PairSurrogate:
    """Works in the basis of the Hartree-Fock orbitals, where single precision loses least."""

    def __init__(self, functional: PNOF5, tolerance: float) -> None:
        hamiltonian = functional.hamiltonian
        self.functional = functional
        self.constraints = functional.constraints
        levels, self.basis = hamiltonian.hartree_fock
        self.fock = np.diag(levels[0])
        self.factors = hamiltonian.truncated_factors(tolerance).turned(self.basis)
        self.core = self.basis.T @ hamiltonian.core @ self.basis
        self.pairs = np.array([trace.members for trace in self.constraints.traces])
        self.terms = lru_cache(maxsize=4)(partial(_terms, functional))

    def at(self, orbitals: Matrix, roots: Vector) -> "SurrogatePoint":
        return SurrogatePoint(self, orbitals, np.sqrt(roots))

    def first(self, guess: OneRDM | None = None) -> "SurrogatePoint":
        """At this guess, or else at the pairing guess."""
        guess = guess or self.functional.own_start()
        overlap = self.functional.hamiltonian.overlap
        return self.at(self.basis.T @ overlap @ guess.orbitals[0], guess.roots)


def _terms(functional: PNOF5, leaders: tuple[int, ...]) -> tuple[Matrix, Array, Array]:
    """The arguments and the masks, when these orbitals are the strong ones of the pairs."""
    constraints = functional.constraints
    strong = (constraints.resting == np.pi / 2) & ~constraints.varies
    strong[list(leaders)] = True
    of_a, of_b = functional.masks(strong)
    return functional.arguments(strong), np.array(of_a), np.array(of_b)


class SurrogatePoint:
    def __init__(self, surrogate: PairSurrogate, orbitals: Matrix, x: Vector) -> None:
        self.surrogate = surrogate
        self.orbitals = orbitals
        constraints = surrogate.constraints
        squares = x * x + 1e-30
        size = len(x)
        length = np.sqrt(constraints.totals(squares * squares))
        self._x = x / np.sqrt(length)
        self.roots = np.where(constraints.varies, squares / length, np.sin(constraints.resting))
        self.leaders = surrogate.pairs[
            np.arange(len(surrogate.pairs)), self.roots[surrogate.pairs].argmax(1)
        ]
        arguments, of_a, of_b = surrogate.terms(tuple(self.leaders.tolist()))
        jets = surrogate.functional.factors(*_occupations(self.roots, arguments))
        values = np.array([jet.value for jet in jets])
        products = values[:, :, None] * values[:, None]
        self._a, self._b = (np.einsum("tpq,tpq->pq", m, products[: len(m)]) for m in (of_a, of_b))

        work = partial(_contracted, *(cast(m, float) for m in (orbitals, self._a, self._b)))
        charges, exchange, felt = zip(*surrogate.factors.mapped(work), strict=True)
        diagonals = np.hstack(charges, dtype=float)
        self.coulomb = diagonals @ diagonals.T
        self.exchange = np.sum(exchange, 0, dtype=float)
        core = orbitals.T @ surrogate.core @ orbitals
        self.core = core.diagonal()
        self.occupations = 2 * self.roots**2

        fields = -np.einsum("tpq,pq,tq->tp", of_b, self.exchange, values)
        fields[: len(of_a)] += np.einsum("tpq,pq,tq->tp", of_a, self.coulomb, values[: len(of_a)])
        self.energy = float(self.occupations @ self.core + np.vdot(fields, values))
        slopes = 2 * np.einsum("tp,tsp->sp", fields, np.array([jet.first for jet in jets]))
        slope = 4 * self.roots * self.core + np.bincount(arguments.ravel(), slopes.ravel(), size)
        self._slope = (
            slope - self.roots * constraints.totals(slope * self.roots)
        ) * constraints.varies
        lagrangian = core * self.occupations - 2 * np.sum(felt, 0, dtype=float)
        self.gradient = np.concatenate(
            [2 * self._x * self._slope, 2 * constraints.rotations.asymmetry(lagrangian)]
        )

    @property
    def holes(self) -> Vector:
        """Of each pair: 1 less the p of its strong orbital."""
        return np.asarray(1 - self.roots[self.leaders] ** 2)

    @lazy
    def pairs_by_occupation(self) -> Matrix:
        """A row for each pair, with its orbitals from the most occupied to the least."""
        pairs = self.surrogate.pairs
        return np.take_along_axis(pairs, np.argsort(-self.roots[pairs], axis=1), axis=1)

    @lazy
    def diagonal(self) -> Vector:
        """Near that of the Hessian, and positive."""
        constraints = self.surrogate.constraints
        n = self.occupations
        j = self.coulomb
        k = self.exchange
        levels = self.core + (j - 0.5 * k) @ n
        gaps = abs(levels - constraints.totals(levels * n / 2)) + 0.5
        of_x = 16 * self.roots * gaps + 2 * abs(self._slope)
        of_turns = constraints.rotations.upper(
            rotation_curvatures(n, self.core, self._a, self._b, j, k)
        )
        return np.asarray(np.maximum(abs(np.concatenate([of_x, of_turns])), _SOFTEST))

    def moved(self, step: Vector) -> "SurrogatePoint":
        """By Cayley's rotation, which costs less than exp(X)."""
        size = len(self.roots)
        (half,) = self.surrogate.constraints.rotations.generators(step[size:] / 2)
        unit = np.eye(size)
        turn = 2 * np.linalg.inv(unit - half) - unit
        return SurrogatePoint(self.surrogate, self.orbitals @ turn, self._x + step[:size])

    def rdm(self) -> OneRDM:
        constraints = self.surrogate.constraints
        angles = constraints.restored(np.arcsin(np.minimum(self.roots, 1)), 1e-7)
        return OneRDM(constraints, (self.surrogate.basis @ self.orbitals)[None], angles)


def _occupations(roots: Vector, arguments: Matrix) -> list[Occupation]:
    """Those of each row of `arguments`, with first derivatives only."""
    holes = np.sqrt(np.maximum(1 - roots**2, 1e-15))
    unwanted = np.empty((0, 0, len(roots)))
    slots = np.eye(len(arguments))[:, :, None]
    return [
        Occupation(
            Jet(roots[index], slot * np.ones(len(roots)), unwanted),
            Jet(holes[index], slot * (-roots / holes)[index], unwanted),
        )
        for slot, index in zip(slots, arguments, strict=True)
    ]


def _contracted(orbitals: Matrix, a: Matrix, b: Matrix, chunk: Array) -> tuple[Matrix, ...]:
    """For some factors L: each L_pp, their part of K_pq, and their part of −Λ/2."""
    orbitals, a, b = (matrix.astype(chunk.dtype, copy=False) for matrix in (orbitals, a, b))
    factors = turned(chunk, orbitals)
    size = len(a)
    charges = np.einsum("pkp->pk", factors).copy()
    weighted = b[:, None] * factors
    np.einsum("pkp->pk", weighted)[:] -= a @ charges
    felt = factors.reshape(size, -1) @ weighted.reshape(size, -1).T
    return charges, np.einsum("pkq,pkq->pq", factors, factors), felt
