"""Piris' NOF-MP2, in its orbital-invariant form. docs/pair-properties.md has the formulas."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ..errors import InputError
from ..functionals.general import GeneralExpansion
from ..functionals.pairing.guess import random_turn
from ..functionals.pairing.pairs import Pairing
from ..numerics.arrays import Array, Matrix, Vector
from ..result import Result
from ..runtime import threads
from ..runtime.arguments import checks_arguments
from ..runtime.display import Displayed
from ..runtime.machine import check_memory
from ..runtime.progress import raise_if_cancelled, tracked
from ..system.hamiltonian import Hamiltonian
from .follow_ups import FollowUp, Table, add_follow_up, energy_cell
from .pair_minimum import check_pairs, pair_minimum

_MIXINGS = 4  # Starts of the localisation, which can have several minima.
_SWEEPS = 50


@dataclass(frozen=True)
class NOFMP2(Displayed):
    """An `energy` that replaces the functional's, and its three parts, in Eh.

    Attributes:
        reference: The Hartree-Fock energy of the strong and single natural orbitals.
        static: Correlation from the fractional occupations.
        dynamic: The second-order energy, less what `static` already holds.
        largest_amplitude: Perturbation theory fails unless this is well below 1.
        pairing: That of the run. Its frozen pairs are not correlated.
    """

    reference: float
    static: float
    dynamic: float
    largest_amplitude: float
    pairing: Pairing | None = None

    @property
    def energy(self) -> float:
        return self.reference + self.static + self.dynamic

    @property
    def note(self) -> str:
        words = "NOF-MP2 replaces the functional's energy: do not add them. It is meant for PNOF7s."
        if self.pairing:
            words += f" The pairing: {self.pairing}."
        if self.pairing and self.pairing.frozen_pairs:
            words += " Frozen pairs stay uncorrelated, so compare only runs that freeze as many."
        if self.largest_amplitude > 1:
            words += f" Do not trust it here: an amplitude is {self.largest_amplitude:.2g}."
        return words

    def table(self) -> Table:
        return [
            ["NOF-MP2", "Eh"],
            *([name.capitalize(), energy_cell(x)] for name, x in self.parts().items()),
        ]

    def parts(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in ("reference", "static", "dynamic", "energy")}

    def __repr__(self) -> str:
        return f"<NOF-MP2: {self.energy:.8f} Eh>"


@checks_arguments
def nof_mp2(result: Result, hamiltonian: Hamiltonian | None = None) -> NOFMP2:
    """A pair functional's energy with dynamic correlation. It replaces `result.energy`.

    It is meant for `pnof7s`, and has `.energy`, `.reference`, `.static` and `.dynamic`. Frozen
    pairs are not correlated, and single orbitals are localised first. `hamiltonian` saves
    computing the integrals again.
    """
    check_pairs(result.settings)
    with threads.job():
        found = nof_mp2_at(pair_minimum(result, hamiltonian), localise_singles=True)
    return replace(found, pairing=result.pairing)


def nof_mp2_at(point: GeneralExpansion, localise_singles: bool = False) -> NOFMP2:
    """At any orbitals and occupations. Unless told, the single orbitals are mixed as given."""
    hamiltonian = point.functional.hamiltonian
    constraints = point.rdm.constraints
    (orbitals,) = point.rdm.orbitals
    n = point.rdm.occupations / 2
    strong, _ = point.functional.classes(point.rdm)
    single = constraints.resting == np.pi / 4
    held = strong + 0.5 * single
    in_a_pair = np.equal.outer(constraints.groups, constraints.groups)

    density = (orbitals * held) @ orbitals.T
    coulomb, exchange = hamiltonian.integrals.builds(density, [density])
    core = orbitals.T @ hamiltonian.core @ orbitals
    fock = core + orbitals.T @ (2 * coulomb - exchange) @ orbitals
    _, pair_exchange = point.pair_integrals
    self_repulsion = 0.25 * pair_exchange.diagonal()[single].sum()
    reference = hamiltonian.constant + held @ (core + fock).diagonal() - self_repulsion

    openness = 1 - abs(1 - 2 * n)
    roots = np.sqrt(openness * n) * np.where(strong, 1, -1)
    fluctuation = 2 * n * (1 - n)
    weights = np.where(in_a_pair, -np.outer(roots, roots), np.outer(fluctuation, fluctuation))
    np.fill_diagonal(weights, 0)
    static = -np.sum(weights * pair_exchange)

    occupied = np.flatnonzero(single | (strong & constraints.varies))
    virtual = np.flatnonzero(held == 0)
    dynamic = largest = 0.0
    if len(occupied) and len(virtual):
        # Three arrays of factors, of which there are up to 20 for each function, and amplitudes.
        factors = min(len(occupied) * len(virtual), 20 * len(n))
        needed = 8.0 * len(occupied) * len(virtual) * (4 * factors + 7 * len(virtual))
        check_memory(needed, "NOF-MP2", "Use a smaller basis, or freeze pairs.")
        between = hamiltonian.integrals.factors_between(orbitals[:, occupied], orbitals[:, virtual])
        attenuations = 1 - openness**2, (1 - 2 * n) ** 2
        problem = _SecondOrder(between, fock, in_a_pair, occupied, virtual, *attenuations)
        dynamic, largest = problem.energy(held[occupied], localise_singles)
    return NOFMP2(float(reference), float(static), dynamic, largest)


class _SecondOrder:
    """The amplitudes, in the eigenvectors of the attenuated Fock matrix, where they decouple."""

    def __init__(
        self,
        factors: Array,
        fock: Matrix,
        in_a_pair: Matrix,
        occupied: Vector,
        virtual: Vector,
        within: Vector,
        apart: Vector,
    ) -> None:
        """`within` attenuates an orbital within its pair, and `apart` between pairs."""
        self._factors = factors
        self._apart = apart[virtual]
        both = np.where(in_a_pair, np.outer(within, within), np.outer(apart, apart))
        np.fill_diagonal(both, 1)
        self._low, self._occupied_turn = np.linalg.eigh(fock[np.ix_(occupied, occupied)])
        self._high, self._virtual_turn = np.linalg.eigh((both * fock)[np.ix_(virtual, virtual)])

        # What a pair's own integrals (ia|ib) lack, if all are attenuated as between pairs.
        self._own = np.empty((len(occupied), len(virtual), len(virtual)))
        for own, i, of_i in zip(self._own, occupied, factors, strict=True):
            members = in_a_pair[i, virtual]
            u = within[i] * within[virtual[members]]
            v = self._apart[members]
            lacking = (np.outer(u, u) - np.outer(v, v)) * (of_i[members] @ of_i[members].T)
            own[:] = self._virtual_turn[members].T @ lacking @ self._virtual_turn[members]

    def _turned(self, of_occupied: Vector | float, of_virtual: Vector | float) -> Array:
        """The factors, weighted and then over the eigenvectors."""
        with threads.wide_blas(self._factors.size * len(self._high)):
            half = np.tensordot(self._occupied_turn.T * of_occupied, self._factors, 1)
            return np.asarray(self._virtual_turn.T * of_virtual @ half)

    def energy(self, held: Vector, localise_singles: bool) -> tuple[float, float]:
        """And the largest amplitude. Only those of one occupied orbital are held at a time."""
        attenuated = self._turned(1.0, self._apart)
        bare = self._turned(held, 1.0)
        turn = self._occupied_turn
        singles = turn[held < 1]
        size = len(self._high)
        of_singles = np.zeros((len(singles), len(singles), size, size))
        energy = largest = 0.0
        for i in tracked("summing NOF-MP2", range(len(turn)), lambda i: i + 1):
            earlier = slice(i + 1)  # ij and ji add the same.
            with threads.wide_blas(bare[earlier].size * size):
                sources, integrals = (
                    np.tensordot(each[earlier], each[i], (2, 1)) for each in (attenuated, bare)
                )
            sources += np.tensordot(turn[:, earlier].T * turn[:, i], self._own, 1)
            levels = self._low[i] + self._low[earlier, None, None]
            gaps = np.add.outer(self._high, self._high) - levels
            if abs(gaps).min() < 1e-8:
                raise InputError("NOF-MP2 has no energy here: there is no gap at the Fermi level.")
            amplitudes = -sources / gaps
            counts = np.r_[np.full(i, 2.0), 1.0]
            energy += counts @ (integrals * (2 * amplitudes - amplitudes.mT)).sum(axis=(1, 2))
            shares = np.multiply.outer(singles[:, i], counts * singles[:, earlier])
            of_singles += np.tensordot(shares, amplitudes, 1)
            largest = max(largest, abs(amplitudes).max())
        # An unpaired electron is not correlated with itself.
        own = self._virtual_turn.T @ self._factors[held < 1]
        with_itself = np.einsum("pak,qbk,rsab->pqrs", own, own, of_singles, optimize=True)
        if localise_singles and len(singles) > 1:
            with_itself = _most_localised(with_itself)
        energy -= 0.25 * _with_themselves(with_itself)
        return float(energy), float(largest)


def _most_localised(correlation: Array) -> Array:
    """Over the mixture of the singles in which Σ `correlation`[p, p, p, p] is most negative.

    The functional leaves their mixing free. This choice gives separated atoms their own orbitals,
    and unlike Edmiston and Ruedenberg's it leaves no turn open on which the energy depends.
    """
    count = len(correlation)
    generator = np.random.default_rng(0)
    starts = (_mixed(correlation, random_turn(generator, count)) for _ in range(_MIXINGS))
    return min(map(_after_sweeps, starts), key=_with_themselves)


def _with_themselves(correlation: Array) -> float:
    return float(np.einsum("pppp->", correlation))


def _mixed(correlation: Array, turn: Matrix) -> Array:
    for _ in range(4):
        correlation = np.tensordot(correlation, turn, (0, 0))
    return correlation


def _after_sweeps(correlation: Array) -> Array:
    """Jacobi's. As two orbitals turn by θ, the sum goes as a + b cos 4θ + c sin 4θ."""

    def plane(angle: float) -> Matrix:
        return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])

    count = len(correlation)
    for _ in range(_SWEEPS):
        raise_if_cancelled()
        before = _with_themselves(correlation)
        for pair in combinations(range(count), 2):
            own = correlation[np.ix_(*[pair] * 4)]
            first, middle, last = (
                _with_themselves(_mixed(own, plane(k * np.pi / 8))) for k in range(3)
            )
            turn = np.eye(count)
            turn[np.ix_(pair, pair)] = plane(
                np.arctan2(first + last - 2 * middle, last - first) / 4
            )
            correlation = _mixed(correlation, turn)
        if before - _with_themselves(correlation) < 1e-11:
            break
    return correlation


add_follow_up(
    FollowUp(
        "mp2",
        "add NOF-MP2, which replaces a pair functional's energy (meant for pnof7s)",
        nof_mp2,
        lambda result, found: [found.table()],
        lambda found: {"nof_mp2": found.parts() | {"note": found.note}},
        on_request=True,
        button=lambda result: "Dynamic correlation (NOF-MP2)",
        note=lambda found: found.note,
        check=lambda system, settings: check_pairs(settings),
        noun="NOF-MP2 energy",
        position=40,
    )
)
