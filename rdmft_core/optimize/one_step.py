"""The paper's one-step procedure. A procedure yields trials, and ends only when it stalls."""

from collections.abc import Iterator

from ..registry import PROCEDURES, Choice
from .trust_region import Progress, Search, Trial, while_progressing

_CRAWL_ITERATIONS = 250


def one_step(search: Search) -> Iterator[Trial]:
    """Occupations and orbitals together. Once stuck, restart for as long as restarting helps."""

    def macro_iteration() -> Iterator[Trial]:
        while not search.stuck:
            yield search.attempt()

    # A poor model can also crawl: every step gains a little, and the minimum never comes nearer.
    crawl = Progress(search.point, 200 * search.method.settings.energy_tol)
    for trial in while_progressing(search, macro_iteration, patience=1):
        yield trial
        crawl.note(search.point)
        if crawl.idle >= _CRAWL_ITERATIONS:
            return


PROCEDURES.add(
    Choice(
        "one-step",
        "One-step",
        "Occupations and orbitals move together.",
        one_step,
        provides=("trust-region",),
    ),
)
