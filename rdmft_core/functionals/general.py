"""Functionals with any dependence on pairs of occupations: the paper's appendix, derived anew.

    E = E_nuc + 2 Σ n_p h_pp + Σ_pq (A_pq J_pq − B_pq K_pq),    n per spin

Every orbital feels a field of its own, so the integrals are needed over natural orbitals. They are
held as Cholesky factors, (pq|rs) = Σ L_pq L_rs, which keeps the memory at O(N³).
"""

from abc import abstractmethod

import numpy as np

from ..coordinates.rotations import RotationPoint
from ..density.filling import Filling
from ..density.jet import Jet, Occupation
from ..density.rdm import OneRDM
from ..errors import InputError
from ..numerics.arrays import Array, Matrix, Vector
from ..runtime import threads
from ..runtime.lazy import lazy
from ..runtime.progress import checkpoint, tracked
from ..system.hamiltonian import Hamiltonian
from ..system.integrals.packed import transformed_chunks
from .assembly import add_frozen_rotations, from_integrals
from .base import Expansion, Functional

# An orbital must overtake a strong one by this much to take its class. Without the margin,
# round-off would decide the classes where symmetry makes occupations equal.
CLASS_MARGIN = 1e-6


class GeneralFunctional(Functional):
    has_classes = False  # Whether the energy depends on which orbitals are strong.

    def __init__(self, hamiltonian: Hamiltonian, filling: Filling | None = None) -> None:
        if not hamiltonian.repulsive:
            raise InputError(
                "This functional needs a repulsive interaction, and these integrals are not "
                "positive semidefinite. Use muller, power, hf, ca or cga."
            )
        super().__init__(hamiltonian, filling)

    def at(self, rdm: OneRDM) -> "GeneralExpansion":
        return GeneralExpansion(self, rdm)

    @abstractmethod
    def coefficients(self, strong: Vector, *occupations: Occupation) -> tuple[Jet, Jet]:
        """A and B, from the occupations of the orbitals that `arguments` names."""

    def arguments(self, strong: Vector) -> Array:
        """For each entry (p, q), the orbitals whose occupations it depends on: p and q."""
        return np.indices((self.size, self.size))

    def classes(self, rdm: OneRDM) -> tuple[Vector, float]:
        """Which orbitals are strong, and how near another is to taking the place of one."""
        strong, gap = self.filling.resting == np.pi / 2, np.inf
        rank = rdm.occupations + CLASS_MARGIN * strong
        for trace in self.filling.traces:
            order = trace.members[np.argsort(-rank[trace.members])]
            strong[order] = np.arange(len(order)) < trace.full
            gap = min(gap, rank[order[trace.full - 1]] - rank[order[trace.full]])
        return strong, gap


class GeneralExpansion(Expansion):
    functional: GeneralFunctional

    def __init__(self, functional: GeneralFunctional, rdm: OneRDM) -> None:
        functional.count_builds()
        self.functional, self.rdm = functional, rdm
        hamiltonian, size = functional.hamiltonian, functional.size
        (orbitals,) = rdm.orbitals
        strong, gap = functional.classes(rdm)
        if functional.has_classes:
            self.branch, self.distance_to_jump = strong.tobytes(), gap
        self._arguments = functional.arguments(strong)
        self._a, self._b = functional.coefficients(strong, *self._occupations())

        # coulomb[q] = (··|qq) and exchange[q] = (·q|·q).
        self._factors = np.concatenate(list(transformed_chunks(hamiltonian.factors, orbitals)))
        with threads.wide_blas(self._factors.size * size):
            diagonals = np.einsum("kqq->qk", self._factors)
            self._coulomb = (diagonals @ self._factors.reshape(-1, size**2)).reshape(
                size, size, size
            )
            self._exchange = np.empty((size, size, size))
            for q in tracked("building the exchange matrices", range(size)):
                self._exchange[q] = self._factors[:, q].T @ self._factors[:, q]
        self._j, self._k = (np.einsum("qpp->pq", t) for t in (self._coulomb, self._exchange))
        self._core = orbitals.T @ hamiltonian.core @ orbitals

        self._pairwise = self._a * self._j - self._b * self._k
        one_electron = rdm.occupations @ self._core.diagonal()
        self.energy = float(hamiltonian.constant + one_electron + self._pairwise.value.sum())
        self.root_gradient = 4 * rdm.roots * self._core.diagonal() + self._gather(
            self._pairwise.first
        )
        self.lagrangian = self._lagrangian(rdm.occupations, self._a.value, self._b.value)[None]

    def scaled(self) -> RotationPoint:
        return RotationPoint(self)

    def _occupations(self) -> list[Occupation]:
        """One for each argument. An orbital in no trace is a constant."""
        count, varies = len(self._arguments), self.rdm.filling.varies

        def spread(jet: Jet, slot: int, index: Array) -> Jet:
            first, second = np.zeros((count, *index.shape)), np.zeros((count, count, *index.shape))
            first[slot], second[slot, slot] = (
                (jet.first[0] * varies)[index],
                (jet.second[0, 0] * varies)[index],
            )
            return Jet(jet.value[index], first, second)

        n = Occupation.in_roots(self.rdm.angles)
        return [
            Occupation(spread(n.root, slot, index), spread(n.hole_root, slot, index))
            for slot, index in enumerate(self._arguments)
        ]

    def _gather(self, derivatives: Array) -> Vector:
        """Sum derivatives by argument into derivatives by orbital."""
        return np.bincount(self._arguments.ravel(), derivatives.ravel(), self.functional.size)

    def _lagrangian(self, occupations: Vector, a: Matrix, b: Matrix) -> Matrix:
        coulomb, exchange = (
            np.einsum("pq,qap->ap", a, self._coulomb),
            np.einsum("pq,qap->ap", b, self._exchange),
        )
        return self._core * occupations + 2 * (coulomb - exchange)

    @lazy
    def _fields(self) -> Array:
        """W_p, for each p."""
        two = np.tensordot(self._a.value, self._coulomb, 1) - np.tensordot(
            self._b.value, self._exchange, 1
        )
        return self.rdm.occupations[:, None, None] * self._core + 2 * two

    @lazy
    def root_hessian(self) -> Matrix:
        hessian = np.diag(4 * self._core.diagonal())
        np.add.at(hessian, (self._arguments[:, None], self._arguments[None]), self._pairwise.second)
        return hessian

    @lazy
    def _coupling(self) -> Matrix:
        """∂²E/∂a∂X, with a row for each root."""
        rows = []
        for orbital, unit in enumerate(np.eye(self.functional.size)):
            checkpoint()
            involved = self._arguments == orbital
            changes = ((jet.first * involved).sum(0) for jet in (self._a, self._b))
            rows.append(
                self.rotation_gradient(self._lagrangian(4 * self.rdm.roots * unit, *changes))
            )
        return np.array(rows)

    def rotation_diagonal(self) -> Vector:
        """The diagonal of the orbital block."""
        felt = np.einsum("paa->pa", self._fields)
        a, b = (_second_difference(jet.value) for jet in (self._a, self._b))
        diagonal = -2 * _second_difference(felt) + 8 * a * self._k - 4 * b * (self._j + self._k)
        return self.rdm.filling.rotations.upper(diagonal)

    def hessian(self) -> Matrix:
        size = self.functional.size
        turns = self.rdm.filling.rotations
        i, j = np.r_[:size, turns.rows], np.r_[:size, turns.columns]
        a, b = (jet.value[:, j] - jet.value[:, i] for jet in (self._a, self._b))

        def entries(rows: Vector, columns: Vector, coulomb: Matrix, exchange: Matrix) -> Matrix:
            ahead, behind = np.ix_(j[rows], columns), np.ix_(i[rows], columns)
            return 8 * (a[ahead] - a[behind]) * coulomb - 4 * (b[ahead] - b[behind]) * exchange

        hessian = from_integrals(
            self.functional.hamiltonian.integrals, self.rdm.orbitals[0], entries
        )
        add_frozen_rotations(hessian, self._fields, self.lagrangian)
        hessian[:size, :size] = self.root_hessian
        hessian[:size, size:], hessian[size:, :size] = self._coupling, self._coupling.T
        return hessian

    def product(self, direction: Vector) -> Vector:
        self.functional.count_builds()
        size = self.functional.size
        step, angles = direction[:size], direction[size:]
        (rotation,) = self.rdm.filling.rotations.generators(angles)
        change = np.einsum("pab,bp->ap", self._fields, rotation) + self._response(rotation)
        change -= 0.5 * (self.lagrangian + self.lagrangian.mT)[0] @ rotation
        roots = self.root_hessian @ step + self._coupling @ angles
        return np.concatenate([roots, step @ self._coupling + self.rotation_gradient(change)])

    def _response(self, rotation: Matrix) -> Matrix:
        """The change of Λ: Σ_qs X_sq [4 A_pq (ap|sq) − 2 B_pq ((as|pq) + (aq|ps))]."""
        size, a, b = self.functional.size, self._a.value, self._b.value
        result = np.zeros((size, size))
        for factors in np.array_split(self._factors, 1 + self._factors.size // 2**15):
            checkpoint()
            turned = rotation.T @ factors  # [k, q, p] = Σ_s L_ps X_sq
            inner = -2 * b * turned
            np.einsum("kpp->kp", inner)[:] += 4 * np.einsum("kqq->kq", turned) @ a
            result += factors.reshape(-1, size).T @ inner.reshape(-1, size)
            result -= 2 * turned.reshape(-1, size).T @ (b * factors).reshape(-1, size)
        return result


def _second_difference(matrix: Matrix) -> Matrix:
    """M_ii + M_jj − M_ij − M_ji."""
    return np.add.outer(matrix.diagonal(), matrix.diagonal()) - matrix - matrix.T
