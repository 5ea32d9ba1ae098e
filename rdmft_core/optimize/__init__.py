"""One trust-region loop, its step solvers and its procedures. Importing one registers it."""

from . import step_solvers, one_step, two_step, diagonalisation, guesses  # noqa: F401, I001  (in the order they are listed)
