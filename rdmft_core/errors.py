"""The exceptions of the package."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """The molecule, basis or settings cannot be used. The message names the cause."""


class Cancelled(Exception):
    """Work was stopped on request before it had anything to return."""


class NotSavedWarning(UserWarning):
    """Work goes on, but a file that should keep it could not be written."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the caller's own line, however deep in this package the cause was found."""
    package = os.path.dirname(__file__) + os.sep
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, category, stacklevel=level)


def quoted(value: object, limit: int = 40) -> str:
    """A user's value for an error message: short, and with control characters escaped."""
    text = repr(value)
    return text if len(text) <= limit else text[: limit - 1] + "…"


def reason_for(error: BaseException) -> str:
    """Why something failed, for a user."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}."
    return f"{type(error).__name__}: {str(error).rstrip('.')}."


@contextmanager
def ignoring_errors(report: Callable[[str], object] = lambda reason: None) -> Iterator[None]:
    """For a helper calculation, whose failure must not cost the run. A stop passes through."""
    try:
        yield
    except Cancelled:
        raise
    except Exception as error:
        report(reason_for(error))
