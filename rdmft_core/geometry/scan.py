"""Dissociation curves: one bond stretched, each point started from its neighbours."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
from pyscf import gto
from pyscf.data import nist
from scipy.sparse.csgraph import connected_components

from ..driver.call_arguments import checked, named_system
from ..driver.planning import hamiltonian_for
from ..driver.solve import solve
from ..errors import Cancelled, InputError, ignoring_errors, quoted
from ..numerics.arrays import matrix_power, norm
from ..properties.comparison import mp2_energy, stable_mean_field
from ..properties.full_ci import fci_is_affordable, lowest_state
from ..properties.judgement import at_exact_density
from ..properties.nof_mp2 import nof_mp2
from ..properties.pair_minimum import check_pairs, has_pairs
from ..result import Result
from ..runtime import threads
from ..runtime.arguments import checks_arguments
from ..runtime.interruption import kept_if_interrupted
from ..runtime.progress import ProgressMonitor, monitored_by, raise_if_cancelled, tracked
from ..runtime.progress_bar import progress_bar
from ..settings import Settings
from ..settings.labels import describe, differing, labels, traits
from ..storage.atomic import Autosave, check_writable
from ..storage.system_record import system_record
from ..system.checks import check_system
from ..system.geometry import Geometry, bond_ratios, check_positions
from ..system.hamiltonian import Hamiltonian, System, mean_field_name
from ..system.identity import fingerprint
from ..system.moving import with_positions
from .following import SAME_BRANCH, continued, has_one_minimum, is_better, lower_of, searched
from .forces import with_nuclei
from .scan_file import load_scan
from .scan_points import Scan, ScanPoint

MAX_POINTS = 200
_FCI_WORK = 1.5e9  # A second or two a point.
_JUMP = 0.1  # Electrons. Two pairings of one kind differ by far less.


def stretched(mol: System, atoms: tuple[int, int], distance: float) -> gto.Mole:
    """`mol` with two atoms, counted from 1, `distance` Å apart. The second takes its side along."""
    if not isinstance(mol, gto.Mole) or mol.natm < 2:
        raise InputError("A bond scan needs a molecule with two atoms or more.")
    with_nuclei(mol)
    first, second = (atom - 1 for atom in atoms)
    if first == second or not (0 <= first < mol.natm and 0 <= second < mol.natm):
        raise InputError(f"A bond needs two different atoms from 1 to {mol.natm}, not {atoms}.")
    if not 0.2 <= distance <= 100:
        raise InputError(f"A bond length must be from 0.2 to 100 Å, not {distance:g}.")
    symbols = tuple(mol.elements)
    positions = mol.atom_coords() * nist.BOHR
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
    return [float(distance) for distance in np.geomspace(shortest, longest, count).round(4)]


@checks_arguments
def bond_scan(
    mol: System | str,
    distances: Iterable[float],
    settings: Settings | Sequence[Settings] | None = None,
    *,
    atoms: tuple[int, int] = (1, 2),
    callback: Callable[[ScanPoint], object] | None = None,
    cancel: threading.Event | None = None,
    revised: Callable[[ScanPoint], object] | None = None,
    resume: str | os.PathLike[str] | None = None,
    progress: bool = False,
    mp2: bool = False,
    **values: Any,
) -> Scan:
    """A curve for each of `settings`, beside Hartree-Fock and (if quick) FCI. Distances are in Å.

    `callback` receives each point on the way out. A functional with several minima is searched at
    every point, and then followed back: `revised` receives each point that this changes.
    The file `resume` is written after each point, and the same call goes on from it.
    `mp2` adds MP2, and NOF-MP2 for each pair functional.
    A name and keywords are as for `solve`. The keywords override each of `settings`.

    `atoms` count from 1. The scan has `to_frame()`, `plot()`, `save(path)` and `points`. A point's
    `new_branch` names the methods that change their branch of minima there.
    """
    mol, values = named_system(mol, values)
    check_system(mol)
    methods = [settings] if isinstance(settings, Settings) else list(settings or [Settings()])
    methods = [checked(method, **values) for method in methods]
    if mp2 and not any(map(has_pairs, methods)):
        check_pairs(methods[0])
    described = [traits(method) for method in methods]
    names = labels(described, describe) if differing(described) else [methods[0].functional]
    named: dict[str, Settings] = dict(zip(names, methods, strict=False))
    geometries = [(float(distance), stretched(mol, atoms, distance)) for distance in distances]
    scan = Scan(atoms=(int(atoms[0]), int(atoms[1])))
    if resume is not None:
        system_record(mol)  # Refuses what could not be saved.
        check_writable(Path(resume))
        if os.path.exists(resume):
            scan = _resumed(resume, scan.atoms, geometries, named, mp2)
    scan.is_complete = False
    autosave = Autosave(resume)
    try:
        with (
            suppress(Cancelled),
            monitored_by(ProgressMonitor((cancel or threading.Event()).is_set)),
            progress_bar(progress, "points", len(geometries)) as advance,
            kept_if_interrupted(lambda: scan, "the points so far"),
        ):
            advance(len(scan.points), "")
            for point in _outwards(geometries, named, list(scan.points), mp2):
                scan.points.append(point)
                advance(len(scan.points), f"{point.distance:g} Å")
                autosave(scan.save)
                if callback:
                    callback(point)
            for index, point in _backwards(list(scan.points)):
                point = _with_nof_mp2(point) if mp2 else point
                scan.points[index] = point
                autosave(scan.save)
                if revised:
                    revised(point)
            scan.is_complete = True
            if scan.points:
                autosave(scan.save)
    finally:
        autosave.flush()
    return scan


def _resumed(
    file: str | os.PathLike[str],
    atoms: tuple[int, int],
    geometries: list[tuple[float, gto.Mole]],
    methods: dict[str, Settings],
    mp2: bool,
) -> Scan:
    """The file's scan, if it is the beginning of the one that is asked for."""

    def begins(point: ScanPoint, geometry: gto.Mole) -> bool:
        return point.results.keys() == methods.keys() and all(
            fingerprint(result.system) == fingerprint(geometry)
            and result.settings.effective().to_dict() == methods[name].effective().to_dict()
            for name, result in point.results.items()
        )

    found = load_scan(file)
    is_same = all(map(begins, found.points, (geometry for _, geometry in geometries)))
    is_same &= mp2 == any("MP2" in name for point in found.points for name in point.others)
    if not is_same or found.atoms != atoms or len(found.points) > len(geometries):
        raise InputError(
            f"{quoted(str(file), 200)} holds a scan with another molecule, other distances or "
            "other settings. Name another file."
        )
    return found


def _hamiltonian(geometry: gto.Mole, settings: Settings) -> Hamiltonian:
    return hamiltonian_for(geometry, settings)


def _outwards(
    geometries: list[tuple[float, gto.Mole]],
    methods: dict[str, Settings],
    known: list[ScanPoint],
    mp2: bool,
) -> Iterator[ScanPoint]:
    """The points after those `known`."""
    if len(known) == len(geometries):
        return
    results = known[-1].results if known else {}
    orthonormal_density = None
    for index, (distance, geometry) in enumerate(geometries):
        is_new = index >= len(known)
        if geometry.spin and not is_new:  # Only RHF follows its own curve, which no file keeps.
            continue
        hamiltonian = _hamiltonian(geometry, next(iter(methods.values())))
        if is_new:
            results, new_branch = _next_results(hamiltonian, methods, results)
        raise_if_cancelled()
        root, inverse = (matrix_power(hamiltonian.overlap, power) for power in (0.5, -0.5))
        start = None if orthonormal_density is None else inverse @ orthonormal_density @ inverse
        mean_field = (
            stable_mean_field(hamiltonian) if geometry.spin else hamiltonian.mean_field(start)
        )
        orthonormal_density = root @ mean_field.make_rdm1() @ root
        if not is_new:
            continue
        others = {
            mean_field_name(geometry): float(mean_field.e_tot) if mean_field.converged else None
        }
        if mp2 and mean_field.converged:
            with threads.job(), ignoring_errors():
                others["MP2"] = mp2_energy(mean_field, hamiltonian)
        at_exact = {}
        if fci_is_affordable(geometry.nao, hamiltonian.electrons, _FCI_WORK):
            with threads.job(), ignoring_errors():
                if exact := lowest_state(hamiltonian, mean_field.mo_coeff):
                    others["FCI"] = exact.energy
                    for name, method in methods.items():
                        energy, why_not = at_exact_density(
                            hamiltonian, exact.spin_densities, method
                        )
                        if not why_not:
                            at_exact[name] = energy
        energies = {name: energy for name, energy in others.items() if energy is not None}
        point = ScanPoint(distance, results, energies, new_branch, at_exact)
        yield _with_nof_mp2(point, hamiltonian) if mp2 else point


def _next_results(
    hamiltonian: Hamiltonian, methods: dict[str, Settings], last: dict[str, Result]
) -> tuple[dict[str, Result], frozenset[str]]:
    """Each method's lowest minimum, and the methods for which that does not continue the `last`."""
    if not last:
        return {name: solve(hamiltonian, method) for name, method in methods.items()}, frozenset()
    results = {}
    new_branch = set()
    for name, method in methods.items():
        followed = continued(hamiltonian, method, last[name])
        results[name] = searched(followed, hamiltonian)
        if followed.converged and is_better(results[name], followed):
            new_branch.add(name)
    return results, frozenset(new_branch)


def _with_nof_mp2(point: ScanPoint, hamiltonian: Hamiltonian | None = None) -> ScanPoint:
    """Where a run did not converge, or has no such energy, the curve has a gap."""
    others = dict(point.others)
    paired = {name: result for name, result in point.results.items() if has_pairs(result.settings)}
    for name, result in paired.items():
        label = "NOF-MP2" if len(paired) == 1 else f"NOF-MP2 ({name})"
        others.pop(label, None)
        with ignoring_errors():
            others[label] = nof_mp2(result, hamiltonian).energy
    return replace(point, others=others)


def _backwards(points: list[ScanPoint]) -> Iterator[tuple[int, ScanPoint]]:
    """The points that change, by index: those with a lower minimum, or with other marks."""
    first = points[0].results if points else {}
    names = [name for name, result in first.items() if not has_one_minimum(result)]
    lowered: set[str] = set()
    for index in tracked("following the curve back", range(len(points) - 1)[::-1] if names else []):
        here, beyond = points[index : index + 2]
        outward = next(iter(here.results.values()))
        hamiltonian = _hamiltonian(outward.molecule, outward.settings)
        lower = {}
        new_branch = set(beyond.new_branch)
        for name in names:
            known, start = here.results[name], beyond.results[name]
            found = continued(hamiltonian, known.settings, start)
            raise_if_cancelled()
            if is_better(found, known):
                lower[name] = lower_of(known, found)
                new_branch.discard(name)
            elif known.converged and found.converged:
                is_higher = found.energy > known.energy + SAME_BRANCH
                if is_higher or name in lowered or _jumps(known, start):
                    new_branch.add(name)
        lowered = set(lower)
        if new_branch != beyond.new_branch:
            yield index + 1, replace(beyond, new_branch=frozenset(new_branch))
        if lower:
            points[index] = replace(here, results=here.results | lower)
            yield index, points[index]


def _jumps(before: Result, after: Result) -> bool:
    """Whether a pair opens or closes across a barrier: each kind is then the other's rival.

    Between distant points, a run can roll from one kind to the other both ways.
    """
    if not (before.minima and after.minima):
        return False
    return any(
        rival.open_pairs == other[0].open_pairs != own[0].open_pairs
        and abs(rival.occupations - own[0].occupations).max() > _JUMP
        for own, other in permutations((before.minima, after.minima))
        for rival in own[1:]
    )
