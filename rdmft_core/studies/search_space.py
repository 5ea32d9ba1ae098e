"""Which settings are worth varying, and over what values."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from ..errors import InputError, quoted
from ..settings import OPTIONS, Settings, option
from ..settings.kinds import Count, Named, Switch

# A tuple is a range, searched on a log scale. A list holds the values themselves.
Space = dict[str, tuple[float, float] | list[Any]]

_USUAL: Space = {
    "epsilon": (1e-5, 1.0),
    "prefactor": [],  # Every choice that is available.
    "coupling": [True, False],
    "guess": ["fermi-dirac", "graded"],
    "beta": (0.2, 10.0),
    "initial_radius": (0.1, 8.0),
    "inner_rule": [],
    "inner_tol": (1e-6, 0.1),
    "inner_shrink": (1.2, 10.0),
    "max_occupation_steps": (1, 30),
    "max_orbital_steps": (1, 30),
}
# These change how the minimum is found. The others change the answer, or when a run may stop.
TUNABLE = (*_USUAL, "hessian", "procedure", "parametrisation", "step_solver")
_LADDERS: dict[str, list[Any]] = {
    "epsilon": [1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0],
    "beta": [0.2, 0.4, 0.6, 1.0, 2.0, 4.0, 8.0],
    "alpha": [0.5, 0.55, 0.6, 0.7, 0.8, 0.9, 1.0],
    "initial_radius": [0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0],
    "inner_shrink": [1.5, 2.0, 3.0, 5.0, 10.0],
    "max_iterations": [30, 100, 300, 1000, 3000],
    "max_memory": [0.01, 0.1, 1.0, 10.0],
}


def ladder(name: str) -> list[Any]:
    """Values to pick from, for a sweep."""
    kind = OPTIONS[name]
    if isinstance(kind, Named):
        return list(kind.objects)
    if isinstance(kind, Switch):
        return [True, False]
    plain = [0, 1, 2, 3, 5, 10, 30] if isinstance(kind, Count) else [10.0**-k for k in range(2, 11)]
    low, high = kind.bounds
    values = [value for value in _LADDERS.get(name, plain) if low <= value <= high]
    return values + [None] * kind.allow_None


def search_space(settings: Settings, asked: Mapping[str, Any] | Sequence[str] | None) -> Space:
    """`asked` gives names, or names with their ranges or values. None: all that apply."""
    if asked is None:
        space = {name: _usual(name, settings) for name in _USUAL}
        space = {name: values for name, values in space.items() if len(values) > 1}
    else:
        named = asked if isinstance(asked, Mapping) else dict.fromkeys(asked)
        space = {name: _checked(name, values, settings) for name, values in named.items()}
    idle = [name for name in space if not _may_apply(name, space, settings)]
    if asked is not None and idle:
        raise InputError(f"Tuning {idle[0]} would do nothing. {settings.why_unused(idle[0])}")
    if len(idle) == len(space):
        raise InputError(
            "There is no setting to tune. Name one, or use a method that has some, such as "
            "hessian='cheap-bfgs'."
        )
    return {name: values for name, values in space.items() if name not in idle}


def _usual(name: str, settings: Settings) -> tuple[float, float] | list[Any]:
    values = _USUAL.get(name, [])
    if isinstance(OPTIONS[name], Named):
        return [v for v in values or ladder(name) if not settings.lacks(name, str(v))]
    return values


def _checked(name: str, values: Any, settings: Settings) -> tuple[float, float] | list[Any]:
    kind = option(name)
    if name not in TUNABLE:
        raise InputError(f"{name} cannot be tuned. These can: {', '.join(TUNABLE)}.")
    values = _usual(name, settings) if values is None else values
    if not isinstance(values, list | tuple):
        raise InputError(f"Give {name} a (low, high) range or a list, not {quoted(values)}.")
    for value in values:
        settings.replace(**{name: value})
    if isinstance(values, tuple) and not isinstance(kind, Named | Switch):
        if (
            len(values) != 2
            or not all(isinstance(v, Real) for v in values)
            or values[0] >= values[1]
        ):
            raise InputError(f"The range of {name} is empty: give low, then high, not {values}.")
        return values
    if len(set(values)) < 2:
        raise InputError(f"There is nothing to choose for {name}: give it two values or more.")
    return list(dict.fromkeys(values))


def _may_apply(name: str, space: Space, settings: Settings) -> bool:
    """At the start, or once another setting of the space has changed."""
    others = [
        settings.replace(**{other: value})
        for other, values in space.items()
        if isinstance(OPTIONS[other], Named)
        for value in values
    ]
    return any(not candidate.why_unused(name) for candidate in [settings, *others])


def suggested(trial: Any, space: Space, settings: Settings) -> dict[str, Any]:
    """An Optuna trial's values. Choices come first, as they decide which numbers apply."""
    values: dict[str, Any] = {}
    for name in sorted(space, key=lambda name: (not isinstance(OPTIONS[name], Named), name)):
        span = space[name]
        if not isinstance(OPTIONS[name], Named) and settings.replace(**values).why_unused(name):
            continue
        if isinstance(span, list):
            values[name] = trial.suggest_categorical(name, span)
        elif isinstance(OPTIONS[name], Count):
            values[name] = trial.suggest_int(name, *span, log=True)
        else:  # Two digits are all that noisy counts can resolve.
            rounded = float(f"{trial.suggest_float(name, *span, log=True):.2g}")
            values[name] = min(max(rounded, span[0]), span[1])
    chosen = settings.replace(**values)
    if chosen.guess == chosen.replace(guess=settings.guess).resolved_guess:
        values.pop("guess", None)  # It only names what "auto" does anyway.
    return {name: value for name, value in values.items() if not chosen.why_unused(name)}
