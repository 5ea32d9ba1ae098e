"""A mistake in a user's own function, reported at its own line."""

import os
import sysconfig
import traceback
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

from ..errors import Cancelled, InputError, reason_for

_NOT_THEIRS = (
    str(Path(__file__).parent.parent) + os.sep,
    *(sysconfig.get_path(name) + os.sep for name in ("stdlib", "purelib", "platlib")),
    "<frozen",
)


class UsersCodeError(InputError):
    """The exception that caused it has the whole traceback."""


class NotFinite(UsersCodeError, FloatingPointError):
    """A run that meets it on its way ends as failed, with its best point."""


def is_users_file(path: str) -> bool:
    return not path.startswith(_NOT_THEIRS) and "site-packages" not in Path(path).parts


def reported(
    function: Callable[..., Any],
    what: str,
    advice: str = "",
    fault: Callable[[Any], str | None] = lambda returned: None,
) -> Callable[..., Any]:
    """`what` names it in the message, as in "optimiser 'mine'". `advice` ends the message.

    `fault` says what is wrong with a value that it returned, as in "must return a number".
    """

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        try:
            returned = function(*arguments, **keywords)
        except (Cancelled, UsersCodeError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            message = f"Your {what} failed{place_of(error)}. {_reason(error)} {advice}"
            raise UsersCodeError(message.strip()) from error
        if wrong := fault(returned):
            raise UsersCodeError(f"Your {what} {wrong}. {advice}".strip())
        return returned

    return call


def _reason(error: BaseException) -> str:
    return reason_for(error) if isinstance(error, Exception) else "It called exit."


def place_of(error: BaseException) -> str:
    if isinstance(error, SyntaxError):
        return f" at line {error.lineno} of {Path(error.filename or '').name}"
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if is_users_file(frame.filename)]
    return at_line(theirs[-1].filename, theirs[-1].lineno, theirs[-1].line) if theirs else ""


def at_line(file: str, number: int | None, source: str | None) -> str:
    is_cell = "ipykernel" in file or file.startswith("<")
    quote = f" ({source})" if source else ""
    return f" at line {number} of {'its cell' if is_cell else Path(file).name}{quote}"
