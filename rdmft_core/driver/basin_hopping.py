"""The search over pairings: hops between the minima of a surrogate, each then valued exactly."""

import math
from collections.abc import Iterator
from typing import cast

import numpy as np

from ..density.rdm import OneRDM
from ..functionals.base import Expansion, Functional
from ..functionals.pairing.descent import Descent, descend, refine
from ..functionals.pairing.guess import paired, with_holes_of
from ..functionals.pairing.moves import MOVES
from ..functionals.pairing.open_pairs import is_open, occupation_moves, traded_at_random
from ..functionals.pairing.pairs import PairFunctional
from ..functionals.pairing.surrogate import PairSurrogate, SurrogatePoint
from ..optimize.guesses import shaken
from ..runtime.progress import phase
from .canonical_copy import CanonicalCopy
from .hartree_fock_states import (
    broken_symmetry_states,
    has_many_states,
    lowest_hartree_fock,
    natural_orbitals,
    start_at,
)
from .method import Method

_WORTH_FINDING = 1e-5  # Eh.
_SMALL = 40  # Orbitals, up to which the search costs little.
_MEDIUM = 150  # Orbitals. Beyond, a hop takes longer than all of fitted Hartree-Fock.
_LARGE_PAIR = 8  # Orbitals. So many leave some all but empty, with flat valleys between them.
_GUESSES = 2  # Stages before the random moves: the first descent, and those from other guesses.


def hop_count(method: Method, size: int, pairs: int) -> int:
    """Unless set: fewer for a large basis, where they cost most. Broken bonds add to these."""
    if not (method.is_hopping and pairs):
        return 0
    if method.settings.hops is not None:
        return int(method.settings.hops)
    count = max(5, 24 * min(1, _SMALL / size) ** 2.5)
    if _has_large_pairs(method, size, pairs):  # Their minima are many, and a mEh apart.
        count = max(count, 12 * min(1, _MEDIUM / size) ** 2.5)
    return round(count) if pairs > 1 else 3


def most_hops(method: Method) -> int:
    """Unless set: what leaves room to converge."""
    settings = method.settings
    return int(settings.max_iterations // 3 if settings.hops is None else settings.hops)


class BasinHopping:
    """Offers points, each the end of a descent, while any is `left`.

    The first descend from guesses. Then each new kind of lowest minimum has its occupations moved,
    and between those come the random moves. Each round of these is a stage, and `stages` counts
    the finished ones, so that another run can go on from there. In a large basis the last point
    is the lowest minimum, refined.
    """

    def __init__(
        self,
        functional: Functional,
        method: Method,
        hops: int,
        best: OneRDM | None = None,
        stages: int = 0,
    ) -> None:
        """`best` is the lowest point of an earlier run, which finished so many `stages`."""
        self.stages = stages
        self._stage = stages  # That of the next hop.
        self._functional = functional
        self._settings = method.settings
        self._most = most_hops(method)
        self._taken = 0
        self._to_beat = math.inf
        self._settled_kinds: set[int] = set()
        self._is_random = False
        # Any method but the default was chosen to be watched, so the way down is left to it.
        self._needs_refining = method.is_matrix_free and _has_large_pairs(
            method, functional.size, len(functional.constraints.traces)
        )
        tolerance, self._patience = (2e-5, 300) if functional.size <= _SMALL else (1e-4, 70)
        self._copy = CanonicalCopy(functional.hamiltonian, tolerance / 10)  # To be compressed.
        modelled = cast(PairFunctional, method.functional(self._copy.hamiltonian))
        best = best and self._copy.carried_there(best, modelled.constraints)
        self._best = PairSurrogate(modelled, tolerance).first(best)
        self._starts = self._plan(hops)
        self._next: SurrogatePoint | None = next(self._starts)

    @property
    def left(self) -> bool:
        return self._has_hops_left or self._needs_refining

    @property
    def _has_hops_left(self) -> bool:
        return self._next is not None and self._taken < self._most

    @property
    def is_complete(self) -> bool:
        """Whether all was tried. Random moves beyond the `hops` that were set do not count."""
        is_as_asked = self._is_random and self._taken == self._settings.hops
        return self._next is None or is_as_asked

    def guess(self) -> Expansion:
        return self._exact(self._best)

    def hop(self) -> tuple[Expansion, str]:
        """The next point, and the kind of its iteration."""
        if not self._has_hops_left:
            return self._refined(), "refinement"
        assert self._next
        with phase("hopping between pairings", f"hop {self._taken + 1}"):
            found = self._descent(self._next)
            if found.point.energy < self._to_beat:
                self._best = found.point
                self._to_beat = found.point.energy - _WORTH_FINDING
            self._next = next(self._starts, None)
            end = self._exact(found.point)
        self._taken += 1
        self.stages = self._stage
        return end, "hop" if found.settled else "short hop"

    def _refined(self) -> Expansion:
        found = refine(self._best)
        self._functional.count_builds(found.gradients)
        self._needs_refining = False
        return self._exact(found.point)

    def _descent(self, start: SurrogatePoint) -> Descent:
        """Given up when it cannot win, unless it is the first of its kind: that is a rival."""
        found = descend(start, self._to_beat, self._patience)
        self._functional.count_builds(found.gradients)
        if not found.settled and self._taken and _kind(found.point) not in self._settled_kinds:
            found = descend(found.point, math.inf, self._patience)
            self._functional.count_builds(found.gradients)
        self._settled_kinds.add(_kind(found.point))
        return found

    def _plan(self, hops: int) -> Iterator[SurrogatePoint]:
        """The start of each hop, made once the hop before it has ended."""
        surrogate = self._best.surrogate
        functional = surrogate.functional
        yield self._best
        self._stage = max(self._stage, 1)
        has_guesses_left = self._stage < _GUESSES
        hops -= 1
        if functional.hamiltonian.system.spin and has_many_states(functional, self._settings):
            hops -= 1
            if has_guesses_left:
                lowest = lowest_hartree_fock(functional.hamiltonian)
                yield surrogate.first(start_at(lowest.rdm, functional))
        if has_guesses_left:
            yield from map(surrogate.first, _broken_symmetry_guesses(functional))
        done = max(self._stage - _GUESSES, 0)
        generator = np.random.default_rng(self._settings.seed + done)  # Not the same moves again.
        moved_kinds: set[int] = set()
        for number in range(done, max(hops, done) + 1):
            self._stage = _GUESSES + number
            self._is_random = False
            while _kind(self._best) not in moved_kinds:
                moved_kinds.add(_kind(self._best))
                yield from occupation_moves(self._best)
            self._is_random = True
            if number < hops:
                if number % 2 and _kind(self._best):
                    yield traded_at_random(self._best, generator)
                yield MOVES[number % len(MOVES)](self._best, generator)

    def _exact(self, point: SurrogatePoint) -> Expansion:
        rdm = self._copy.carried_back(point.rdm(), self._functional.constraints)
        shake = self._settings.shake
        return self._functional.at(shaken(rdm, shake) if shake else rdm)


def _has_large_pairs(method: Method, size: int, pairs: int) -> bool:
    weak = method.settings.weak_orbitals
    return size > _SMALL and (size // pairs if weak is None else weak + 1) >= _LARGE_PAIR


def _kind(point: SurrogatePoint) -> int:
    """How many pairs are open."""
    return int(is_open(point).sum())


def _broken_symmetry_guesses(functional: PairFunctional) -> Iterator[OneRDM]:
    """UHF's natural orbitals paired up, with its broken bonds kept apart and then localised too."""
    hamiltonian = functional.hamiltonian
    for state in broken_symmetry_states(hamiltonian):
        occupations, orbitals = natural_orbitals(state, hamiltonian)
        density = (orbitals * occupations) @ orbitals.T
        for held in (occupations, None):
            guess = paired(hamiltonian, functional.constraints, orbitals, occupations=held)
            yield with_holes_of(guess, density, hamiltonian.overlap)
