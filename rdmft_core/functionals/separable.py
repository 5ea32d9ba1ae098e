"""Functionals whose exchange weight is a product f(nᵢ) f(nⱼ), or a sum of such products.

    E = E_nuc + tr(hγ) + ½ tr(γ J[γ]) − Σ_f tr(f(γ) K[f(γ)])

Each two-electron term has the form ½ w tr(g(γ) O[g(γ)]), here called a channel, and acts on the
electrons through the field w O[g(γ)]. H_cheap is the Hessian with those fields frozen; H_exp is
their response.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..density.jet import Jet, Occupation
from ..density.rdm import OneRDM
from ..numerics.arrays import Array, Matrix, Vector, antisymmetric, upper_triangle
from ..runtime.lazy import lazy
from ..system.hamiltonian import Hamiltonian
from .base import Expansion, Functional, add_frozen_rotations, from_integrals, rotation_gradient
from .frozen_fields import FrozenFields

Weight = Callable[[Occupation], Jet]


@dataclass(frozen=True)
class Channel:
    function: Weight
    factor: float
    is_exchange: bool


class SeparableFunctional(Functional):
    """`weights` are the functions f, of the occupation per spin."""

    def __init__(
        self, hamiltonian: Hamiltonian, weights: Sequence[Weight], convex: bool = False
    ) -> None:
        super().__init__(hamiltonian)
        self.convex = convex and hamiltonian.repulsive
        self.channels = [Channel(lambda n: 2 * n, 1.0, False)]
        self.channels += [Channel(weight, -2.0, True) for weight in weights]

    def at(self, rdm: OneRDM) -> "SeparableExpansion":
        return SeparableExpansion(self, rdm)

    def contract(self, orbitals: Matrix, matrices: Array) -> Array:
        """J or K of one matrix for each channel, in and out in the basis of `orbitals`."""
        self.count_builds(len(self.channels) - 1)
        density, *exchanged = orbitals @ matrices @ orbitals.T
        built = self.hamiltonian.integrals.builds(density, exchanged)
        return orbitals.T @ np.array(built) @ orbitals

    def functions(self, occupation: Occupation) -> tuple[Array, Array, Array]:
        """g, g′ and g″, with one row for each channel."""
        jets = [channel.function(occupation) for channel in self.channels]
        return (
            np.array([jet.value for jet in jets]),
            np.array([jet.first[0] for jet in jets]),
            np.array([jet.second[0, 0] for jet in jets]),
        )


class SeparableExpansion(Expansion):
    """Arrays here have the channel as their first index, and are in the natural-orbital basis."""

    functional: SeparableFunctional

    def __init__(self, functional: SeparableFunctional, rdm: OneRDM) -> None:
        self.functional, self.rdm = functional, rdm
        hamiltonian = functional.hamiltonian
        self.values, self._slopes, self._curvatures = functional.functions(
            Occupation.in_roots(rdm.angles)
        )
        self.factors = np.array([channel.factor for channel in functional.channels])[:, None, None]
        self.sources = self.values[:, :, None] * np.eye(functional.size)
        self.contractions = functional.contract(rdm.orbitals, self.sources)
        core = rdm.orbitals.T @ hamiltonian.core @ rdm.orbitals
        self.fields = self.factors * self.contractions
        interaction = 0.5 * np.einsum("cp,cpp->", self.values, self.fields)
        self.energy = float(hamiltonian.constant + self.values[0] @ core.diagonal() + interaction)
        self.fields[0] += core
        self.root_gradient = np.einsum("cp,cpp->p", self._slopes, self.fields)
        self.lagrangian = np.einsum("cap,cp->ap", self.fields, self.values)

    def hessian(self) -> Matrix:
        hessian = self.expensive_hessian()
        self._add_cheap(hessian)
        return hessian

    def cheap_hessian(self) -> Matrix:
        """H_cheap, from the fields that the gradient already needed."""
        hessian = np.zeros((len(self.gradient),) * 2)
        self._add_cheap(hessian)
        return hessian

    def _add_cheap(self, hessian: Matrix) -> None:
        size = self.functional.size
        add_frozen_rotations(hessian, np.tensordot(self.values.T, self.fields, 1), self.lagrangian)
        each = np.arange(size)
        hessian[each, each] += np.einsum("cp,cpp->p", self._curvatures, self.fields)
        rows, columns = upper_triangle(size)
        rotation = size + np.arange(len(rows))
        mixed = 2 * np.einsum("cap,cp->ap", self.fields, self._slopes)
        for root, entries in ((columns, mixed[rows, columns]), (rows, -mixed[columns, rows])):
            hessian[rotation, root] += entries
            hessian[root, rotation] += entries

    def expensive_hessian(self) -> Matrix:
        """H_exp, from the integrals over natural orbitals.

        Each variable changes one entry of g(γ) and its mirror image, so H_exp is the matrix of
        J or K scaled on both sides.
        """
        rows, columns = upper_triangle(self.functional.size)
        scales = np.hstack([self._slopes, 2 * (self.values[:, columns] - self.values[:, rows])])
        exchange_scales = (0.5 * self.factors[1:, 0] * scales[1:]).T

        def entries(rows: Vector, columns: Vector, coulomb: Matrix, exchange: Matrix) -> Matrix:
            exchange *= np.dot(exchange_scales[rows], scales[1:, columns])
            return exchange + coulomb * scales[0, columns] * scales[0, rows, None]

        return from_integrals(self, entries)

    def product(self, direction: Vector) -> Vector:
        size = self.functional.size
        changes = self._changes(direction[:size], antisymmetric(direction[size:], size))
        response = self.factors * self.functional.contract(self.rdm.orbitals, changes)
        roots = np.einsum("cp,cpp->p", self._slopes, response)
        rotations = rotation_gradient(np.einsum("cap,cp->ap", response, self.values))
        return self.frozen.product(direction) + np.concatenate([roots, rotations])

    @lazy
    def frozen(self) -> FrozenFields:
        return FrozenFields(
            self.lagrangian, self.fields, self.values, self._slopes, self._curvatures
        )

    def _changes(self, step: Vector, rotation: Matrix) -> Array:
        """The first-order change of each g(γ)."""
        gaps = self.values[:, None, :] - self.values[:, :, None]
        return rotation * gaps + (self._slopes * step)[:, :, None] * np.eye(len(step))
