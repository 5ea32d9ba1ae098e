"""Functionals with any dependence on pairs of occupations: the paper's appendix, derived anew.

`formula.py` has the energy. Every orbital feels a field of its own, so an energy costs J and K of
each orbital's density, and so does an exact product with the Hessian. `truncated_product` takes it
from a few factors.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from ..density.constraints import OccupationConstraints
from ..density.jet import Jet, Occupation
from ..density.rdm import OneRDM
from ..errors import InputError, ignoring_errors
from ..numerics.arrays import Array, Matrix, Vector, turned_four_times
from ..runtime import threads
from ..runtime.lazy import lazy
from ..runtime.progress import raise_if_cancelled
from ..system.hamiltonian import Hamiltonian
from ..system.integrals.derivatives import PairDensity
from ..system.integrals.truncated import cast, total
from .assembly import add_frozen_rotations, from_integrals
from .base import Expansion, Functional
from .formula import Formula, Orbitals, facts
from .shared_orbitals import SharedOrbitals, shared_orbital_blocks

# An orbital must overtake a strong one by this much to take its class. Without the margin,
# round-off would decide the classes where symmetry makes occupations equal.
CLASS_MARGIN = 1e-6
_SMALL = 40  # Functions, up to which a second thread does not pay.
_UNFELT = 1e-8  # A difference in weights too small to show in the energy.


class GeneralFunctional(Functional):
    """A formula's *variables* are the roots of i and of j, and if it uses the pair's hole, those
    of their pairs' strong orbitals too."""

    has_pairs = False

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        formula: Formula,
        constraints: OccupationConstraints | None = None,
    ) -> None:
        if not hamiltonian.repulsive:
            raise InputError(
                "This functional needs a repulsive interaction, and these integrals are not "
                "positive semidefinite. Use hf."
            )
        super().__init__(hamiltonian, constraints)
        # One for steps, and one for their corrections.
        self.truncated_factors = lru_cache(maxsize=2)(hamiltonian.truncated_factors)
        self.formula = formula
        self._used: set[str] = set()  # The attributes of the orbitals that the formula reads.
        halves = np.full((self.size, 1), 0.5)
        for term in (formula.coulomb, formula.exchange):
            with ignoring_errors():  # The first energy reports them.
                term(*self.orbitals(self.constraints.resting > 1, halves, halves.T))
        self.has_classes = self.has_pairs or "is_strong" in self._used
        self._uses_holes = "pair_hole" in self._used

    def at(self, rdm: OneRDM) -> "GeneralExpansion":
        return GeneralExpansion(self, rdm)

    def orbitals(self, strong: Vector, *variables: Any) -> tuple[Orbitals, Orbitals]:
        """i and j, from the p of each variable."""
        known = facts(self.constraints, strong, self.has_pairs)
        sides = []
        for side, shape in enumerate([(-1, 1), (1, -1)]):
            values = {name: array.reshape(shape) for name, array in known.items()}
            own, *leader = variables[side::2]
            if self.has_pairs:
                values["pair_hole"] = 1 - (leader[0] if leader else own)
            sides.append(Orbitals({"p": own} | values, self._used))
        return sides[0], sides[1]

    def weights(self, strong: Vector, *variables: Occupation) -> tuple[Jet, Jet]:
        """A and B."""
        i, j = self.orbitals(strong, *variables)
        terms = self.formula.coulomb, self.formula.exchange
        a, b = (Jet.like(variables[0], term(i, j)).spread((self.size,) * 2) for term in terms)
        return a, b

    def arguments(self, strong: Vector) -> Matrix:
        """A row of the orbitals themselves, and if need be one of their pairs' strong orbitals."""
        rows = np.tile(np.arange(self.size), (1 + self._uses_holes, 1))
        for trace in self.constraints.traces if self._uses_holes else ():
            rows[1, trace.members] = trace.members[strong[trace.members]]
        return rows

    def slots(self, strong: Vector) -> list[Matrix]:
        """The orbital behind each variable, as a column for i and a row for j."""
        return [index for row in self.arguments(strong) for index in (row[:, None], row[None])]

    def by_root(self, strong: Vector, slopes: Array) -> Vector:
        """The slope of a sum over i and j in each root, from its terms' slopes in each variable."""
        summed = [part.sum(axis=1 - slot % 2) for slot, part in enumerate(slopes)]
        orbitals = np.repeat(self.arguments(strong), 2, axis=0)
        return np.bincount(orbitals.ravel(), np.ravel(summed), self.size)

    def occupation_term(self, p: Occupation) -> Jet | None:
        """g, which is constant for an orbital in no trace."""
        if self.formula.occupation_term is None:
            return None
        g = Jet.like(p, self.formula.occupation_term(p)).spread(p.value.shape)
        varies = self.constraints.varies
        return Jet(g.value, np.where(varies, g.first, 0), np.where(varies, g.second, 0))

    def classes(self, rdm: OneRDM) -> tuple[Vector, float]:
        """Which orbitals are strong, and how near another is to taking the place of one."""
        strong = self.constraints.resting == np.pi / 2
        gap = np.inf
        rank = rdm.occupations + CLASS_MARGIN * strong
        for trace in self.constraints.traces:
            order = trace.members[np.argsort(-rank[trace.members])]
            strong[order] = np.arange(len(order)) < trace.full
            gap = min(gap, rank[order[trace.full - 1]] - rank[order[trace.full]])
        return strong, gap


class GeneralExpansion(Expansion):
    functional: GeneralFunctional

    def __init__(self, functional: GeneralFunctional, rdm: OneRDM) -> None:
        functional.count_builds()
        self.functional = functional
        self.rdm = rdm
        hamiltonian = functional.hamiltonian
        (orbitals,) = rdm.orbitals
        strong, gap = functional.classes(rdm)
        if functional.has_classes:
            self.branch = strong.tobytes()
            self.distance_to_jump = gap
        self.strong = strong
        self._slots = functional.slots(strong)
        p = Occupation.in_roots(rdm.angles)
        self._a, self._b = functional.weights(strong, *self._variables(p))

        # coulomb[q] = (··|qq) and exchange[q] = (·q|·q).
        self._coulomb, self._exchange = self._built()
        self._j, self._k = (np.einsum("qpp->pq", t) for t in (self._coulomb, self._exchange))
        self._core = orbitals.T @ hamiltonian.core @ orbitals

        self._pairwise = self._a * self._j - self._b * self._k
        one_electron = rdm.occupations @ self._core.diagonal()
        self.energy = float(hamiltonian.constant + one_electron + self._pairwise.value.sum())
        self.root_gradient = 4 * rdm.roots * self._core.diagonal()
        self.root_gradient += functional.by_root(strong, self._pairwise.first)
        self._own_curvature = 4 * self._core.diagonal()  # Of the terms that have one orbital.
        if (g := functional.occupation_term(p)) is not None:
            self.energy += float(g.value.sum())
            self.root_gradient += g.first[0]
            self._own_curvature += g.second[0, 0]
        self.lagrangian = (
            self._core * rdm.occupations + self._felt(self._coulomb, self._exchange)
        )[None]

    @property
    def weights(self) -> tuple[Matrix, Matrix]:
        """A and B."""
        return self._a.value, self._b.value

    @property
    def pair_integrals(self) -> tuple[Matrix, Matrix]:
        """J_pq and K_pq."""
        return self._j, self._k

    def pair_density(self) -> PairDensity:
        (orbitals,) = self.rdm.orbitals
        (a, b) = self.weights
        own = np.einsum("mp,np->pmn", orbitals, orbitals, order="C")
        return PairDensity((own, np.tensordot(a, own, 1)), (own, np.tensordot(-b, own, 1)))

    def two_rdm(self, orbitals: Matrix) -> Array:
        """With pairs, only Hartree-Fock's share of B is exchange. The rest moves whole pairs."""
        a, b = self.weights
        exchange = -2 * b
        if self.functional.has_pairs:
            is_single = facts(self.rdm.constraints, self.strong, True)["is_single"]
            exchange = np.where(np.outer(is_single, is_single), exchange, -a)
        i, j = np.indices(a.shape)
        found = np.zeros(a.shape * 2)
        found[i, i, j, j] = 2 * a
        found[i, j, j, i] += exchange
        found[i, j, i, j] += -2 * b - exchange
        turn = self.rdm.orbitals[0].T @ self.functional.hamiltonian.overlap @ orbitals
        return turned_four_times(found, turn)

    def _variables(self, p: Occupation) -> list[Occupation]:
        """One for each slot. An orbital in no trace is a constant."""
        count = len(self._slots)
        varies = self.rdm.constraints.varies

        def spread(jet: Jet, slot: int, index: Array) -> Jet:
            first = np.zeros((count, *index.shape))
            second = np.zeros((count, count, *index.shape))
            first[slot] = (jet.first[0] * varies)[index]
            second[slot, slot] = (jet.second[0, 0] * varies)[index]
            return Jet(jet.value[index], first, second)

        return [
            Occupation(spread(p.root, slot, index), spread(p.hole_root, slot, index))
            for slot, index in enumerate(self._slots)
        ]

    def _built(self, rotation: Matrix | None = None) -> list[Array]:
        """J and K of each orbital's density, or of its change, over the natural orbitals."""
        (orbitals,) = self.rdm.orbitals
        integrals = self.functional.hamiltonian.integrals
        stacks = integrals.of_orbitals(orbitals, None if rotation is None else orbitals @ rotation)
        turn = partial(_over_orbitals, orbitals)
        return threads.mapped(turn, stacks, is_large=len(orbitals) > _SMALL)

    def _felt(self, coulomb: Array, exchange: Array) -> Matrix:
        """The two-electron part of Λ."""
        a, b = self.weights
        return np.asarray(
            2 * (np.einsum("qp,qap->ap", a, coulomb) - np.einsum("qp,qap->ap", b, exchange))
        )

    @lazy
    def _fields(self) -> Array:
        """W_p, for each p."""
        a, b = self.weights
        fields = np.tensordot(2 * a, self._coulomb, 1)
        fields -= np.tensordot(2 * b, self._exchange, 1)
        fields += self.rdm.occupations[:, None, None] * self._core
        return fields

    @lazy
    def cheap(self) -> SharedOrbitals:
        blocks = self.shared_orbital_blocks(float)
        return SharedOrbitals(self.root_hessian, self._coupling, self.rotation_diagonal(), blocks)

    @lazy
    def frozen(self) -> SharedOrbitals:
        """As `cheap`, but between the rotations each orbital's field is held still."""
        blocks = 2 * self._shifted_fields()
        own = np.einsum("prr->pr", blocks)
        diagonal = self.rdm.constraints.rotations.upper(own + own.T)
        own[:] = 0
        return SharedOrbitals(self.root_hessian, self._coupling, diagonal, blocks)

    def cheap_diagonals(self) -> tuple[Matrix, Vector]:
        return self.root_hessian, self.rotation_diagonal()

    @lazy
    def root_hessian(self) -> Matrix:
        size = self.functional.size
        slots = self._slots
        places = [np.broadcast_to(i * size + j, (size, size)) for i in slots for j in slots]
        summed = np.bincount(np.ravel(places), self._pairwise.second.ravel(), size**2)
        return np.asarray(np.diag(self._own_curvature) + summed.reshape(size, size))

    @lazy
    def _coupling(self) -> Matrix:
        """∂²E/∂a∂X, with a row for each root."""
        size = self.functional.size
        each = np.arange(size)
        changes = np.zeros((size,) * 3)  # Of Λ, by root.
        changes[each, :, each] = (4 * self.rdm.roots * self._core).T
        for slot, index in enumerate(self._slots):
            for weight, fields, factor in (
                (self._a, self._coulomb, 2),
                (self._b, self._exchange, -2),
            ):
                raise_if_cancelled()
                slopes = factor * weight.first[slot].T  # [q, p]
                if slot % 2 == 0:  # The root belongs to the orbital p that feels the field.
                    changes[index.ravel(), :, each] += np.einsum("qp,qap->pa", slopes, fields)
                else:  # It belongs to the orbital q that makes it.
                    for q in np.flatnonzero(slopes.any(axis=1)):
                        changes[index[0, q]] += slopes[q] * fields[q]
        turns = self.rdm.constraints.rotations
        return 2 * (changes[:, turns.rows, turns.columns] - changes[:, turns.columns, turns.rows])

    def rotation_diagonal(self) -> Vector:
        """The diagonal of the orbital block."""
        terms = self.rdm.occupations, self._core.diagonal(), *self.weights, self._j, self._k
        return self.rdm.constraints.rotations.upper(rotation_curvatures(*terms))

    def redundant_rotations(self) -> Vector:
        """Whether each turns two full orbitals, or two empty ones, that have the same weights."""
        occupations = self.rdm.occupations
        is_pinned = np.minimum(occupations, 2 - occupations) < _UNFELT
        rows = np.column_stack([occupations, *self.weights])[is_pinned]
        are_alike = np.outer(is_pinned, is_pinned)
        are_alike[are_alike] = cdist(rows, rows, "chebyshev").ravel() < _UNFELT
        return self.rdm.constraints.rotations.upper(are_alike)

    def _shifted_fields(self) -> Array:
        """W_p − Λ, for each p."""
        return np.asarray(self._fields - 0.5 * (self.lagrangian + self.lagrangian.mT))

    def shared_orbital_blocks(self, kind: type = np.float32) -> Array:
        fields = self._shifted_fields()
        return shared_orbital_blocks(fields, *self.weights, self._coulomb, self._exchange, kind)

    def hessian(self) -> Matrix:
        size = self.functional.size
        turns = self.rdm.constraints.rotations
        i, j = np.r_[:size, turns.rows], np.r_[:size, turns.columns]
        a, b = (jet.value[:, j] - jet.value[:, i] for jet in (self._a, self._b))

        def entries(rows: Vector, columns: Vector, coulomb: Matrix, exchange: Matrix) -> Matrix:
            ahead, behind = np.ix_(j[rows], columns), np.ix_(i[rows], columns)
            return np.asarray(
                8 * (a[ahead] - a[behind]) * coulomb - 4 * (b[ahead] - b[behind]) * exchange
            )

        hessian = from_integrals(
            self.functional.hamiltonian.integrals, self.rdm.orbitals[0], entries
        )
        add_frozen_rotations(hessian, self._fields, self.lagrangian)
        hessian[:size, :size] = self.root_hessian
        hessian[:size, size:] = self._coupling
        hessian[size:, :size] = self._coupling.T
        return hessian

    def product(self, direction: Vector) -> Vector:
        self.functional.count_builds()
        return self._product(direction, self._exact_response)

    def _exact_response(self, rotation: Matrix) -> Matrix:
        """The change of Λ that comes from the change of the fields."""
        return self._felt(*self._built(rotation))

    def truncated_product(self, tolerance: float) -> Callable[[Vector], Vector]:
        """As `product`, with the fields' response from integrals that are off by `tolerance`.

        The diagonal stays exact. Rotations among weak orbitals are so flat that the least error
        there would show as a way down.
        """
        factors = self.functional.truncated_factors(tolerance).turned(self.rdm.orbitals[0])
        a, b = (cast(weight, float) for weight in self.weights)

        def response(rotation: Matrix) -> Matrix:
            self.functional.count_builds()
            length = abs(rotation).max() or 1.0
            turn = cast(rotation.T / length, float)
            return np.asarray(length * total(factors.mapped(partial(_response, a, b, turn))))

        coulomb, exchange = factors.pair_integrals()
        missing = _response_curvatures(*self.weights, self._j - coulomb, self._k - exchange)
        correction = np.r_[np.zeros(len(a)), self.rdm.constraints.rotations.upper(missing)]
        return lambda direction: self._product(direction, response) + correction * direction

    def _product(self, direction: Vector, response: Callable[[Matrix], Matrix]) -> Vector:
        size = self.functional.size
        step = direction[:size]
        angles = direction[size:]
        (rotation,) = self.rdm.constraints.rotations.generators(angles)
        change = (self._fields @ rotation.T[:, :, None])[:, :, 0].T + response(rotation)
        change -= 0.5 * (self.lagrangian + self.lagrangian.mT)[0] @ rotation
        roots = self.root_hessian @ step + self._coupling @ angles
        return np.concatenate([roots, step @ self._coupling + self.rotation_gradient(change)])


def _over_orbitals(orbitals: Matrix, stack: Array) -> Array:
    """Cᵀ M C for each M, one at a time so that the half-transformed one stays in cache."""
    result = np.empty((len(stack), orbitals.shape[1], orbitals.shape[1]))
    left = np.ascontiguousarray(orbitals.T)
    for matrix, turned in zip(stack, result, strict=True):
        np.matmul(left, matrix @ orbitals, out=turned)
    return result


def _response(a: Matrix, b: Matrix, turn: Matrix, factors: Array) -> Matrix:
    """The change of Λ, Σ_qs X_sq [4 A_pq (ap|sq) − 2 B_pq ((as|pq) + (aq|ps))], for `turn` = Xᵀ."""
    size = len(a)
    a, b, turn = (matrix.astype(factors.dtype, copy=False) for matrix in (a, b, turn))
    turned = (turn @ factors.reshape(size, -1)).reshape(factors.shape)  # [q, k, p] = Σ_s X_sq L_sp
    result = turned.reshape(-1, size).T @ (b[:, None] * factors).reshape(-1, size)
    charges = 2 * a @ np.einsum("qkq->qk", turned)
    turned *= b[:, None]
    np.einsum("pkp->pk", turned)[:] -= charges
    return np.asarray(-2 * (result + factors.reshape(-1, size).T @ turned.reshape(-1, size)))


def rotation_curvatures(
    occupations: Vector, core: Vector, a: Matrix, b: Matrix, j: Matrix, k: Matrix
) -> Matrix:
    """∂²E/∂X_pq², from h_pp, J_pq and K_pq alone."""
    felt = np.outer(occupations, core) + 2 * (a @ j - b @ k)
    return np.asarray(_response_curvatures(a, b, j, k) - 2 * _second_difference(felt))


def _response_curvatures(a: Matrix, b: Matrix, j: Matrix, k: Matrix) -> Matrix:
    """The part of those that comes from the change of the fields."""
    return np.asarray(8 * _second_difference(a) * k - 4 * _second_difference(b) * (j + k))


def _second_difference(matrix: Matrix) -> Matrix:
    """M_ii + M_jj − M_ij − M_ji."""
    return np.asarray(np.add.outer(matrix.diagonal(), matrix.diagonal()) - matrix - matrix.T)
