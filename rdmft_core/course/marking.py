"""Marks an answer, and says what is probably wrong. Right values are computed, never stored."""

import copy
import difflib
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, overload

import numpy as np

from ..errors import InputError, quoted, reason_for
from ..runtime.arguments import checks_arguments

Cases = Iterable[Any]
Marker = Callable[..., str]  # Returns what a right answer shows, or raises `Wrong`.
EXERCISES: dict[str, Marker] = {}
_BUILT_IN: set[str] = set()


class Wrong(Exception):
    """A marker raises it for a wrong answer. The message is a hint."""


class _Unanswered(Exception):
    pass


@overload
def add_exercise(name: str, *, cases: Cases = ()) -> Callable[[Marker], Marker]: ...


@overload
def add_exercise(
    name: str,
    right: Any,
    *,
    cases: Cases = (),
    hint: str = ...,
    mistakes: Mapping[str, Any] | None = None,
    remark: str = ...,
    tolerance: float = ...,
    choices: Mapping[str, str] | None = None,
) -> None: ...


@checks_arguments
def add_exercise(
    name: str,
    right: Any = None,
    *,
    cases: Cases = (),
    hint: str = "That is not right yet.",
    mistakes: Mapping[str, Any] | None = None,
    remark: str = "That is right.",
    tolerance: float = 1e-8,
    choices: Mapping[str, str] | None = None,
) -> Callable[[Marker], Marker] | None:
    """Make `check(name, answer)` work, in a notebook and in `rdmft mark`.

    `right` is a number, an array, or a function that the answer must agree with on all `cases`,
    each a tuple of arguments. `mistakes` gives, by its hint, the same for each usual slip.
    With `choices`, which has a remark for each letter, `right` is a letter.

    Without `right`, this decorates a marker of your own. That gets the answer and a case, and
    returns a remark or raises `Wrong` with a hint.
    """
    if name in _BUILT_IN or name in ("", "file", "total", "problem"):
        raise InputError(f"The name {quoted(name)} is taken. Choose another.")
    arguments = [case if isinstance(case, tuple) else (case,) for case in cases]

    def register(marker: Marker) -> Marker:
        EXERCISES[name] = partial(_on_each_case, marker, arguments or [()])
        return marker

    def compared(answer: Any, *case: Any) -> str:
        def at(value: Any) -> Any:
            return value(*copy.deepcopy(case)) if callable(value) else value

        given = call(answer, *case) if callable(right) else answer
        slips = {why: at(slip) for why, slip in (mistakes or {}).items()}
        compare(given, at(right), hint, slips, tolerance)
        return remark

    if right is None:
        return register
    if choices is not None:
        register(_multiple_choice(right, choices))
    elif callable(right) != bool(arguments):
        raise InputError("A function as the right answer needs cases, and only a function has any.")
    elif callable(right) or np.asarray(right).dtype.kind in "fiub":
        register(compared)
    else:
        raise InputError("right must be a number, an array or a function, or a letter of choices.")
    return None


def _on_each_case(marker: Marker, cases: list[tuple[Any, ...]], answer: Any) -> str:
    """The cases should differ in every argument, so that a function which ignores one fails."""
    shown = marker(answer, *cases[0])
    for case in cases[1:]:
        try:
            marker(answer, *case)
        except Wrong as hint:
            raise Wrong(f"It is right for one test, but not for another. {hint}") from None
    return shown


def _multiple_choice(right: Any, choices: Mapping[str, str]) -> Marker:
    remarks = {letter.lower(): remark for letter, remark in choices.items()}
    letters = ", ".join(remarks)
    if not isinstance(right, str) or right.lower() not in remarks:
        raise InputError(f"right must be one of the choices: {letters}.")

    def mark(answer: Any) -> str:
        letter = str(answer).strip(" ()").lower()
        if letter != right.lower():
            raise Wrong(remarks.get(letter, f"Answer with one of the letters {letters}."))
        return remarks[letter]

    return mark


def protect_exercises() -> None:
    """Those that exist now cannot be replaced."""
    _BUILT_IN.update(EXERCISES)


def check(name: str, answer: Any) -> None:
    """Print whether `answer`, a value or a function, solves the exercise `name`."""
    if name not in EXERCISES:
        near = difflib.get_close_matches(str(name), EXERCISES, 1, 0.0)
        raise InputError(f"There is no exercise {quoted(name)}. Did you mean '{near[0]}'?")
    is_right, words = verdict(EXERCISES[name], answer)
    print(words if is_right is None else f"{'✓' if is_right else '✗'} {words}")


def verdict(marker: Marker, answer: Any) -> tuple[bool | None, str]:
    """Whether it is right, or None if there is no answer, and what to tell the student."""
    try:
        return True, str(marker(_given(answer)) or "That is right.")
    except _Unanswered:
        return None, "Not answered yet: replace the ... and run the cell again."
    except Wrong as hint:
        return False, str(hint)


def _given(value: Any) -> Any:
    if value is Ellipsis:
        raise _Unanswered
    return value


def call(function: Any, *arguments: Any) -> Any:
    """A student's function, on copies: it may change them."""
    if not callable(function):
        raise Wrong("Pass the function itself, without calling it.")
    try:
        value = function(*(a.copy() if isinstance(a, np.ndarray | list) else a for a in arguments))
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
