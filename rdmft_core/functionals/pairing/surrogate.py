"""A pair functional's energy and gradient from loose integrals: cheap enough to search with.

The variables are an x for each orbital, with √n ∝ x² within its pair, and the rotations.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from ...density.rdm import OneRDM
from ...numerics.arrays import Array, Matrix, Vector
from ...runtime.lazy import lazy
from ...system.integrals.truncated import cast, total, turned
from ..general import rotation_curvatures
from .pairs import PairFunctional
from .weights import Weights, in_roots, weights_for

SOFTEST = 1e-4  # A hop's floor for curvatures. With a lower one, hops end in higher minima.


class PairSurrogate:
    """Works in the basis of the Hartree-Fock orbitals, where single precision loses least."""

    def __init__(self, functional: PairFunctional, tolerance: float) -> None:
        hamiltonian = functional.hamiltonian
        self.functional = functional
        self.constraints = functional.constraints
        levels, self.basis = hamiltonian.hartree_fock
        self.fock = np.diag(levels[0])
        self.factors = hamiltonian.truncated_factors(tolerance).turned(self.basis)
        self.core = self.basis.T @ hamiltonian.core @ self.basis
        self.pairs = np.array([trace.members for trace in self.constraints.traces])
        self.weights = lru_cache(maxsize=4)(partial(_weights, functional))

    def at(self, orbitals: Matrix, roots: Vector) -> "SurrogatePoint":
        return SurrogatePoint(self, orbitals, np.sqrt(roots))

    def first(self, guess: OneRDM | None = None) -> "SurrogatePoint":
        """At this guess, or else at the pairing guess."""
        guess = guess or self.functional.own_start()
        overlap = self.functional.hamiltonian.overlap
        return self.at(self.basis.T @ overlap @ guess.orbitals[0], guess.roots)


def _weights(functional: PairFunctional, leaders: tuple[int, ...]) -> Callable[[Vector], Weights]:
    """When these orbitals are the strong ones of the pairs."""
    constraints = functional.constraints
    strong = (constraints.resting == np.pi / 2) & ~constraints.varies
    strong[list(leaders)] = True
    return weights_for(functional, strong)


class SurrogatePoint:
    def __init__(self, surrogate: PairSurrogate, orbitals: Matrix, x: Vector) -> None:
        self.surrogate = surrogate
        self.orbitals = orbitals
        constraints = surrogate.constraints
        squares = x * x + 1e-30
        length = np.sqrt(constraints.totals(squares * squares))
        self._x = x / np.sqrt(length)
        self.roots = np.where(constraints.varies, squares / length, np.sin(constraints.resting))
        self.leaders = surrogate.pairs[
            np.arange(len(surrogate.pairs)), self.roots[surrogate.pairs].argmax(1)
        ]
        self._a, self._b, pair_slope = surrogate.weights(tuple(self.leaders.tolist()))(self.roots)

        work = partial(_contracted, *(cast(m, float) for m in (orbitals, self._a, self._b)))
        charges, exchange, felt = zip(*surrogate.factors.mapped(work), strict=True)
        diagonals = np.hstack(charges, dtype=float)
        self.coulomb = diagonals @ diagonals.T
        self.exchange = total(exchange)
        core = orbitals.T @ surrogate.core @ orbitals
        self.core = core.diagonal()
        self.occupations = 2 * self.roots**2

        pairwise = np.vdot(self._a, self.coulomb) - np.vdot(self._b, self.exchange)
        self.energy = float(self.occupations @ self.core + pairwise)
        slope = 4 * self.roots * self.core + pair_slope(self.coulomb, self.exchange)
        if surrogate.functional.formula.occupation_term:
            g = surrogate.functional.occupation_term(in_roots(self.roots.clip(1e-30)))
            assert g
            self.energy += float(g.value.sum())
            slope += g.first[0]
        self._slope = (
            slope - self.roots * constraints.totals(slope * self.roots)
        ) * constraints.varies
        lagrangian = core * self.occupations - 2 * total(felt)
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
        """Near that of the Hessian, and never negative."""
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
        return np.asarray(abs(np.concatenate([of_x, of_turns])))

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


def _contracted(orbitals: Matrix, a: Matrix, b: Matrix, chunk: Array) -> tuple[Matrix, ...]:
    """For some factors L: each L_pp, their part of K_pq, and their part of −Λ/2."""
    orbitals, a, b = (matrix.astype(chunk.dtype, copy=False) for matrix in (orbitals, a, b))
    factors = turned(chunk, orbitals)
    size = len(a)
    charges = factors.diagonal(axis1=0, axis2=2).T.copy()
    weighted = b[:, None] * factors
    np.einsum("pkp->pk", weighted)[:] -= a @ charges
    felt = factors.reshape(size, -1) @ weighted.reshape(size, -1).T
    return charges, np.einsum("pkq,pkq->pq", factors, factors), felt
