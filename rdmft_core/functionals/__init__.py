"""Energy expressions, one family a file. Importing a family registers it."""

from . import power, corrected, piris  # noqa: F401, I001  (in the order they are listed)
