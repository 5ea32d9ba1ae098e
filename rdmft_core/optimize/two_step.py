"""The two-step procedure, with the inner stopping rules of the paper's supplement."""

from collections.abc import Callable, Iterator

from ..numerics.arrays import norm
from ..registry import INNER_RULES, PROCEDURES, Choice
from ..settings import Settings
from .trust_region import Search, Trial, while_progressing

# From the block's gradient norm, the step length, the macro-iteration and the settings: stop?
InnerRule = Callable[[float, float, int, Settings], bool]


def small_gradient(gradient: float, length: float, macro: int, settings: Settings) -> bool:
    return gradient < (settings.inner_tol or 1e-6)


def short_step(gradient: float, length: float, macro: int, settings: Settings) -> bool:
    return length < (settings.inner_tol or 1e-4)


def shrinking_step(gradient: float, length: float, macro: int, settings: Settings) -> bool:
    """The supplement's ε_dyn: divided by α each macro-iteration, down to the energy tolerance."""
    threshold = (settings.inner_tol or 1e-2) * settings.inner_shrink**-macro
    return length < max(threshold, settings.energy_tol)


def two_step(search: Search) -> Iterator[Trial]:
    """Occupations with the orbitals fixed, then orbitals with the occupations fixed."""
    size = search.point.expansion.functional.size
    settings, orbital_rule = search.method.settings, search.method.inner_rule

    def phase(kind: str, block: slice, rule: InnerRule, cap: int | None) -> Iterator[Trial]:
        search.begin()
        taken = 0
        while len(search.point.gradient[block]) and not search.stuck:
            trial = search.attempt(kind, block)
            yield trial
            taken += trial.accepted
            gradient = norm(search.point.gradient[block])
            if taken == cap or rule(gradient, trial.length, search.macro_iteration, settings):
                return

    def macro_iteration() -> Iterator[Trial]:
        yield from phase("occupation", slice(size), _settled, settings.max_occupation_steps)
        yield from phase("orbital", slice(size, None), orbital_rule, settings.max_orbital_steps)

    return while_progressing(search, macro_iteration, patience=5)


def _settled(gradient: float, length: float, macro: int, settings: Settings) -> bool:
    """The supplement varies only the orbitals' rule."""
    return gradient < 1e-6


PROCEDURES.add(
    Choice(
        "two-step",
        "Two-step",
        "Occupations and orbitals take turns, as in most programs.",
        two_step,
        provides=("trust-region", "alternating"),
        needs=("dense",),
    )
)
INNER_RULES.add(
    Choice("gradient", "Gradient", "Until the orbital gradient is small.", small_gradient),
    Choice("step", "Step length", "Until an orbital step is short.", short_step),
    Choice(
        "shrinking-step",
        "Shrinking step length",
        "The step threshold tightens as the run goes on.",
        shrinking_step,
        provides=("shrinking",),
    ),
)
