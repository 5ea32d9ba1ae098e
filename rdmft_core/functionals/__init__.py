"""Energy expressions, one family a file. Importing a family registers it."""

from . import power  # noqa: F401
