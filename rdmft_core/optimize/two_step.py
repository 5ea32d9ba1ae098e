"""The two-step procedure, with the inner stopping rules of the paper's supplement."""

from collections.abc import Callable, Iterator

from .. import registry
from ..numerics.arrays import norm
from ..registry import Choice, Feature, Registry
from ..settings import Settings
from .state import PROCEDURES, OptimiserState, Trial, while_progressing

# From the block's gradient norm, the step length, the macro-iteration and the settings: stop?
InnerRule = Callable[[float, float, int, Settings], bool]
_SHORT = 1e-2  # A step so short that, if it disappoints, nothing is left to gain in its block.


def small_gradient(gradient: float, length: float, macro: int, settings: Settings) -> bool:
    return gradient < (settings.inner_tol or 1e-6)


def short_step(gradient: float, length: float, macro: int, settings: Settings) -> bool:
    return length < (settings.inner_tol or 1e-4)


def shrinking_step(gradient: float, length: float, macro: int, settings: Settings) -> bool:
    """The supplement's ε_dyn: divided by α each macro-iteration, down to the energy tolerance."""
    threshold = (settings.inner_tol or 1e-2) * settings.inner_shrink**-macro
    return length < max(threshold, settings.energy_tol)


def two_step(state: OptimiserState) -> Iterator[Trial]:
    """Occupations with the orbitals fixed, then orbitals with the occupations fixed."""
    size = state.point.expansion.functional.size
    settings = state.settings
    orbital_rule = INNER_RULES[state.settings.inner_rule].build

    def phase(kind: str, block: slice, rule: InnerRule, cap: int | None) -> Iterator[Trial]:
        state.begin()
        taken = 0
        while len(state.point.gradient[block]) and not state.stuck:
            trial = state.attempt(kind, block)
            yield trial
            taken += trial.accepted
            gradient = norm(state.point.gradient[block])
            # In a flat, curved valley a long step climbs the wall, however small the gradient.
            has_overshot = trial.length > max(_SHORT, 2 * state.radius)
            is_done = rule(gradient, trial.length, state.macro_iteration, settings)
            if taken == cap or (is_done and not has_overshot):
                return

    def macro_iteration() -> Iterator[Trial]:
        yield from phase("occupation", slice(size), _settled, settings.max_occupation_steps)
        yield from phase("orbital", slice(size, None), orbital_rule, settings.max_orbital_steps)

    return while_progressing(state, macro_iteration, patience=5)


def _settled(gradient: float, length: float, macro: int, settings: Settings) -> bool:
    """The supplement varies only the orbitals' rule."""
    return gradient < 1e-6


PROCEDURES.add(
    Choice(
        "two-step",
        "Two-step",
        "Occupations and orbitals take turns, as in most programs.",
        two_step,
        provides=(Feature.TRUST_REGION, Feature.ALTERNATING),
        needs=(Feature.CHART,),
    )
)
INNER_RULES: Registry[InnerRule] = registry.INNER_RULES
INNER_RULES.add(
    Choice("gradient", "Gradient", "Until the orbital gradient is small.", small_gradient),
    Choice("step", "Step length", "Until an orbital step is short.", short_step),
    Choice(
        "shrinking-step",
        "Shrinking step length",
        "The step threshold tightens as the run goes on.",
        shrinking_step,
        provides=(Feature.SHRINKING,),
    ),
)
