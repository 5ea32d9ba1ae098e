"""Functionals whose exchange weight is a product f(nᵢ) f(nⱼ), or a sum of such products.

    E = E_nuc + tr(hγ) + ½ tr(γ J[γ]) − ½ Σ_σ Σ_f tr(f(γ_σ) K[f(γ_σ)]) + Σ_i g(p_i)

Each two-electron term has the form ½ w tr(g(γ) O[g(γ)]), here called a channel, and acts on the
electrons through the field w O[g(γ)]. H_cheap is the Hessian with those fields frozen; H_exp is
their response.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..density.constraints import OccupationConstraints
from ..density.jet import Jet, Occupation
from ..density.rdm import OneRDM
from ..numerics.arrays import Array, Matrix, Vector
from ..numerics.divided_differences import divided_differences
from ..runtime.lazy import lazy
from ..runtime.progress import tracked
from ..system.hamiltonian import Hamiltonian
from ..system.integrals.derivatives import PairDensity
from ..system.integrals.incremental import Builds, successive_builds
from .assembly import from_integrals
from .base import Expansion, Functional
from .frozen_fields import FrozenFields

Weight = Callable[[Occupation], Jet]
Contraction = Callable[[Array], Array]  # J or K of a matrix for each channel and block.


@dataclass(frozen=True)
class Channel:
    function: Weight
    factor: float
    is_exchange: bool


class SeparableFunctional(Functional):
    """`weights` are the f, of the occupation per spin. An open shell has a block for each spin."""

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        weights: Sequence[Weight],
        convex: bool = False,
        constraints: OccupationConstraints | None = None,
        occupation_term: Weight | None = None,
    ) -> None:
        if constraints is None and hamiltonian.system.spin:
            constraints = OccupationConstraints.by_spin(hamiltonian.size, hamiltonian.electrons)
        super().__init__(hamiltonian, constraints)
        self.convex = convex and hamiltonian.repulsive
        spins = self.constraints.capacity
        self.channels = [Channel(lambda n: spins * n, 1.0, False)]
        self.channels += [Channel(weight, -1.0 * spins, True) for weight in weights]
        self.occupation_term = occupation_term

    def at(self, rdm: OneRDM) -> "SeparableExpansion":
        return SeparableExpansion(self, rdm)

    def contract(self, orbitals: Array, matrices: Array, is_rough: bool = False) -> Array:
        """J or K of one matrix for each channel and block, in and out in the basis of `orbitals`.

        All blocks feel the same J, that of their sum.
        """
        integrals = self.hamiltonian.integrals
        builds = (integrals.rough if is_rough else integrals).builds
        return self._contracted(orbitals, matrices, builds)

    def contract_next(self, orbitals: Array, sources: Array) -> Array:
        """As `contract`, for the next 1-RDM of a run, which is near the last."""
        return self._contracted(orbitals, sources, self._next_builds)

    @lazy
    def _next_builds(self) -> Builds:
        return successive_builds(self.hamiltonian.integrals)

    def _contracted(self, orbitals: Array, matrices: Array, builds: Builds) -> Array:
        self.count_builds(len(self.channels) - 1)
        sources = orbitals @ matrices @ orbitals.mT
        exchanged = list(sources[1:].reshape(-1, *sources.shape[2:]))
        coulomb, *exchange = builds(sources[0].sum(axis=0), exchanged)
        built = np.reshape([coulomb] * len(orbitals) + exchange, sources.shape)
        return np.asarray(orbitals.mT @ built @ orbitals)

    def functions(self, occupation: Occupation) -> tuple[Array, Array, Array]:
        """g, g′ and g″, with the channel as their first index. Any occupation term comes last."""
        jets = [channel.function(occupation) for channel in self.channels]
        if self.occupation_term:  # It is that of a spatial orbital, so each spin has half.
            term = Jet.like(occupation, self.occupation_term(occupation))
            jets.append(term.spread(occupation.value.shape) * (self.constraints.capacity / 2))
        return (
            np.array([jet.value for jet in jets]),
            np.array([jet.first[0] for jet in jets]),
            np.array([jet.second[0, 0] for jet in jets]),
        )


class SeparableExpansion(Expansion):
    """Arrays here are indexed by channel, then block, and are in the natural-orbital basis."""

    functional: SeparableFunctional
    has_quick_products = True

    def __init__(self, functional: SeparableFunctional, rdm: OneRDM) -> None:
        self.functional = functional
        self.rdm = rdm
        hamiltonian, constraints = functional.hamiltonian, functional.constraints
        functions = functional.functions(Occupation.in_roots(constraints.by_block(rdm.angles)))
        channels = len(functional.channels)
        self.values, self._slopes, self._curvatures = (part[:channels] for part in functions)
        own_energy, own_slopes, self._own_curvatures = (
            part[channels:].sum(0) for part in functions
        )
        self.factors = np.reshape(
            [channel.factor for channel in functional.channels], (-1, 1, 1, 1)
        )
        self.sources = self.values[..., None] * np.eye(constraints.width)
        self.contractions = functional.contract_next(rdm.orbitals, self.sources)
        core = rdm.orbitals.mT @ hamiltonian.core @ rdm.orbitals
        self.fields = self.factors * self.contractions
        one_electron = np.einsum("bp,bpp->", self.values[0], core)
        interaction = 0.5 * np.einsum("cbp,cbpp->", self.values, self.fields)
        self.energy = float(hamiltonian.constant + one_electron + interaction + own_energy.sum())
        self.fields[0] += core
        self.root_gradient = np.einsum("cbp,cbpp->bp", self._slopes, self.fields).ravel()
        self.root_gradient += own_slopes.ravel()
        self.lagrangian = np.einsum("cbap,cbp->bap", self.fields, self.values)

    @property
    def all_fields(self) -> Array:
        """One for each of `functional.functions`. An occupation term is tr(1 g(γ))."""
        if self.functional.occupation_term is None:
            return np.asarray(self.fields)
        unit = np.broadcast_to(np.eye(self.fields.shape[-1]), self.fields[:1].shape)
        return np.concatenate([self.fields, unit])

    def pair_density(self) -> PairDensity:
        orbitals = self.rdm.orbitals
        sources = orbitals @ self.sources @ orbitals.mT
        density = sources[0].sum(axis=0, keepdims=True)
        own, weighted = (np.concatenate(s[1:]) for s in (sources, self.factors / 2 * sources))
        return PairDensity((density, density / 2), (own, weighted))

    def energy_derivative(self) -> Array:
        """W = ∂E/∂γ. Its divided differences in n come by the chain rule from those in √n."""

        def in_roots(roots: Array) -> tuple[Array, Array, Array]:
            return self.functional.functions(Occupation.in_roots(np.arcsin(np.minimum(roots, 1))))

        first, _ = divided_differences(in_roots, self.rdm.constraints.by_block(self.rdm.roots))
        return np.asarray((self.all_fields * first).sum(0) / first[0])

    def duality_gap(self) -> float | None:
        """E(γ) − E_min ≤ tr(Wγ) − tr(Wγ′), where γ′ fills the lowest eigenvectors of W = ∂E/∂γ.

        A convex energy lies above its tangent plane, and this is how far that plane falls.
        """
        if not self.functional.convex:
            return None
        derivative = self.energy_derivative()
        constraints = self.rdm.constraints
        lowest = np.linalg.eigvalsh(derivative).ravel() @ (
            constraints.capacity * (constraints.resting > 0)
        )
        return max(
            float(np.einsum("bpp->bp", derivative).ravel() @ self.rdm.occupations - lowest), 0
        )

    def hessian(self) -> Matrix:
        hessian = self.expensive_hessian()
        self.cheap.add_to(hessian)
        return hessian

    def expensive_hessian(self) -> Matrix:
        """H_exp, from the integrals over natural orbitals.

        Each variable changes one entry of g(γ) and its mirror image, so H_exp is the matrix of
        J or K scaled on both sides. Only J couples two blocks.
        """
        constraints = self.rdm.constraints
        integrals = self.functional.hamiltonian.integrals
        turns = constraints.rotations
        orbitals = self.rdm.orbitals
        slopes, values = (array.reshape(len(array), -1) for array in (self._slopes, self.values))
        scales = np.hstack([slopes, 2 * (values[:, turns.columns] - values[:, turns.rows])])
        if constraints.blocks == 1:
            return self._within_block(orbitals[0], scales)
        hessian = np.empty((scales.shape[1],) * 2)
        packed = [places[np.tril_indices(constraints.width)] for places in turns.variables()]
        for block, own in enumerate(np.sort(packed)):
            hessian[np.ix_(own, own)] = self._within_block(orbitals[block], scales[:, own])
        for first, second in itertools.combinations(range(constraints.blocks), 2):
            rows, columns = packed[first], packed[second]
            coulomb = integrals.between(orbitals[first], orbitals[second])
            coulomb *= scales[0, rows, None]
            coulomb *= scales[0, columns]
            hessian[np.ix_(rows, columns)] = coulomb
            hessian[np.ix_(columns, rows)] = coulomb.T
        return hessian

    def _within_block(self, orbitals: Matrix, scales: Matrix) -> Matrix:
        exchange_scales = (0.5 * self.factors[1:, 0, 0] * scales[1:]).T

        def entries(rows: Vector, columns: Vector, coulomb: Matrix, exchange: Matrix) -> Matrix:
            exchange *= np.dot(exchange_scales[rows], scales[1:, columns])
            return np.asarray(exchange + coulomb * scales[0, columns] * scales[0, rows, None])

        return from_integrals(self.functional.hamiltonian.integrals, orbitals, entries)

    def product(self, direction: Vector) -> Vector:
        built = partial(self.functional.contract, self.rdm.orbitals)
        return np.asarray(self.cheap.product(direction) + self._response(built, direction))

    def expensive_hessian_with(self, contract: Contraction) -> Matrix:
        """H_exp with a model of J and K, column by column."""
        count = len(self.gradient)
        hessian = np.empty((count, count))
        for column in tracked("building the model's Hessian", range(count)):
            hessian[column] = self._response(contract, np.eye(1, count, column)[0])
        return hessian

    def _response(self, contract: Contraction, direction: Vector) -> Vector:
        """H_exp times a vector."""
        size = self.functional.size
        constraints = self.rdm.constraints
        step = direction[:size]
        rotation = constraints.rotations.generators(direction[size:])
        changes = self._changes(constraints.by_block(step), rotation)
        response = self.factors * contract(changes)
        roots = np.einsum("cbp,cbpp->bp", self._slopes, response).ravel()
        rotations = self.rotation_gradient(np.einsum("cbap,cbp->bap", response, self.values))
        return np.concatenate([roots, rotations])

    @lazy
    def cheap(self) -> FrozenFields:
        functions = self.values, self._slopes, self._curvatures
        return FrozenFields(self.lagrangian, self.fields, *functions, self._own_curvatures)

    def _changes(self, step: Matrix, rotation: Array) -> Array:
        """The first-order change of each g(γ)."""
        gaps = self.values[..., None, :] - self.values[..., None]
        return np.asarray(
            rotation * gaps + (self._slopes * step)[..., None] * np.eye(step.shape[1])
        )
