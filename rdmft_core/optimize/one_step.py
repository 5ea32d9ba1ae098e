"""The paper's one-step procedure. A procedure yields trials, and ends only when it stalls."""

from collections.abc import Iterator

from ..registry import PROCEDURES, Choice
from ..settings import Settings
from .trust_region import Search, Trial, while_progressing


def one_step(search: Search, settings: Settings) -> Iterator[Trial]:
    """Occupations and orbitals together. Once stuck, restart for as long as restarting helps."""

    def macro_iteration() -> Iterator[Trial]:
        while not search.stuck:
            yield search.attempt()

    return while_progressing(search, macro_iteration, patience=1)


PROCEDURES.add(
    Choice(
        "one-step",
        "One-step",
        "Occupations and orbitals move together.",
        one_step,
        provides=("trust-region",),
    ),
)
