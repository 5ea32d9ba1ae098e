"""The order in which variables move. A procedure yields trials, and ends only when it stalls."""

from collections.abc import Iterator

from ..registry import PROCEDURES, Choice
from ..settings import Settings
from .trust_region import Search, Trial


def one_step(search: Search, settings: Settings) -> Iterator[Trial]:
    """Occupations and orbitals together. Once stuck, restart for as long as restarting helps."""
    while True:
        energy = search.point.energy
        while not search.stuck:
            yield search.attempt()
        if energy - search.point.energy <= search.negligible:
            return
        search.restart()


PROCEDURES.add(
    Choice(
        "one-step", "One-step", "Occupations and orbitals move together.",
        one_step, provides=("trust-region",),
    ),
)
