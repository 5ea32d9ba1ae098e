"""Refusals that hold for any system, however it was made."""

import numpy as np
from pyscf import gto

from ..errors import InputError
from ..numerics.arrays import pair_count
from ..runtime.arguments import check_kind
from .basis import check_basis
from .geometry import distances
from .model import ASYMMETRY, ModelSystem
from .spin import check_multiplicity

MAX_FUNCTIONS = 1000
_SAME_PLACE = 1e-5  # Bohr. Any closer, and PySCF has no nuclear repulsion to give.


def check_electrons(electrons: int, charge: int = 0) -> None:
    if electrons <= 0:
        raise InputError(f"With charge {charge} the system has no electrons.")


def check_system(system: gto.Mole | ModelSystem, source: str = "") -> None:
    """Refuse what cannot be solved. `source` is where its multiplicity came from."""
    check_shape(system, source)
    if isinstance(system, gto.Mole):
        check_basis(system)
    else:
        _check_hopping(system)


def check_is_system(system: object) -> None:
    if hasattr(system, "lattice_vectors"):
        raise InputError("RDMFT Lab is for molecules, and this is a periodic Cell.")
    if not isinstance(system, gto.Mole | ModelSystem):
        raise InputError(
            f"Expected a molecule, not a {type(system).__name__}. "
            "Make one with molecule('H2O') or pyscf.gto.M(...)."
        )


def check_shape(system: gto.Mole | ModelSystem, source: str = "") -> None:
    """Refuse what cannot even be held. A stored run need pass only this."""
    check_is_system(system)
    if isinstance(system, ModelSystem):
        _check_integrals(system)
    elif not system.nbas:
        raise InputError("The Mole has no basis functions. Give it atoms and call its build().")
    else:
        _check_atoms(system)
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


def _check_atoms(mol: gto.Mole) -> None:
    positions = mol.atom_coords()
    if lost := np.flatnonzero(~np.isfinite(positions).all(axis=1)).tolist():
        raise InputError(f"The position of atom {lost[0] + 1} is not a finite number.")
    if not np.isfinite(mol._env).all():
        raise InputError("The Mole's basis or potential holds a number that is not finite.")
    nuclei = np.flatnonzero(mol.atom_charges())  # A ghost may sit on an atom.
    if len(together := np.argwhere(distances(positions[nuclei]) < _SAME_PLACE)):
        first, second = nuclei[together[0]] + 1
        raise InputError(f"Atoms {first} and {second} overlap: they are at the same place.")


def _check_integrals(model: ModelSystem) -> None:
    for name in ("nelectron", "spin"):
        check_kind(f"A model's {name}", getattr(model, name), int)
    check_kind("A model's constant", model.constant, float)
    for name in ("one_electron", "two_electron"):
        integrals = getattr(model, name)
        is_real = isinstance(integrals, np.ndarray) and integrals.dtype.kind in "fiu"
        if not (is_real and integrals.ndim and np.isfinite(integrals).all()):
            raise InputError(f"A model's {name} must be an array of finite real numbers.")
    shapes = (model.nao, model.nao), (pair_count(pair_count(model.nao)),)
    if (model.one_electron.shape, model.two_electron.shape) != shapes:
        raise InputError(
            "A model's one_electron must be square. Its two_electron must be (pq|rs) over as many "
            "orbitals, in chemists' order and with eightfold symmetry, whole or packed as in PySCF."
        )


def _check_hopping(model: ModelSystem) -> None:
    asymmetry = abs(model.one_electron - model.one_electron.T)
    if asymmetry.max() > ASYMMETRY:
        p, q = np.unravel_index(asymmetry.argmax(), asymmetry.shape)
        raise InputError(
            f"A model's one_electron must be symmetric, but [{p}, {q}] is "
            f"{model.one_electron[p, q]:g} and [{q}, {p}] is {model.one_electron[q, p]:g}."
        )
