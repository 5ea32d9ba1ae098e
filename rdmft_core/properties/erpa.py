"""The extended random phase approximation, for a closed shell with a pair functional.

An excitation is Σ_{r>s} (x_rs E_rs + y_rs E_sr), and in ERPA2 also a change z of each pair
amplitude. docs/pair-properties.md has the equations.

What is no excitation is ruled out before the solve, since afterwards it is mixed with true roots:
z keeps each pair's number of electrons, and x and y have no part along a rotation that is free.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..functionals.general import GeneralExpansion
from ..numerics.arrays import Array, Matrix, Vector, pair_index
from ..runtime import threads
from ..runtime.progress import phase, tracked

_EQUAL = 1e-5  # Of occupation angles: a tightened minimum gives them a hundred times better.
_SINGULAR = 1e-9  # Eh. The phase of a whole pair costs no more than round-off.
_FREE = 5e-4  # Eh for each unit of a state's norm. A symmetry's zero modes come below 1e-4.
_BROKEN = 1e-2  # Of p, between a pair's first two orbitals. H2 is there at 4.7 Å, and 1 eV off.
_SAME_SHELL = 1.0  # Eh between two pairs' levels. A core lies deeper.
_TWO_TRIPLETS_LACK = 0.075  # Eh. CIS puts each about 1 eV too low.
_ROWS = 64  # Between chances to stop.

Indices = tuple[Vector, Vector]
_Solution = tuple[Vector, Matrix, Matrix, Matrix]  # ω, and by root w = x − y, u = x + y and z.


@dataclass(frozen=True, eq=False)
class Roots:
    """With a column for each root. Of a root and its mirror image at −ω, both may be listed."""

    energies: Vector  # Complex.
    vectors: Matrix
    duals: Matrix  # The metric times the vectors, so that an excitation has a positive norm.
    densities: Matrix  # ⟨0|E_pq + E_qp|root⟩ for each p > q of `ERPA.indices`, or ⟨0|E_pp|root⟩.
    # ⟨[O, O†]⟩ / ⟨{O, O†}⟩. It is 1 for a true state, whose O annihilates the ground state.
    purity: Vector
    single_share: (
        Vector  # Of the norm, in excitations from a strong orbital to a weak or empty one.
    )
    ruled_out: int  # Zero modes and changes of a pair's electrons, which have no column.


class ERPA:
    def __init__(self, point: GeneralExpansion) -> None:
        (orbitals,) = point.rdm.orbitals
        hamiltonian = point.functional.hamiltonian
        n = point.rdm.occupations / 2
        apart = np.subtract.outer(point.rdm.angles, point.rdm.angles)
        r, s = np.nonzero(apart < -_EQUAL)
        self._rotations = r, s  # From s to the emptier r.
        self._gaps = n[s] - n[r]
        strong, _ = point.functional.classes(point.rdm)
        self._amplitudes = np.where(strong, 1, -1) * np.sqrt(n)
        # Equal weak orbitals of a pair can be mixed freely, so z is a symmetric matrix among them.
        groups = point.rdm.constraints.groups
        alike = (abs(apart) <= _EQUAL) & np.equal.outer(groups, groups)
        alike &= np.equal.outer(strong, strong) & (point.rdm.roots > _EQUAL)
        p, q = np.nonzero(np.tril(alike))
        self._changes = p, q
        self._pair_totals = np.equal.outer(np.unique(groups[p]), groups[p]) * (p == q)
        self.indices = np.r_[r, p], np.r_[s, q]
        self._is_single = strong[s] & ~strong[r]
        # The squared norm of the state that each real and each imaginary rotation makes, per gap.
        c = self._amplitudes
        between_pairs = n[r] + n[s] - 2 * n[r] * n[s]
        self._norms = [
            np.where(groups[r] == groups[s], (c[r] + sign * c[s]) ** 2, between_pairs) / self._gaps
            for sign in (-1, 1)
        ]

        self._pair = pair_index(len(n))
        self._integrals = hamiltonian.integrals.between(orbitals, orbitals)
        self._a, self._b = point.weights
        self._exchange = (self._a - np.diag(self._a.diagonal())) / 2
        self._hopping = self._exchange - self._b
        t, a, c = np.ix_(*[range(len(n))] * 3)
        coulomb = self._integral(a, c, t, t)
        exchange = self._integral(a, t, c, t)
        core = orbitals.T @ hamiltonian.core @ orbitals
        self._strong = strong
        self._fock = core + (2 * coulomb[strong] - exchange[strong]).sum(axis=0)
        fields = n[:, None, None] * core
        fields += np.tensordot(self._a, coulomb, 1) - np.tensordot(self._exchange, exchange, 1)
        self._fields = fields - (point.lagrangian + point.lagrangian.mT) / 4
        self._hopping_fields = np.tensordot(self._hopping, exchange, 1)

    def _integral(self, p: Array, q: Array, r: Array, s: Array) -> Array:
        return np.asarray(self._integrals[self._pair[p, q], self._pair[r, s]])

    def commutator(self, rows: Indices, columns: Indices) -> Matrix:
        """½ ⟨[E_sr, [H, E_pq]]⟩, for the rs of `rows` and the pq of `columns`."""
        p, q = columns
        a, b, x, hop = self._a, self._b, self._exchange, self._hopping
        result = np.empty((len(rows[0]), len(p)))
        for start in tracked("building the ERPA matrices", range(0, len(result), _ROWS)):
            r, s = (index[start : start + _ROWS, None] for index in rows)
            block = (a[s, q] + a[r, p] - a[r, q] - a[s, p]) * self._integral(r, s, p, q)
            block += (x[r, q] + x[s, p] - b[s, q] - b[r, p]) * self._integral(r, p, s, q)
            block += (hop[s, q] + hop[r, p]) * self._integral(s, p, r, q)
            for shared, other, own, its, fields, sign in (
                (s, r, q, p, self._fields, 1),
                (r, s, p, q, self._fields, 1),
                (r, s, q, p, self._hopping_fields, -1),
                (s, r, p, q, self._hopping_fields, -1),
            ):
                i, j = np.nonzero(shared == own)
                block[i, j] += sign * fields[own[j], its[j], other[i, 0]]
            result[start : start + _ROWS] = block
        return result

    def complete_below(self, method: str) -> float:
        """About where the double excitations begin that `method` lacks.

        The lowest couple two triplets to a singlet, so it is the sum of two of those, by CIS.
        ERPA2 has the doubles of one pair, and lacks only those of two.
        """
        full, empty = np.flatnonzero(self._strong), np.flatnonzero(~self._strong)
        levels = np.linalg.eigvalsh(self._fock[np.ix_(full, full)])
        is_lone = len(levels) < 2 or levels[-2] < levels[-1] - _SAME_SHELL
        if not len(empty) or (is_lone and method == "erpa2"):
            return math.inf
        i, a, j, b = np.ix_(full, empty, full, empty)
        triplets = self._fock[a, b] * (i == j) - self._fock[i, j] * (a == b)
        triplets -= self._integral(i, j, a, b)
        lowest = np.linalg.eigvalsh(triplets.reshape(len(full) * len(empty), -1))
        second = lowest[1 if method == "erpa2" else 0]
        return float(lowest[0] + second + _TWO_TRIPLETS_LACK)

    def roots(self, method: str) -> Roots:
        """The rotations are scaled by the root of their gap, which makes the metric a unit one."""
        up = self._rotations
        scale = self._gaps**-0.5
        a = self.commutator(up, up) * np.outer(scale, scale)
        b = self.commutator(up, up[::-1]) * np.outer(scale, scale)
        real, imaginary = a - b, a + b
        if method != "erpa0":
            coupling, among = self._amplitude_blocks()
            coupling *= scale[:, None]
        if method == "erpa1":
            values, vectors = np.linalg.eigh(among)
            kept = abs(values) > _SINGULAR
            pulled = coupling @ vectors[:, kept]
            imaginary = imaginary - 2 * pulled / values[kept] @ pulled.T
        with phase("solving ERPA"), threads.wide_blas(len(a) ** 3):
            free = list(map(_free_rotations, (real, imaginary), self._norms))
            turns = _complement(np.hstack(free))
            if method == "erpa2":
                found = self._with_amplitudes(a, b, coupling, among, turns)
            else:
                found = self._without_amplitudes(real, imaginary, turns)
        pairs = len(self._pair_totals) if method == "erpa2" else 0
        return self._described(*found, free, len(a) - turns.shape[1] + pairs)

    def _amplitude_blocks(self) -> tuple[Matrix, Matrix]:
        """The changes of the amplitudes, with the rotations and with themselves."""
        p, q = self._changes
        scale = np.where(p == q, 0.5, 0.5**0.5) / self._amplitudes[q]

        def with_changes(rows: Indices) -> Matrix:
            both = self.commutator(rows, (p, q)) + self.commutator(rows, (q, p))
            return np.asarray(both * scale)

        among = scale[:, None] * (with_changes((p, q)) + with_changes((q, p)))
        return with_changes(self._rotations), among

    def _without_amplitudes(self, real: Matrix, imaginary: Matrix, turns: Matrix) -> _Solution:
        """From the Hessians of both kinds of rotation: `real` w = ω u, and `imaginary` u = ω w.

        It is solved for 1/ω², since nearly equal occupations give roots that would swamp the rest.
        """
        real = turns.T @ real @ turns
        mass = np.linalg.inv(turns.T @ imaginary @ turns)
        try:
            back = np.linalg.inv(np.linalg.cholesky(real))
        except np.linalg.LinAlgError:  # The minimum is unstable in this theory.
            inverses, w = np.linalg.eig(np.linalg.solve(real, mass))
        else:
            inverses, turn = np.linalg.eigh(back @ mass @ back.T)
            w = back.T @ turn
        # Below round-off, a root is infinite and its sign means nothing.
        finite = abs(inverses) > 1e-14 * abs(inverses).max(initial=0)
        squares = 1 / inverses[finite].astype(complex)
        # A real ω² must not fall on the far side of the root's branch cut.
        squares.imag[abs(squares.imag) < 1e-9 * abs(squares)] = 0.0
        energies = np.sqrt(squares)
        w = w[:, finite]
        u = mass @ w * abs(energies)
        # Of ±ω, the excitation is the one with a positive norm.
        signs = np.where(np.sum(w.conj() * u, axis=0).real < 0, -1, 1)
        energies *= np.where(energies.imag == 0, signs, 1)
        still = np.zeros((len(self._changes[0]), len(energies)))
        return energies, turns @ w, turns @ (signs * u), still

    def _with_amplitudes(
        self, a: Matrix, b: Matrix, coupling: Matrix, among: Matrix, turns: Matrix
    ) -> _Solution:
        changes = _complement((self._pair_totals * self._amplitudes[self._changes[1]]).T)
        c_r, c_s = (self._amplitudes[index, None] for index in self._rotations)
        shared = coupling @ changes / (2 * (c_r + c_s))
        a, b = turns.T @ a @ turns, turns.T @ b @ turns
        back = (turns.T @ coupling @ changes).T
        matrix = np.block(
            [
                [a, b, turns.T @ (c_s * shared)],
                [-b, -a, turns.T @ (-c_r * shared)],
                [back, back, changes.T @ among @ changes / 4],
            ]
        )
        energies, vectors = np.linalg.eig(matrix)
        x, y, z = np.split(vectors, [len(a), 2 * len(a)])
        return energies.astype(complex), turns @ (x - y), turns @ (x + y), changes @ z

    def _described(
        self, energies: Vector, w: Matrix, u: Matrix, z: Matrix, free: list[Matrix], ruled_out: int
    ) -> Roots:
        p, q = self._changes
        mixed = np.where(p == q, 1, 2**0.5)[:, None]
        of_rotations = self._gaps[:, None] ** 0.5 * w
        densities = 2 * np.r_[of_rotations, mixed * self._amplitudes[q, None] * z]
        by_rotation = 2 * (w.conj() * u).real
        of_amplitudes = (abs(z) ** 2).sum(axis=0)
        commutator = by_rotation.sum(axis=0) + of_amplitudes
        anticommutator = of_amplitudes.copy()
        for part, norms, modes in zip((w, u), self._norms, free, strict=True):
            # A free rotation can be added to any root, so it is not held against one.
            rest = part - modes @ ((norms[:, None] * modes).T @ part)
            anticommutator += norms @ abs(rest) ** 2
        with np.errstate(divide="ignore", invalid="ignore"):  # A complex root has no norm.
            share = by_rotation[self._is_single].sum(axis=0) / commutator
        purity = commutator / anticommutator
        return Roots(energies, np.r_[w, u, z], np.r_[u, w, z], densities, purity, share, ruled_out)


def _free_rotations(hessian: Matrix, norms: Vector) -> Matrix:
    """Those that change the state but not its energy, as columns orthonormal in `norms`."""
    scale = norms**-0.5
    costs, vectors = np.linalg.eigh(hessian * np.outer(scale, scale))
    return np.asarray(scale[:, None] * vectors[:, abs(costs) < _FREE])


def _complement(columns: Matrix) -> Matrix:
    """An orthonormal basis of all that is orthogonal to these."""
    if not columns.size:
        return np.eye(len(columns))
    basis, sizes, _ = np.linalg.svd(columns / np.linalg.norm(columns, axis=0))
    return np.asarray(basis[:, np.count_nonzero(sizes > 1e-3) :])


def has_broken_pair(point: GeneralExpansion) -> bool:
    """Whether a pair's first two orbitals hold the same: ERPA then divides by their difference."""
    shares = (
        np.sort(point.rdm.roots[trace.members] ** 2) for trace in point.rdm.constraints.traces
    )
    return any(held[-1] - held[-2] < _BROKEN for held in shares)
