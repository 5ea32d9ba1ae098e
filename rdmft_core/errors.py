"""The exceptions of the package."""


class InputError(ValueError):
    """The molecule, basis or settings cannot be used. The message names the cause."""


class Cancelled(Exception):
    """Work was stopped on request before it had anything to return."""


def quoted(value: object, limit: int = 40) -> str:
    """A user's value for an error message: short, and with control characters escaped."""
    text = repr(value)
    return text if len(text) <= limit else text[: limit - 1] + "…"
