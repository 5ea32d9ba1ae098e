"""Which settings are worth varying, and over what values."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from ..errors import InputError, quoted
from ..settings import OPTIONS, Settings, option
from ..settings.kinds import Count, Named, Switch, Use
from ..settings.labels import parameter_axes

# A tuple is a range, searched on a log scale. A list holds the values themselves.
Space = dict[str, tuple[float, float] | list[Any]]


def default_parameters() -> dict[str, float]:
    """Those of all functionals, under the names that they have as a sweep's axes."""
    choices = OPTIONS["functional"].registry
    return parameter_axes({k: v for choice in choices for k, v in choice.parameters.items()})


def ladder(name: str) -> list[Any]:
    """Values to pick from, for a sweep."""
    if name not in OPTIONS:
        default = default_parameters()[name]
        factors = (0.5, 1, 2, 0.25, 0.75, 1.25, 1.5, 4)
        return [default * factor for factor in factors] if default else [-0.1, 0.0, 0.1, -1.0, 1.0]
    kind = OPTIONS[name]
    if isinstance(kind, Named):
        return list(kind.objects)
    if isinstance(kind, Switch):
        return [True, False]
    plain = [0, 1, 2, 3, 5, 10, 30] if isinstance(kind, Count) else [10.0**-k for k in range(2, 11)]
    low, high = kind.bounds
    values = [value for value in kind.use.ladder or plain if low <= value <= high]
    return [*values, None] if kind.allow_None else values


def search_space(settings: Settings, asked: Mapping[str, Any] | Sequence[str] | None) -> Space:
    """`asked` gives names, or names with their ranges or values. None: all that apply."""
    if asked is None:
        usual = [name for name, kind in OPTIONS.items() if kind.use.search is not None]
        space = {name: _usual(name, settings) for name in usual}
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
    use: Use = OPTIONS[name].use
    values = use.search or []
    if isinstance(OPTIONS[name], Named):
        return [v for v in values or ladder(name) if not settings.lacks(name, str(v))]
    return values


def _checked(name: str, values: Any, settings: Settings) -> tuple[float, float] | list[Any]:
    kind = option(name)
    if not kind.use.is_tunable:
        tunable = ", ".join(key for key, other in OPTIONS.items() if other.use.is_tunable)
        raise InputError(f"{name} cannot be tuned. These can: {tunable}.")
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
