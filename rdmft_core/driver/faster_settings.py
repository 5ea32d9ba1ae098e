"""For a run that would be long, the smallest change that makes it short."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pyscf import gto

from ..errors import InputError
from ..settings import OPTIONS, Settings
from ..system.basis import COMMON_BASES
from ..system.hamiltonian import System
from ..system.molecule import read_system
from .planning import plan
from .timing import LONG_RUN

_SMALLER_BASES = ("cc-pvdz", "6-31g")
MATRIX_FREE = {
    name: OPTIONS[name].default for name in OPTIONS if OPTIONS[name].use.is_refused_if_idle
} | {"hessian": "matrix-free", "procedure": "one-step", "spectrum": "off"}


@dataclass(frozen=True)
class Shortcut:
    label: str  # Finishes "Use …".
    changes: dict[str, Any]  # Of settings, and perhaps of the basis.
    seconds: float


def shortcut(system: System, settings: Settings) -> Shortcut | None:
    """The first that takes under a minute, trying those first that keep the answer.

    Failing that, the first that saves most of the time.
    """
    candidates: list[tuple[str, dict[str, Any]]] = [
        ("no eigenvalue counts", {"spectrum": "off"}),
        ("the default step solver", {"step_solver": "default"}),
        ("the matrix-free Hessian", MATRIX_FREE),
        ("Müller, matrix-free", MATRIX_FREE | {"functional": "muller", "guess": "auto"}),
    ]
    if isinstance(system, gto.Mole):
        candidates[3:3] = [
            (f"{COMMON_BASES[name]}, matrix-free", MATRIX_FREE | {"basis": name})
            for name in _SMALLER_BASES
        ]
    found = []
    now = plan(system, settings).seconds
    for label, changes in candidates:
        with suppress(InputError):
            values = {name: value for name, value in changes.items() if name != "basis"}
            changed = _in_basis(system, changes["basis"]) if "basis" in changes else system
            seconds = plan(changed, settings.replace(**values)).seconds
            if seconds < now / 3:
                found.append(Shortcut(label, _differences(changes, settings), seconds))
                if seconds < LONG_RUN:
                    return found[-1]
    return found[0] if found else None


def _differences(changes: dict[str, Any], settings: Settings) -> dict[str, Any]:
    return {
        name: value for name, value in changes.items() if getattr(settings, name, None) != value
    }


def _in_basis(mol: gto.Mole, basis: str) -> System:
    rows = [
        f"{symbol} {x} {y} {z}"
        for symbol, (x, y, z) in zip(mol.elements, mol.atom_coords(), strict=True)
    ]
    return read_system("\n".join(rows), basis, int(mol.charge), "bohr", abs(mol.spin) + 1).system
