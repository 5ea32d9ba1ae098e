"""The exceptions of the package."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """The molecule, basis or settings cannot be used. The message names the cause."""


class Cancelled(Exception):
    """Work was stopped on request before it had anything to return."""


def quoted(value: object, limit: int = 40) -> str:
    """A user's value for an error message: short, and with control characters escaped."""
    text = repr(value)
    return text if len(text) <= limit else text[: limit - 1] + "…"


def in_words(error: Exception) -> str:
    """Why something failed, for a user."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}."
    return f"{type(error).__name__}: {str(error).rstrip('.')}."


@contextmanager
def spared(report: Callable[[str], object] = lambda reason: None) -> Iterator[None]:
    """For a helper calculation, whose failure must not cost the run. A stop passes through."""
    try:
        yield
    except Cancelled:
        raise
    except Exception as error:
        report(in_words(error))
