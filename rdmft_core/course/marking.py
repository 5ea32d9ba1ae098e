"""Marks an answer, and says what is probably wrong. Right values are computed, never stored."""

import difflib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError, quoted, reason_for

Marker = Callable[..., str]  # Returns what a right answer shows, or raises `Wrong`.
EXERCISES: dict[str, Marker] = {}


class Wrong(Exception):
    """The message is a hint."""


class _Unanswered(Exception):
    pass


def exercise(name: str, *cases: tuple[Any, ...]) -> Callable[[Marker], Marker]:
    """The marker is called with the answer and each case.

    The cases differ in every argument, so that a function which ignores one of them fails.
    """

    def register(marker: Marker) -> Marker:
        def on_each_case(answer: Any) -> str:
            first, *others = cases or [()]
            shown = marker(answer, *first)
            for case in others:
                try:
                    marker(answer, *case)
                except Wrong as hint:
                    raise Wrong(f"It is right for one test, but not for another. {hint}") from None
            return shown

        EXERCISES.setdefault(name, on_each_case)
        return marker

    return register


def check(name: str, answer: Any) -> None:
    """Print whether `answer`, a value or a function, solves the exercise `name`."""
    if name not in EXERCISES:
        near = difflib.get_close_matches(str(name), EXERCISES, 1, 0.0)
        raise InputError(f"There is no exercise {quoted(name)}. Did you mean '{near[0]}'?")
    try:
        print(f"✓ {EXERCISES[name](_given(answer))}")
    except _Unanswered:
        print("Not answered yet: replace the ... and run the cell again.")
    except Wrong as hint:
        print(f"✗ {hint}")


def _given(value: Any) -> Any:
    if value is Ellipsis:
        raise _Unanswered
    return value


def call(function: Any, *arguments: Any) -> Any:
    """A student's function, on copies: it may change them."""
    if not callable(function):
        raise Wrong("Pass the function itself, without calling it.")
    try:
        value = function(*(a.copy() if isinstance(a, np.ndarray) else a for a in arguments))
    except Exception as error:
        raise Wrong(f"Your function failed. {reason_for(error)}") from error
    if value is None:
        raise Wrong("Your function returned nothing. Does it end with `return`?")
    return _given(value)


def numbers(answer: Any, shape: tuple[int, ...]) -> Any:
    try:
        given = np.asarray(np.real_if_close(np.asarray(answer)), dtype=float)
    except (TypeError, ValueError):
        raise Wrong(f"Numbers are wanted here, not a {type(answer).__name__}.") from None
    if given.shape != shape:
        wanted = f"an array of shape {shape}" if shape else "a single number"
        raise Wrong(f"The answer should be {wanted}, and yours has shape {given.shape}.")
    return given


def compare(
    answer: Any,
    right: Any,
    hint: str,
    mistakes: Mapping[str, Any] | None = None,
    tolerance: float = 1e-8,
) -> None:
    """`mistakes` gives, by its hint, what each usual slip would lead to."""
    given = numbers(answer, np.shape(right))

    def matches(value: Any) -> bool:
        return bool(np.allclose(given, value, rtol=0, atol=tolerance))

    if not matches(right):
        raise Wrong(next((why for why, slip in (mistakes or {}).items() if matches(slip)), hint))


def choice(name: str, right: str, remarks: Mapping[str, str]) -> None:
    """A multiple-choice exercise, with a remark for each letter."""

    @exercise(name)
    def mark(answer: Any) -> str:
        letter = str(answer).strip(" ()").lower()
        if letter != right:
            raise Wrong(
                remarks.get(letter, f"Answer with one of the letters {', '.join(remarks)}.")
            )
        return remarks[right]
