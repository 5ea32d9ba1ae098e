"""Two-electron integrals: the Coulomb and exchange builds, from one of three back ends."""

from ...registry import INTEGRALS, Choice, Feature
from .base import Integrals
from .cholesky import CholeskyIntegrals
from .fitted import FittedIntegrals, Fitting
from .in_core import InCoreIntegrals

__all__ = ["CholeskyIntegrals", "FittedIntegrals", "Fitting", "InCoreIntegrals", "Integrals"]

INTEGRALS.add(
    Choice(
        "auto",
        "Automatic",
        "In core while they fit, else Cholesky.",
        provides=(Feature.FACTORISED,),
    ),
    Choice("in-core", "In core", "Exact and fastest; memory grows as N⁴."),
    Choice(
        "cholesky",
        "Cholesky",
        "Factorised to a set error; memory grows as N³.",
        provides=(Feature.FACTORISED,),
    ),
    Choice(
        "fitted",
        "Density-fitted",
        "As in published work. It can move the energy by several mEh.",
        provides=(Feature.FITTED,),
    ),
)
