"""Models of the Hessian. Importing one registers it."""

from . import matrix_free, dense, cheap_bfgs, bfgs  # noqa: F401, I001  (in the order they are listed)
