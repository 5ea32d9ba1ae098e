"""Dissociation curves: one bond stretched, each point started from the last."""

import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from pyscf import gto
from pyscf.data import nist
from scipy.sparse.csgraph import connected_components

from .. import threads
from ..arrays import matrix_power, norm
from ..errors import Cancelled, InputError, spared
from ..planning import plan
from ..progress import Watch, checkpoint, watching
from ..properties.full_ci import fci_energy, fci_is_affordable
from ..result import Result
from ..settings import Settings
from ..solve import solve
from ..system.checks import check_system
from ..system.geometry import Geometry, bond_ratios, check_positions
from ..system.hamiltonian import Hamiltonian, System
from ..system.moving import with_positions
from .labels import differing, labels, traits

if TYPE_CHECKING:
    import pandas

MAX_POINTS = 200
_FCI_WORK = 1.5e9  # A second or two a point.


@dataclass(frozen=True)
class ScanPoint:
    distance: float  # Å
    results: dict[str, Result]  # By the label of the settings.
    others: dict[str, float]  # RHF and FCI, where they are affordable and converge.


@dataclass
class Scan:
    points: list[ScanPoint] = field(default_factory=list)

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each distance and method."""
        import pandas

        rows = []
        for point in self.points:
            rows += [
                (point.distance, name, r.energy, r.converged) for name, r in point.results.items()
            ]
            rows += [(point.distance, name, energy, True) for name, energy in point.others.items()]
        return pandas.DataFrame(rows, columns=["distance", "method", "energy", "converged"])


def stretched(mol: System, atoms: tuple[int, int], distance: float) -> gto.Mole:
    """`mol` with two atoms, counted from 1, `distance` Å apart. The second takes its side along."""
    if not isinstance(mol, gto.Mole) or mol.natm < 2:
        raise InputError("A bond scan needs a molecule with two atoms or more.")
    first, second = (atom - 1 for atom in atoms)
    if first == second or not (0 <= first < mol.natm and 0 <= second < mol.natm):
        raise InputError(f"A bond needs two different atoms from 1 to {mol.natm}, not {atoms}.")
    if not 0.2 <= distance <= 100:
        raise InputError(f"A bond length must be from 0.2 to 100 Å, not {distance:g}.")
    symbols, positions = tuple(mol.elements), mol.atom_coords() * nist.BOHR
    bonded = bond_ratios(symbols, positions) < 1.3
    bonded[first, second] = bonded[second, first] = False
    sides = connected_components(bonded)[1]
    moving = [second] if sides[first] == sides[second] else np.flatnonzero(sides == sides[second])
    bond = positions[second] - positions[first]
    positions[moving] += (distance / norm(bond) - 1) * bond
    check_positions(Geometry(symbols, positions), "angstrom")
    return with_positions(mol, positions / nist.BOHR)


def scan_distances(shortest: float, longest: float, count: int) -> list[float]:
    """Spaced geometrically, so that they are densest around the minimum."""
    if not (2 <= count <= MAX_POINTS and 0 < shortest < longest < np.inf):
        raise InputError(
            f"A scan needs 2 to {MAX_POINTS} points, from a shorter length to a longer."
        )
    return np.geomspace(shortest, longest, count).round(4).tolist()


def bond_scan(
    mol: System,
    distances: Iterable[float],
    settings: Settings | Sequence[Settings] | None = None,
    *,
    atoms: tuple[int, int] = (1, 2),
    callback: Callable[[ScanPoint], object] | None = None,
    cancel: threading.Event | None = None,
) -> Scan:
    """A curve for each of `settings`, beside RHF and (if quick) FCI. Distances are in Å."""
    check_system(mol)
    methods = [settings] if isinstance(settings, Settings) else list(settings or [Settings()])
    described = [traits(method) for method in methods]
    names = labels(described) if differing(described) else [methods[0].functional] * len(methods)
    geometries = [(float(distance), stretched(mol, atoms, distance)) for distance in distances]
    scan, orthonormal_density = Scan(), None
    with suppress(Cancelled), watching(Watch((cancel or threading.Event()).is_set)):
        for distance, geometry in geometries:
            hamiltonian = Hamiltonian.of(geometry, plan(geometry, methods[0]).cholesky_tol)
            last = scan.points[-1].results if scan.points else {}
            results = {
                name: solve(hamiltonian, method, start=last.get(name))
                for name, method in zip(names, methods, strict=True)
            }
            checkpoint()
            root, inverse = (matrix_power(hamiltonian.overlap, power) for power in (0.5, -0.5))
            start = None if orthonormal_density is None else inverse @ orthonormal_density @ inverse
            mean_field = hamiltonian.restricted_hartree_fock(start)
            orthonormal_density = root @ mean_field.make_rdm1() @ root
            others = {"RHF": float(mean_field.e_tot) if mean_field.converged else None}
            if fci_is_affordable(geometry.nao, hamiltonian.pairs, _FCI_WORK):
                with threads.job(), spared():
                    others["FCI"] = fci_energy(hamiltonian, mean_field.mo_coeff)
            scan.points.append(
                ScanPoint(distance, results, {k: v for k, v in others.items() if v is not None})
            )
            if callback:
                callback(scan.points[-1])
    return scan
