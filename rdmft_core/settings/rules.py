"""Which settings apply, and which choices go together."""

import difflib
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError, quoted, warn
from ..registry import Choice, Feature, Parameters, Registry, StoredName, check_name
from ..runtime.display import Displayed
from .declarations import Declarations
from .kinds import Named, Role, Switch
from .signature import SelfDescribing

# docs/tuning.md has the evidence for "tuned".
RECIPES: dict[str, dict[str, Any]] = {
    "paper": {"hessian": "cheap-bfgs"},
    "tuned": {
        "hessian": "cheap-bfgs",
        "guess": "graded",
        "prefactor": "steady",
        "epsilon": 0.01,
        "initial_radius": 0.2,
    },
}


class Settings(Displayed, Declarations, metaclass=SelfDescribing):
    """How to minimise the energy."""

    def __init__(self, **values: Any) -> None:
        for name in values:
            option(name)
        # NumPy scalars become plain numbers, so that settings can always be written as JSON.
        super().__init__(
            **{k: v.item() if isinstance(v, np.generic) else v for k, v in values.items()}
        )

    def __repr__(self) -> str:
        return f"Settings({', '.join(f'{k}={v!r}' for k, v in self.changed().items())})"

    __str__ = __repr__

    def __eq__(self, other: object) -> bool:
        return self.to_dict() == other.to_dict() if isinstance(other, Settings) else NotImplemented

    def __hash__(self) -> int:
        """The same for all, so that settings which serve as a key may still be edited."""
        return 0

    def __reduce__(self) -> tuple[Any, ...]:
        """Copies and other processes get the values alone, without the registries behind them."""
        return partial(Settings, **self.changed()), ()

    @classmethod
    def from_text(cls, texts: Mapping[str, str]) -> "Settings":
        """Settings from command-line or URL values."""
        return cls(**{name: option(name).parse(text) for name, text in texts.items()})

    @classmethod
    def stored(cls, values: Mapping[str, Any]) -> "Settings":
        """Those of a stored run, which may name choices that are not defined here."""
        return cls(**as_stored(values))

    @classmethod
    def named(cls, recipe: str, **values: Any) -> "Settings":
        """One of `RECIPES`, with some values changed."""
        if not isinstance(recipe, str) or recipe not in RECIPES:
            raise InputError(f"Unknown recipe {quoted(recipe)}. Choose from: {', '.join(RECIPES)}.")
        return cls(**RECIPES[recipe] | values)

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in OPTIONS}

    def changed(self) -> dict[str, Any]:
        """The values that are not the default."""
        return {k: v for k, v in self.to_dict().items() if v != OPTIONS[k].default}

    def replace(self, **values: Any) -> "Settings":
        """An editable copy with some values changed."""
        return Settings(**(self.to_dict() | values))

    def frozen(self) -> "Settings":
        """A read-only copy."""
        copy = self.replace()
        for name in OPTIONS:
            copy.param[name].constant = True
        return copy

    def choice(self, name: str) -> Choice[Any]:
        """The registry entry that the setting `name` selects."""
        registry: Registry[Any] = OPTIONS[name].registry
        return registry[getattr(self, name)]

    def features(self) -> set[str]:
        """What the selected choices provide, leaving out those of settings that do not apply."""
        found: set[str] = set()
        # The procedure comes first, as it decides whether there is a Hessian, and that decides
        # whether there are coordinates to choose. Every other choice depends only on these.
        for name in ("functional", "procedure", "hessian", "parametrisation"):
            found |= self._provided_by(name, found)
            if Feature.DENSE in found:
                found |= {Feature.MODELLED, Feature.PARAMETRISED}
        if Feature.DENSE in found and Feature.SPECTRAL not in found:
            found.add(Feature.CHART)
        found = found.union(*(self._provided_by(name, found) for name in _CHOICES))
        if self.guess == "auto" and Feature.ONE_TRACE in found and not _is_quick_method(found):
            found.add(Feature.THERMAL)
        if self.guess in ("auto", "pairing") and Feature.PAIRS in found:
            found.add(Feature.HOPPING)
        return found

    def _provided_by(self, name: str, features: set[str]) -> set[str]:
        applies = OPTIONS[name].use.needs in {None, *features}
        return set(self.choice(name).provides) if applies else set()

    @property
    def has_quick_method(self) -> bool:
        """Whether the method is matrix-free or Cheap + memory, which take only a few iterations."""
        return _is_quick_method(self.features())

    @property
    def resolved_guess(self) -> str:
        """The guess, with "auto" replaced by what it stands for."""
        if self.guess != "auto":
            return str(self.guess)
        features = self.features()
        if Feature.PAIRS in features:
            return "pairing"
        return "fermi-dirac" if Feature.THERMAL in features else "graded"

    def why_unused(self, name: str) -> str | None:
        """Why the setting `name` has no effect on this run, or None if it has one."""
        needs = OPTIONS[name].use.needs
        if needs is None or needs in self.features():
            return None
        return f"Applies only to {needs.scope}."

    def lacks(self, name: str, value: str) -> str | None:
        """In words, what the choice `value` needs that the other settings do not give."""
        features = self.features()
        needs = OPTIONS[name].registry[value].needs
        return next((Feature(need).scope for need in needs if need not in features), None)

    def why_unavailable(self, name: str, value: str) -> str | None:
        """Why `value` cannot be chosen for `name` beside the other settings, or None if it can."""
        scope = self.lacks(name, value)
        return f"{name} '{value}' applies only to {scope}." if scope else None

    def implies(self, name: str) -> bool:
        """Whether the other settings already give what the choice for `name` provides."""
        provides = self.choice(name).provides if isinstance(OPTIONS[name], Named) else ()
        return bool(provides) and self.features().issuperset(provides)

    def effective(self) -> "Settings":
        """A copy in which every setting that has no effect is back at its default."""
        return Settings(**{k: v for k, v in self.changed().items() if not self.why_unused(k)})

    def problem(self) -> dict[str, Any]:
        """The settings that define the energy itself, as opposed to how its minimum is found."""
        used = [name for name in with_role(Role.ENERGY) if not self.why_unused(name)]
        if self.integrals == "fitted":  # Unlike the other back ends, a fit changes the energy.
            used += ["integrals", "auxbasis"]
        return {name: getattr(self, name) for name in used} | {"parameters": self.parameter_values}

    @property
    def parameter_values(self) -> Parameters:
        """Each of the functional's parameters: as it is set here, or else at its default."""
        return Parameters(self.choice("functional").parameters | self.parameters)

    def without_foreign_parameters(self) -> "Settings":
        """A copy with only those parameters that its functional has."""
        known = self.choice("functional").parameters
        return self.replace(parameters={k: v for k, v in self.parameters.items() if k in known})

    def check(self) -> None:
        """Refuse a combination that cannot work. A number that has no effect is let through."""
        for name, value in self.changed().items():
            kind = OPTIONS[name]
            if isinstance(value, StoredName) and value not in kind.registry:
                value.refuse()
            if isinstance(kind, Named | Switch) and self.why_unused(name):
                if kind.use.needs and kind.use.is_refused_if_idle and not self.implies(name):
                    raise InputError(f"{name}={value!r} applies only to {kind.use.needs.scope}.")
            elif isinstance(kind, Named) and (reason := self.why_unavailable(name, value)):
                raise InputError(reason)
        if self.auxbasis and self.why_unused("auxbasis"):
            raise InputError("auxbasis goes with integrals='fitted'.")
        self.check_parameters()

    def check_parameters(self) -> None:
        functional = self.choice("functional")
        for name in self.parameters.keys() - functional.parameters.keys():
            known = ", ".join(functional.parameters)
            raise InputError(
                f"{functional.label} has no parameter {quoted(name)}. "
                + (f"It has: {known}." if known else "It has none.")
            )
        for name in functional.parameters.keys() & self.changed().keys():
            if self.why_unused(name):
                raise InputError(
                    f"The setting {name} has no effect here. For the parameter of "
                    f"{functional.label}, give parameters={{{name!r}: ...}}."
                )


OPTIONS: dict[str, Any] = {
    name: kind for name, kind in Settings.param.objects(False).items() if name != "name"
}
_CHOICES = [name for name, kind in OPTIONS.items() if isinstance(kind, Named)]


def _is_quick_method(features: set[str]) -> bool:
    return Feature.TRUST_REGION in features and Feature.DENSE not in features


def is_parameter(name: str) -> bool:
    """Whether some functional has a parameter of this name."""
    return any(name in choice.parameters for choice in OPTIONS["functional"].registry)


def option(name: str) -> Any:
    """The parameter called `name`, or an error that suggests the nearest."""
    if name not in OPTIONS:
        near = difflib.get_close_matches(name, OPTIONS, 1)
        hint = f"Did you mean '{near[0]}'?" if near else f"Settings: {', '.join(OPTIONS)}."
        if name in ("basis", "charge", "multiplicity"):
            hint = f"It belongs to the system: give it to molecule(..., {name}=...)."
        elif is_parameter(name):
            hint = f"It belongs to the functional: give parameters={{{name!r}: ...}}."
        raise InputError(f"Unknown setting {quoted(name)}. {hint}")
    return OPTIONS[name]


def with_role(role: Role) -> list[str]:
    return [name for name, kind in OPTIONS.items() if kind.use.role is role]


def as_stored(values: Mapping[str, Any]) -> dict[str, Any]:
    """With each choice that is not defined here marked, so that validation lets it through."""
    marked = dict(values)
    for name, value in values.items():
        kind = option(name)
        if isinstance(kind, Named) and isinstance(value, str) and value not in kind.registry:
            check_name(value)
            marked[name] = StoredName(value)
    return marked


def warn_of_idle_choices(runs: Sequence[Settings]) -> None:
    """Of each named choice that has no effect on any of these runs."""
    for name, kind in OPTIONS.items():
        if not isinstance(kind, Named) or kind.use.needs is None:
            continue
        for value in dict.fromkeys(getattr(run, name) for run in runs):
            choosing = (run for run in runs if getattr(run, name) == value)
            is_idle = all(run.why_unused(name) and not run.implies(name) for run in choosing)
            if value != kind.default and is_idle:
                warn(f"{name}={value!r} has no effect: it applies only to {kind.use.needs.scope}.")
