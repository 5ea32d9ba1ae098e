"""What the notebooks hand to students: raw ingredients, and `check` for their answers."""

from . import density, nuclei, optimisation, statistics  # noqa: F401  (they register exercises)
from .ingredients import Surface, orbital_integrals, reference_occupations, two_electron_state
from .marking import check

__all__ = ["Surface", "check", "orbital_integrals", "reference_occupations", "two_electron_state"]
