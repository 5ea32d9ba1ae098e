"""The distinct minima that a run met, and how they differ in a chemist's words."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from pyscf import gto

from ..functionals.pairing.open_pairs import OPEN_HOLE
from ..numerics.arrays import Vector
from ..registry import Feature
from ..settings import Settings
from ..system.hamiltonian import System, electrons

SAME_MINIMUM = 1e-4  # Eh: about how well a hop knows the energy of its minimum.
_SAME_OCCUPATION = 0.05  # About how well a loose descent knows them, in a flat valley.
_ANTIBONDING = 0.4  # Electrons. Müller overcorrelates, and puts 0.3 into N2's π* at rest.
_NUMBERS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


@dataclass(frozen=True, eq=False)
class Minimum:
    """A local minimum of the functional.

    Attributes:
        energy: In Eh. That of a rival which only a hop met is not refined.
        occupations: Spin-summed, from 0 to 2, and descending.
        open_pairs: How many electron pairs keep under 1.9 electrons in one orbital, as a broken
            bond does. For a functional without pairs, how many weak orbitals hold over 0.4.
        times_met: How many hops and starts ended there.
    """

    energy: float
    occupations: Vector = field(repr=False)
    open_pairs: int
    times_met: int = 1

    @classmethod
    def at(
        cls, energy: float, occupations: Iterable[float], system: System, settings: Settings
    ) -> "Minimum":
        held = np.fromiter(occupations, float)
        return cls(energy, held, count_open(held, system, settings))

    def is_same(self, other: "Minimum") -> bool:
        is_level = abs(self.energy - other.energy) < SAME_MINIMUM
        # Two visits to one minimum can lie on either side of the line between open and closed.
        is_alike = np.abs(self.occupations - other.occupations).max() < _SAME_OCCUPATION
        return is_level and (self.open_pairs == other.open_pairs or bool(is_alike))


def count_open(occupations: Vector, system: System, settings: Settings) -> int:
    alpha, beta = electrons(system)
    if Feature.PAIRS in settings.choice("functional").provides:
        return int((occupations[:beta] < 2 * (1 - OPEN_HOLE)).sum())
    # Without pairs, lone pairs are drained too, so the strong orbitals do not count the bonds.
    return int((occupations[alpha:] > _ANTIBONDING).sum())


def distinct(met: Iterable[Minimum], approached: Iterable[Minimum] = ()) -> tuple[Minimum, ...]:
    """Lowest first. A point that was only `approached` counts as a visit, but is no minimum."""
    found: list[Minimum] = []

    def visit(end: Minimum) -> bool:
        for index, known in enumerate(found):
            if known.is_same(end):
                found[index] = replace(known, times_met=known.times_met + end.times_met)
                return True
        return False

    for end in sorted(met, key=lambda minimum: minimum.energy):
        if not visit(end):
            found.append(end)
    for end in approached:
        visit(end)
    return tuple(found)


def pair_noun(system: System) -> str:
    """An atom and a model have no bonds."""
    has_bonds = isinstance(system, gto.Mole) and np.count_nonzero(system.atom_charges()) > 1
    return "bond" if has_bonds else "pair"


def kind_in_words(open_pairs: int, noun: str) -> str:
    if not open_pairs:
        return f"all {noun}s closed"
    number = _NUMBERS[open_pairs - 1] if open_pairs <= len(_NUMBERS) else open_pairs
    return f"{number} {noun}{'s' if open_pairs > 1 else ''} open"


def differences(minima: Sequence[Minimum], noun: str, otherwise: str) -> list[str]:
    """For each, its kind. A rival of the same kind as the lowest differs `otherwise`."""
    return [
        otherwise
        if rank and minimum.open_pairs == minima[0].open_pairs
        else kind_in_words(minimum.open_pairs, noun)
        for rank, minimum in enumerate(minima)
    ]
