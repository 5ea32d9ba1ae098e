"""A mistake in a user's own function, reported at its own line."""

import os
import sysconfig
import traceback
from collections.abc import Callable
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

    def call(*arguments: Any) -> Any:
        try:
            returned = function(*arguments)
        except (Cancelled, UsersCodeError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            message = f"Your {what} failed{_place(error)}. {_reason(error)} {advice}"
            raise UsersCodeError(message.strip()) from error
        if wrong := fault(returned):
            raise UsersCodeError(f"Your {what} {wrong}. {advice}".strip())
        return returned

    return call


def _reason(error: BaseException) -> str:
    return reason_for(error) if isinstance(error, Exception) else "It called exit."


def _place(error: BaseException) -> str:
    if isinstance(error, SyntaxError):
        return f" at line {error.lineno} of {Path(error.filename or '').name}"
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if is_users_file(frame.filename)]
    if not theirs:
        return ""
    frame = theirs[-1]
    is_cell = "ipykernel" in frame.filename or frame.filename.startswith("<")
    source = f" ({frame.line})" if frame.line else ""
    return (
        f" at line {frame.lineno} of {'its cell' if is_cell else Path(frame.filename).name}{source}"
    )
