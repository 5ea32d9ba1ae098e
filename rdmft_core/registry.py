"""Named choices. Registering one makes it appear in Settings, on the page and in the CLI."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from .errors import InputError, quoted


@dataclass(frozen=True)
class Choice:
    """One value of a setting.

    `provides` and `needs` name features (see `settings.FEATURES`). They decide which settings
    apply and which choices go together, so no other code tests for a choice by name.
    """

    name: str
    label: str
    summary: str
    build: Any = None
    provides: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    formula: str = ""


class Registry:
    """The choices of one setting, in the order they were added."""

    def __init__(self) -> None:
        self._choices: dict[str, Choice] = {}
        self.on_change: Callable[[list[str]], None] = lambda names: None

    def add(self, *choices: Choice) -> None:
        for choice in choices:
            if not re.fullmatch(r"[a-z0-9][a-z0-9-]*", choice.name):
                raise InputError(
                    f"A name may hold only a-z, 0-9 and '-', unlike {quoted(choice.name)}."
                )
            self._choices[choice.name] = choice
        self.on_change(list(self._choices))

    def remove(self, name: str) -> None:
        del self._choices[name]
        self.on_change(list(self._choices))

    def __getitem__(self, name: str) -> Choice:
        return self._choices[name]

    def __contains__(self, name: object) -> bool:
        return name in self._choices

    def __iter__(self) -> Iterator[Choice]:
        return iter(self._choices.values())


FUNCTIONALS = Registry()
HESSIANS = Registry()
PREFACTORS = Registry()
PARAMETRISATIONS = Registry()
PROCEDURES = Registry()
INNER_RULES = Registry()
STEP_SOLVERS = Registry()
GUESSES = Registry()
SPECTRA = Registry()
INTEGRALS = Registry()
