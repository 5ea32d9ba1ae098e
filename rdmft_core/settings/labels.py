"""Short names for runs, made of what tells them apart."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from . import OPTIONS, Settings
from .kinds import Named, Role

_PARAMETER = "parameter "  # Before the name of one that a setting has too, such as alpha.
_TAKEN = ("molecule", "basis")


def parameter_axes(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """A functional's parameters under names that can stand beside those of the settings."""
    return {
        _PARAMETER + name if name in (*OPTIONS, *_TAKEN) else name: value
        for name, value in parameters.items()
    }


def varied(settings: Settings, values: Mapping[str, Any]) -> Settings:
    """With these settings, and these `parameter_axes`, changed."""
    own = {k.removeprefix(_PARAMETER): v for k, v in values.items() if k not in OPTIONS}
    chosen = settings.replace(**{k: v for k, v in values.items() if k in OPTIONS})
    return chosen.replace(parameters=chosen.parameters | own)


def traits(settings: Settings, **more: str) -> dict[str, Any]:
    """`more`, then the settings that shape the run."""
    shaping = [
        name
        for name, kind in OPTIONS.items()
        if kind.use.role is not Role.RECORD and not settings.why_unused(name)
    ]
    found = more | {name: getattr(settings, name) for name in shaping if name != "parameters"}
    return found | parameter_axes(settings.parameter_values)


def differing(runs: Sequence[dict[str, Any]]) -> list[str]:
    """The traits on which runs that have them disagree."""
    names = dict.fromkeys(name for run in runs for name in run)
    return [name for name in names if len({run[name] for run in runs if name in run}) > 1]


def describe(name: str, value: Any) -> str:
    """As it is typed, for tables that programs read."""
    if name == "parameters":
        return ", ".join(f"{key} = {number:g}" for key, number in value.items()) or "defaults"
    if name not in (*OPTIONS, *_TAKEN):
        return f"{name.removeprefix(_PARAMETER)} = {value:g}"
    if name not in OPTIONS or OPTIONS[name].use.names_itself:  # The molecule and the basis do too.
        return str(value)
    symbol = OPTIONS[name].use.symbol
    text = _plain(name, value)
    return f"{symbol} = {text}" if symbol else f"{name.replace('_', ' ')} {text}"


def _plain(name: str, value: Any) -> str:
    if value is None:
        return "off" if name == "epsilon" else "none"
    if isinstance(value, bool):
        return "on" if value else "off"
    return f"{value:g}" if isinstance(value, float) else str(value)


def value_label(name: str, value: Any) -> str:
    """The value alone, as in the page's menus."""
    kind = OPTIONS.get(name)
    is_choice = isinstance(kind, Named) and value in kind.registry
    return OPTIONS[name].registry[value].label if is_choice else _plain(name, value)


def as_shown(name: str, value: Any) -> str:
    """As in the page's menus, for legends."""
    kind = OPTIONS.get(name)
    if isinstance(kind, Named) and value in kind.registry:
        label = kind.registry[value].label
        return label if kind.use.names_itself else f"{kind.label}: {label}"
    return describe(name, value)


def in_words(values: Mapping[str, Any]) -> str:
    return ", ".join(as_shown(name, value) for name, value in values.items())


def with_changes(label: str, changes: Mapping[int, Mapping[str, Any]]) -> str:
    """With what was changed in mid-run, and when: the last two changes."""
    steps = [f"{in_words(values)} after {after}" for after, values in changes.items()]
    if len(steps) > 2:
        steps = ["…", *steps[-2:]]
    return f"{label} → {'; '.join(steps)}" if steps else label


def _resolved_guess(run: dict[str, Any]) -> str:
    return Settings.stored({name: run[name] for name in run.keys() & OPTIONS}).resolved_guess


def labels(
    runs: Sequence[dict[str, Any]], wording: Callable[[str, Any], str] = as_shown
) -> list[str]:
    """One for each set of traits. With nothing to tell apart, the molecule and the method."""
    names = differing(runs) or ["molecule", "functional", "hessian"]
    if "guess" in names and len(names) > 1 and len(set(map(_resolved_guess, runs))) == 1:
        names.remove("guess")  # One names the guess that another takes by itself.

    def shown(run: dict[str, Any]) -> list[str]:
        """A run's method is its Hessian if it has one, and else its procedure."""
        own = [name for name in names if name in run]
        if "hessian" not in run:
            return [*own, "procedure"] if "hessian" in names and "procedure" not in own else own
        is_usual = run["procedure"] == OPTIONS["procedure"].default
        if is_usual and "procedure" in own and any("hessian" not in other for other in runs):
            return list(dict.fromkeys("hessian" if name == "procedure" else name for name in own))
        return own

    return [" · ".join(wording(name, run[name]) for name in shown(run)) for run in runs]
