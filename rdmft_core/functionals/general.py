"""Functionals with any dependence on pairs of occupations: the paper's appendix, derived anew.

    E = E_nuc + 2 Σ n_p h_pp + Σ_pq (A_pq J_pq − B_pq K_pq),    n per spin

Every orbital feels a field of its own, so an energy costs J and K of each orbital's density, and
so does an exact product with the Hessian. `truncated_product` takes it from a few factors.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from scipy.spatial.distance import cdist

from ..density.constraints import OccupationConstraints
from ..density.jet import Jet, Occupation
from ..density.rdm import OneRDM
from ..errors import InputError
from ..numerics.arrays import Array, Matrix, Vector
from ..runtime import threads
from ..runtime.lazy import lazy
from ..runtime.progress import raise_if_cancelled
from ..system.hamiltonian import Hamiltonian
from ..system.integrals.derivatives import PairDensity
from ..system.integrals.truncated import cast
from .assembly import add_frozen_rotations, from_integrals
from .base import Expansion, Functional
from .shared_orbitals import shared_orbital_blocks

# An orbital must overtake a strong one by this much to take its class. Without the margin,
# round-off would decide the classes where symmetry makes occupations equal.
CLASS_MARGIN = 1e-6
_SMALL = 40  # Functions, up to which a second thread does not pay.
_UNFELT = 1e-8  # A difference in weights too small to show in the energy.


class GeneralFunctional(Functional):
    has_classes = False  # Whether the energy depends on which orbitals are strong.

    def __init__(
        self, hamiltonian: Hamiltonian, constraints: OccupationConstraints | None = None
    ) -> None:
        if not hamiltonian.repulsive:
            raise InputError(
                "This functional needs a repulsive interaction, and these integrals are not "
                "positive semidefinite. Use hf."
            )
        super().__init__(hamiltonian, constraints)
        # One for steps, and one for their corrections.
        self.truncated_factors = lru_cache(maxsize=2)(hamiltonian.truncated_factors)

    def at(self, rdm: OneRDM) -> "GeneralExpansion":
        return GeneralExpansion(self, rdm)

    @abstractmethod
    def coefficients(self, strong: Vector, *occupations: Occupation) -> tuple[Jet, Jet]:
        """A and B, from the occupations of p and of q for each row of `arguments`."""

    def arguments(self, strong: Vector) -> Matrix:
        """For each orbital, a column of those whose occupations its terms depend on: itself."""
        return np.arange(self.size)[None]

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
        self._strong = strong
        self._arguments = functional.arguments(strong)
        self._a, self._b = functional.coefficients(strong, *self._occupations())

        # coulomb[q] = (··|qq) and exchange[q] = (·q|·q).
        self._coulomb, self._exchange = self._built()
        self._j, self._k = (np.einsum("qpp->pq", t) for t in (self._coulomb, self._exchange))
        self._core = orbitals.T @ hamiltonian.core @ orbitals

        self._pairwise = self._a * self._j - self._b * self._k
        one_electron = rdm.occupations @ self._core.diagonal()
        self.energy = float(hamiltonian.constant + one_electron + self._pairwise.value.sum())
        self.root_gradient = 4 * rdm.roots * self._core.diagonal()
        for slot, index in enumerate(self._slots):
            np.add.at(
                self.root_gradient, index.ravel(), self._pairwise.first[slot].sum(1 - slot % 2)
            )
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

    @property
    def _slots(self) -> list[Matrix]:
        """The orbital behind each variable of the jets, as a column for p and a row for q."""
        return [index for row in self._arguments for index in (row[:, None], row[None])]

    def _occupations(self) -> list[Occupation]:
        """One for each slot. An orbital in no trace is a constant."""
        count = len(self._slots)
        varies = self.rdm.constraints.varies

        def spread(jet: Jet, slot: int, index: Array) -> Jet:
            first = np.zeros((count, *index.shape))
            second = np.zeros((count, count, *index.shape))
            first[slot] = (jet.first[0] * varies)[index]
            second[slot, slot] = (jet.second[0, 0] * varies)[index]
            return Jet(jet.value[index], first, second)

        n = Occupation.in_roots(self.rdm.angles)
        return [
            Occupation(spread(n.root, slot, index), spread(n.hole_root, slot, index))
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

    def frozen_diagonals(self) -> tuple[Matrix, Vector]:
        return self.root_hessian, self.rotation_diagonal()

    @lazy
    def root_hessian(self) -> Matrix:
        size = self.functional.size
        slots = self._slots
        places = [np.broadcast_to(i * size + j, (size, size)) for i in slots for j in slots]
        summed = np.bincount(np.ravel(places), self._pairwise.second.ravel(), size**2)
        return np.asarray(np.diag(4 * self._core.diagonal()) + summed.reshape(size, size))

    @lazy
    def _coupling(self) -> Matrix:
        """∂²E/∂a∂X, with a row for each root."""
        size = self.functional.size
        each = np.arange(size)
        changes = np.zeros((size,) * 3)  # Of Λ, by root.
        changes[each, :, each] = (4 * self.rdm.roots * self._core).T
        for slot, index in enumerate(self._slots):
            raise_if_cancelled()
            terms = 2 * self._a.first[slot].T[:, None] * self._coulomb  # [q, a, p]
            terms -= 2 * self._b.first[slot].T[:, None] * self._exchange
            if slot % 2:
                changes += np.tensordot(each[:, None] == index, terms, 1)
            else:
                changes[index.ravel(), :, each] += terms.sum(axis=0).T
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

    def shared_orbital_blocks(self) -> Array:
        frozen = self._fields - 0.5 * (self.lagrangian + self.lagrangian.mT)
        return shared_orbital_blocks(frozen, *self.weights, self._coulomb, self._exchange)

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
            return np.asarray(
                length * np.sum(factors.mapped(partial(_response, a, b, turn)), 0, dtype=float)
            )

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
