"""A user's terms, guarded so that a mistake is named, with its line."""

import linecache
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from ..density.jet import Jet
from ..errors import quoted
from ..runtime.users_code import NotFinite, UsersCodeError, at_line, place_of, reported
from .formula import Orbitals, Term
from .pairing.products import Products

DIFFERENTIABLE = (
    "An occupation carries its derivatives. So it can go through + - * / ** and NumPy's where, "
    "exp, log, sqrt, sin, cos, tanh and arctan, but not the math module or comparisons."
)


def guarded_matrix(term: Term, what: str) -> Term:
    """For `exchange` or `coulomb`."""

    def fault(value: Any, i: Orbitals, j: Orbitals) -> str | None:
        size = len(i.index)
        if value.shape not in {(), (1, 1), (size, 1), (1, size), (size, size)}:
            return f"has the shape {value.shape}, and should be {size} × {size}"
        matrix = np.broadcast_to(value, (size, size))
        apart = abs(matrix - matrix.T)
        if apart.max() > 1e-10 * abs(matrix).max() and np.array_equal(i.index, j.index.T):
            row, column = np.unravel_index(apart.argmax(), apart.shape)
            return (
                f"is not symmetric: it gives {matrix[row, column]:.6g} for orbitals {row} and "
                f"{column}, and {matrix[column, row]:.6g} for {column} and {row}"
            )
        return None

    return _guarded(term, what, fault)


def guarded_vector(term: Term, what: str) -> Term:
    """For `occupation_term`."""

    def fault(value: Any, p: Jet) -> str | None:
        is_right = value.shape in {(), p.value.shape}
        return None if is_right else f"has the shape {value.shape}, and should have that of p"

    return _guarded(term, what, fault)


def _guarded(term: Term, what: str, fault: Callable[..., str | None]) -> Term:
    called = reported(term, what, DIFFERENTIABLE)

    @wraps(term)  # Its signature says which parameters it takes.
    def call(*arguments: Any, **parameters: float) -> Any:
        with np.errstate(all="ignore"):  # A branch that `where` does not choose may be NaN.
            returned = called(*arguments, **parameters)
        if isinstance(returned, Products):
            return returned
        parts = vars(returned).values() if type(returned) is Jet else [returned]
        value = np.asarray(returned.value if isinstance(returned, Jet) else returned)
        if value.dtype.kind not in "fiub":
            shown = "complex ones" if value.dtype.kind == "c" else quoted(returned)
            raise UsersCodeError(f"Your {what}{_end(term)} must give real numbers, not {shown}.")
        if not all(np.isfinite(getattr(part, "value", part)).all() for part in parts):
            raise NotFinite(
                f"Your {what} gives NaN or infinity{_origin(term, arguments, parameters)}. It and "
                "its first two derivatives must be finite for every p between 0 and 1."
            )
        if wrong := fault(value.astype(float), *arguments):
            raise UsersCodeError(f"Your {what}{_end(term)} {wrong}.")
        return returned

    return call


def _origin(term: Term, arguments: tuple[Any, ...], parameters: dict[str, float]) -> str:
    """Where NumPy first complains, if it does."""
    try:
        with np.errstate(all="raise", under="ignore"):
            term(*arguments, **parameters)
    except FloatingPointError as error:
        return place_of(error) or _end(term)
    return _end(term)


def _end(term: Term) -> str:
    """The function's last line, where it returns."""
    code = getattr(term, "__code__", None)
    if code is None:
        return ""
    line = max(number or 0 for *_, number in code.co_lines())
    return at_line(code.co_filename, line, linecache.getline(code.co_filename, line).strip())
