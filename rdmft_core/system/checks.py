"""Refusals that hold for any system, however it was made."""

from pyscf import gto

from ..errors import InputError
from .basis import check_basis
from .model import ModelSystem
from .spin import check_multiplicity

MAX_FUNCTIONS = 1000


def check_electrons(electrons: int, charge: int = 0) -> None:
    if electrons <= 0:
        raise InputError(f"With charge {charge} the system has no electrons.")


def check_system(system: object, source: str = "") -> None:
    """Refuse what cannot be solved. `source` is where its multiplicity came from."""
    check_shape(system, source)
    if isinstance(system, gto.Mole):
        check_basis(system)


def check_shape(system: object, source: str = "") -> None:
    """Refuse what cannot even be held. A stored run need pass only this."""
    if not isinstance(system, gto.Mole | ModelSystem):
        raise InputError(
            f"Expected a molecule, not a {type(system).__name__}. "
            "Make one with molecule('H2O') or pyscf.gto.M(...)."
        )
    if isinstance(system, gto.Mole) and not system.nbas:
        raise InputError("The Mole has no basis functions. Give it atoms and call its build().")
    check_electrons(system.nelectron, getattr(system, "charge", 0))
    if system.nelectron > 2 * system.nao:
        raise InputError(
            f"{system.nelectron} electrons do not fit in {system.nao} basis functions. "
            "Check the charge, or use a larger basis."
        )
    check_multiplicity(abs(system.spin) + 1, system.nelectron, system.nao, source)
    if system.nao > MAX_FUNCTIONS:
        raise InputError(
            f"The system has {system.nao} basis functions, and the limit is {MAX_FUNCTIONS}. "
            "Use a smaller basis."
        )
