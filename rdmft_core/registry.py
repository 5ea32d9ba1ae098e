"""Named choices. Registering one makes it appear in Settings, on the page and in the CLI.

This module lies below everything that it lists. So each registry gets its type where its subject
lives: `hessians.base.HESSIANS` is the `HESSIANS` here, known to hold Hessian models.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Generic, NoReturn, TypeVar, cast

from .errors import InputError, quoted

Build = TypeVar("Build", covariant=True)
Entry = TypeVar("Entry")


class Feature(StrEnum):
    """What a choice can provide, and a setting or another choice can need. Each equals its text."""

    scope: str  # The words that finish "... applies only to".

    def __new__(cls, value: str, scope: str = "") -> "Feature":
        feature = str.__new__(cls, value)
        feature._value_ = value
        feature.scope = scope
        return feature

    # Of functionals.
    ALPHA = "alpha", "the Power functional"
    SEPARABLE = "separable", "separable functionals"
    GENERAL = "general", "functionals that are not separable"
    POWER_FAMILY = "power-family", "the Müller, Power and Hartree-Fock functionals"
    ONE_TRACE = "one-trace", "functionals with a single trace constraint, not the pair functionals"
    PAIRS = "pairs", "the pair functionals (PNOF and GNOF)"
    BUDGETED = "budgeted", "the functionals for which the error budget is known to hold"
    # Of Hessian models.
    DENSE = "dense", "the paper's Hessian modes, such as exact or cheap-bfgs, not matrix-free"
    EXACT = "exact", "the exact Hessian"
    PRODUCTS = "products", "Hessian models that multiply without their matrix"
    ANY_COORDINATES = "any-coordinates", "the exact and cheap Hessians"
    MODELLED = "modelled", "the modes that have a model of the Hessian, not matrix-free"
    DAMPED = "damped", "the cheap + BFGS modes"
    # Of procedures and their parts.
    TRUST_REGION = "trust-region", "the trust-region procedures (one-step, two-step)"
    PARAMETRISED = (
        "parametrised",
        "the paper's Hessian modes and the first-order procedures, not matrix-free",
    )
    PRECONDITIONED = "preconditioned", "steepest-descent, conjugate-gradient and lbfgs"
    LEARNING_RATE = "learning-rate", "the ADAM procedure"
    ALTERNATING = "alternating", "the two-step procedure"
    SHRINKING = "shrinking", "the two-step procedure with the shrinking-step rule"
    CHART = "chart", "the paper's modes in the paper's coordinates, not matrix-free or spectral"
    FIXED_ORIGIN = "fixed-origin", "parametrisations that are one function for a whole run"
    SPECTRAL = "spectral", "spectral coordinates"
    EBI = "ebi", "the EBI parametrisation"
    DIAGONALISED = "diagonalised", "the step solvers that diagonalise the Hessian"
    # Of the guess and the integrals.
    THERMAL = "thermal", "the Fermi-Dirac guess, which the paper's modes start from"
    FACTORISED = "factorised", "integrals that may be factorised (auto, cholesky)"
    FITTED = "fitted", "fitted integrals"
    # Of several choices together: see `Settings.features`.
    HOPPING = "searching", "the pair functionals, from the pairing guess"


class Parameters(dict[str, float]):
    """A functional's own numbers, by name. It cannot be changed, so it can be part of a key."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Parameters, (dict(self),)

    def __str__(self) -> str:
        """As in a link."""
        return ",".join(f"{name}={value!r}" for name, value in self.items())

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("Parameters cannot be changed in place. Assign a new dict.")

    __setitem__ = __delitem__ = __ior__ = _refuse
    update = pop = popitem = clear = setdefault = _refuse


@dataclass(frozen=True)
class Choice(Generic[Build]):
    """One value of a setting.

    `provides` and `needs` list `Feature`s, or their texts. They decide which settings apply and
    which choices go together, so no other code tests for a choice by name.
    """

    name: str
    label: str
    summary: str
    build: Build = cast(Any, None)  # What the choice stands for. Its registry says of what type.
    provides: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    formula: str = ""
    group: str = ""  # Its heading, in a long menu.
    is_users: bool = False  # Added through `extend`, where it may be replaced.
    parameters: Parameters = field(default_factory=Parameters)  # A functional's, at their defaults.


class StoredName(str):
    """A choice named by a stored run. Whoever opens that run may lack its definition."""

    def refuse(self, *arguments: object) -> NoReturn:
        raise InputError(
            f"This run was made with '{self}', which is not defined here. To go on from it, "
            "first add that in Python, through rdmft_core.extend."
        )


def check_name(name: str) -> None:
    if not re.fullmatch(r"[a-z0-9][a-z0-9-]*", name):
        raise InputError(f"A name may hold only a-z, 0-9 and '-', unlike {quoted(name)}.")


class Registry(Generic[Entry]):
    """The choices of one setting, in the order they were added."""

    def __init__(self, presumed: tuple[str, ...] = ()) -> None:
        """`presumed` is what a user's own choice is taken to provide, where it is not defined."""
        self._choices: dict[str, Choice[Entry]] = {}
        self._presumed = presumed

    def add(self, *choices: Choice[Entry]) -> None:
        for choice in choices:
            check_name(choice.name)
            self._choices[choice.name] = choice

    def remove(self, name: str) -> None:
        del self._choices[name]

    def __getitem__(self, name: str) -> Choice[Entry]:
        if isinstance(name, StoredName) and name not in self._choices:
            return Choice(
                name, name, "Defined elsewhere.", cast(Entry, name.refuse), self._presumed
            )
        return self._choices[name]

    def __contains__(self, name: object) -> bool:
        return name in self._choices

    def __iter__(self) -> Iterator[Choice[Entry]]:
        return iter(self._choices.values())


FUNCTIONALS: Registry[Any] = Registry(presumed=(Feature.SEPARABLE, Feature.ONE_TRACE))
HESSIANS: Registry[Any] = Registry(presumed=(Feature.DENSE,))
PREFACTORS: Registry[Any] = Registry()
PARAMETRISATIONS: Registry[Any] = Registry()
PROCEDURES: Registry[Any] = Registry(presumed=(Feature.PARAMETRISED,))
PRECONDITIONERS: Registry[Any] = Registry()
INNER_RULES: Registry[Any] = Registry()
STEP_SOLVERS: Registry[Any] = Registry()
GUESSES: Registry[Any] = Registry()
SPECTRA: Registry[Any] = Registry()
INTEGRALS: Registry[Any] = Registry()
