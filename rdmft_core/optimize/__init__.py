"""One trust-region loop, its step solvers and its procedures. Importing one registers it."""

from . import steps, one_step, two_step, guesses  # noqa: F401, I001  (in the order they are listed)
