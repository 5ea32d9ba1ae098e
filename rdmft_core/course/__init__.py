"""What the notebooks hand to students, and how a teacher adds exercises and experiments."""

# Importing these adds the course's own.
from . import density, descent, experiments, nuclei, optimisation, plateaus, statistics  # noqa: F401
from .experiment import add_experiment
from .ingredients import Surface, orbital_integrals, reference_occupations, two_electron_state
from .marking import Wrong, add_exercise, check, protect_exercises

__all__ = [
    "Surface",
    "Wrong",
    "add_exercise",
    "add_experiment",
    "check",
    "orbital_integrals",
    "reference_occupations",
    "two_electron_state",
]

protect_exercises()
