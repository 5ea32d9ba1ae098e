"""The kinds of parameter that `Settings` is made of: each explains a refusal in plain words."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from numbers import Integral, Real
from typing import Any

import param

from ..errors import InputError, quoted
from ..registry import Feature, Parameters, Registry, StoredName

_NAME = re.compile(r"[A-Za-z0-9][-A-Za-z0-9_+*(), ]{0,39}")


class Role(Enum):
    """What a setting decides. Every declaration must say."""

    ENERGY = auto()  # What is minimised. Forces, references and restarts all go by these.
    START = auto()  # Where the run begins.
    METHOD = auto()  # How the minimum is found. These can be steered and tuned.
    STOPPING = auto()  # When the run may end. These can be steered.
    RESOURCES = auto()  # How the integrals are held.
    RECORD = auto()  # What is measured along the way. These do not tell runs apart.


@dataclass(frozen=True)
class Use:
    """What the rest of the package must know about a setting."""

    role: Role
    needs: Feature | None = None  # Without this it has no effect.
    # What a search tries unless told: a (low, high) range or a list. An empty list is every choice.
    search: tuple[float, float] | list[Any] | None = None
    ladder: tuple[float, ...] = ()  # What the page offers for a sweep, if not the usual values.
    symbol: str = ""  # In a run's label, in place of its name.
    names_itself: bool = False  # Whether its value alone is clear in a run's label.

    @property
    def is_steerable(self) -> bool:
        return self.role in (Role.METHOD, Role.STOPPING)

    @property
    def is_refused_if_idle(self) -> bool:
        """A part of the paper's methods. To pass over it would be to run another method."""
        return self.needs in (Feature.PARAMETRISED, Feature.CHART)

    @property
    def is_tunable(self) -> bool:
        return self.role is Role.METHOD or self.search is not None


class Named(param.Selector):
    """One of the names in a registry."""

    __slots__ = ["registry", "use"]

    def __init__(self, default: str, registry: Registry[Any], use: Use, **options: Any) -> None:
        self.registry = registry
        self.use = use
        super().__init__(default=default, check_on_set=False, **options)

    @property
    def objects(self) -> list[str]:
        """Read from the registry each time, so it cannot matter which was imported first."""
        return [choice.name for choice in self.registry]

    @objects.setter
    def objects(self, names: object) -> None:
        param.Selector.objects.fset(self, [])  # param's own list, which nothing reads.

    def get_range(self) -> dict[str, str]:
        return {name: name for name in self.objects}

    def _validate(self, value: Any) -> None:
        if isinstance(value, StoredName):
            return
        if not isinstance(value, str) or (value != self.default and value not in self.registry):
            names = ", ".join(self.objects)
            raise InputError(f"Unknown {self.name} {quoted(value)}. Choose from: {names}.")

    def parse(self, text: str) -> str:
        return text.strip().lower()


class _Bounded:
    """Validation and parsing shared by the numeric kinds."""

    __slots__ = ()
    kind: type
    noun: str

    def _validate(self: Any, value: Any) -> None:
        if value is None and self.allow_None:
            return
        low, high = self.bounds
        is_number = isinstance(value, self.kind) and not isinstance(value, bool)
        closed = self.inclusive_bounds[0]
        if not (is_number and (low <= value if closed else low < value) and value <= high):
            span = (
                f"from {low:g} to {high:.10g}" if closed else f"above {low:g} and at most {high:g}"
            )
            alternative = ", or none" if self.allow_None else ""
            raise InputError(
                f"{self.name} must be {self.noun} {span}{alternative}, not {quoted(value)}."
            )

    def parse(self: Any, text: str) -> Any:
        """The number in `text`. Other text comes back as it is, for validation to refuse."""
        if text.strip().lower() in ("none", "off", "null"):
            return None
        try:
            number = float(text)
        except ValueError:
            return text
        whole = self.kind is Integral and math.isfinite(number) and number.is_integer()
        return int(number) if whole else number


class Quantity(_Bounded, param.Number):
    """A real number within bounds."""

    __slots__ = ["use"]
    kind = Real
    noun = "a number"

    def __init__(self, default: float | None, use: Use, **options: Any) -> None:
        self.use = use
        super().__init__(default=default, **options)


class Count(_Bounded, param.Integer):
    """A whole number within bounds."""

    __slots__ = ["use"]
    kind = Integral
    noun = "a whole number"

    def __init__(self, default: int | None, use: Use, **options: Any) -> None:
        self.use = use
        super().__init__(default=default, **options)


class Switch(param.Boolean):
    """On or off."""

    __slots__ = ["use"]

    def __init__(self, default: bool, use: Use, **options: Any) -> None:
        self.use = use
        super().__init__(default=default, **options)

    def _validate(self, value: Any) -> None:
        if not isinstance(value, bool):
            raise InputError(f"{self.name} must be true or false, not {quoted(value)}.")

    def parse(self, text: str) -> bool | str:
        words = dict.fromkeys(("true", "on", "yes", "1"), True)
        words |= dict.fromkeys(("false", "off", "no", "0"), False)
        return words.get(text.strip().lower(), text)


class LibraryName(param.String):
    """The name of something in PySCF's library, or none. Whoever looks it up checks the rest."""

    __slots__ = ["use"]

    def __init__(self, use: Use, **options: Any) -> None:
        self.use = use
        super().__init__(default=None, allow_None=True, **options)

    def _validate(self, value: Any) -> None:
        if value is not None and not (isinstance(value, str) and _NAME.fullmatch(value)):
            raise InputError(f"{self.name} must be a name, or none, not {quoted(value)}.")

    def parse(self, text: str) -> str | None:
        name = text.strip().lower()
        return None if name in ("", "none", "null") else name


class Numbers(param.Parameter):
    """A dict of finite numbers, by name."""

    __slots__ = ["use"]

    def __init__(self, use: Use, **options: Any) -> None:
        self.use = use
        super().__init__(default=Parameters(), **options)

    @param.parameterized.instance_descriptor
    def __set__(self, owner: Any, value: Any) -> None:
        super().__set__(owner, checked_parameters(value))

    def parse(self, text: str) -> dict[str, Any]:
        """From "h_c=0.04,b=1". What is no number comes back as it is, for validation to refuse."""
        found: dict[str, Any] = {}
        for entry in filter(str.strip, text.split(",")):
            name, _, value = (part.strip() for part in entry.partition("="))
            try:
                found[name] = float(value)
            except ValueError:
                found[name] = value
        return found


def checked_parameters(values: Any) -> Parameters:
    if not isinstance(values, Mapping):
        raise InputError(f"parameters must be a dict, as {{'h_c': 0.04}}, not {quoted(values)}.")
    for name, value in values.items():
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(f"parameters must have names such as h_c, not {quoted(name)}.")
        if isinstance(value, bool) or not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"parameters must be finite numbers, unlike {name}={quoted(value)}.")
    return Parameters({name: float(values[name]) for name in sorted(values)})
