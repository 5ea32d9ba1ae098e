"""Singlet excitation energies and oscillator strengths after a pair functional."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pyscf import gto

from ..errors import InputError, ignoring_errors, quoted, warn
from ..numerics.arrays import Array, Matrix, Vector, pair_count
from ..result import Result
from ..runtime import threads
from ..runtime.arguments import checks_arguments
from ..runtime.display import Plotted
from ..runtime.machine import check_memory
from ..settings import Settings
from ..system.hamiltonian import Hamiltonian, System
from ..system.spin import spin_name
from .erpa import ERPA, Roots, has_broken_pair
from .follow_ups import FollowUp, Table, add_follow_up, gap_unit
from .full_ci import fci_is_affordable, fci_singlets
from .pair_minimum import check_pairs, pair_minimum

# Basis functions at which each takes a few minutes, and matrices of the Hessian's size it holds.
_MOST_FUNCTIONS = {"erpa0": 120, "erpa1": 120, "erpa2": 75}
_MATRICES = {"erpa0": 16, "erpa1": 16, "erpa2": 50}
_FCI_WORK = 2e8  # Ten states then take a few seconds.
# Of `Roots.purity`, from benchmarks/excitations.py: true states have about 0.9, and artefacts 0.1.
_DOUBTFUL, _ARTEFACT = 0.6, 0.25
_CARRIES_A_STATE = 0.3  # A root with this much of a single excitation stands for it, pure or not.
_DEGENERATE = 1e-6  # Eh.
_INSTANT = 28  # Functions. Beyond, one diagonalisation outlasts a Stop.


@dataclass(frozen=True, eq=False)
class Excitations(Plotted):
    """Singlet excitations, in Eh.

    Attributes:
        energies: The lowest real and positive roots, ascending.
        oscillator_strengths: Theirs, in the length gauge. None for a model, which has no dipole.
        unstable: All complex and negative roots, the smallest first. They are no excitations.
        spurious: Roots that are zero, and were ruled out before the solve: one for each free
            rotation of the orbitals, and in ERPA2 one for each pair, whose number of electrons it
            would change.
        has_broken_pair: Whether a strong and a weak orbital of one pair are equally occupied.
        fci: The exact ones, if they were asked for and are affordable.
        doubtful: For each of `energies`, whether it may be off by several eV. `doubt` says why.
        artefacts: Real roots below the last of `energies` that are no states: they only rearrange
            the weak orbitals.
        complete_below: An estimate of where the double excitations begin that the method lacks
            or misplaces.
    """

    method: str
    energies: Vector
    oscillator_strengths: Vector | None
    unstable: Vector
    spurious: Vector
    has_broken_pair: bool = False
    fci: "Excitations | None" = None
    doubtful: Vector = field(default_factory=lambda: np.zeros(0, dtype=bool))
    artefacts: Vector = field(default_factory=lambda: np.zeros(0))
    complete_below: float = math.inf

    def __post_init__(self) -> None:
        if not len(self.doubtful):
            object.__setattr__(self, "doubtful", np.zeros(len(self.energies), dtype=bool))

    @property
    def unit(self) -> tuple[str, float]:
        """That in which they are shown, and how many of it make an Eh."""
        return gap_unit(is_model=self.oscillator_strengths is None)

    def __repr__(self) -> str:
        unit, factor = self.unit
        lowest = f" from {factor * self.energies[0]:.3f} {unit}" if len(self.energies) else ""
        doubtful = f", {self.doubtful.sum()} of them doubtful" if self.doubtful.any() else ""
        unstable = f", and {len(self.unstable)} unstable roots" if len(self.unstable) else ""
        found = f"{len(self.energies)} by {self.method.upper()}"
        return f"<Excitations: {found}{lowest}{doubtful}{unstable}>"

    @property
    def doubt(self) -> str:
        """Why some are `doubtful`. Empty if none is."""
        if self.has_broken_pair:
            return "A bond is fully broken, so states that excite it are missing or wrong."
        words = []
        is_beyond = self.energies > self.complete_below
        if rows := ", ".join(str(row + 1) for row in np.flatnonzero(self.doubtful & ~is_beyond)):
            words.append(f"Mixed with a soft rotation, and perhaps several eV off: singlet {rows}.")
        if is_beyond.any():
            words.append(
                f"From singlet {is_beyond.argmax() + 1} on, the list is doubtful: double "
                f"excitations that {self.method.upper()} lacks or misplaces may lie as low."
            )
        return " ".join(words)

    @property
    def note(self) -> str:
        unit, factor = self.unit
        words = [self.doubt] if self.doubt else []
        for roots, what in (
            (self.unstable, "Complex or negative roots, which are no excitations"),
            (self.artefacts, "Roots that only rearrange weak orbitals, and are left out"),
        ):
            if len(roots):
                shown = ", ".join(_written(factor * root) for root in roots[:3])
                words.append(f"{what}: {len(roots)}, beginning with {shown} {unit}.")
        if len(self.spurious):
            words.append(f"Zero roots ruled out as spurious: {len(self.spurious)}.")
        if self.fci:
            words.append("Rows are in order of energy, so a row need not be one state.")
        return " ".join(words)

    def table(self) -> Table:
        unit, factor = self.unit
        marks = np.where(self.doubtful, " (doubtful)", "")
        columns = [["Singlet", *(f"{number}{mark}" for number, mark in enumerate(marks, 1))]]
        for found in filter(None, (self, self.fci)):
            name = found.method.upper()
            columns.append([f"{name} ({unit})", *(f"{factor * x:.4f}" for x in found.energies)])
            if found.oscillator_strengths is not None:
                columns.append([f"{name} f", *(f"{f:.4f}" for f in found.oscillator_strengths)])
        count = len(columns[0])
        return [[(column + ["–"] * count)[row] for column in columns] for row in range(count)]

    def to_dict(self) -> dict[str, Any]:
        strengths = self.oscillator_strengths
        return {
            "method": self.method,
            "energies": self.energies.tolist(),
            "oscillator_strengths": None if strengths is None else strengths.tolist(),
            "unstable": np.c_[self.unstable.real, self.unstable.imag].tolist(),
            "spurious": np.c_[self.spurious.real, self.spurious.imag].tolist(),
            "doubtful": self.doubtful.tolist(),
            "artefacts": self.artefacts.tolist(),
            "note": self.note,
            "fci": self.fci and self.fci.to_dict(),
        }


def _written(root: complex) -> str:
    parts = (
        f"{root.real:.3g}" if root.real else "",
        f"±{abs(root.imag):.3g}i" if root.imag else "",
    )
    return " ".join(filter(None, parts))


@checks_arguments
def excitations(
    result: Result,
    method: str = "erpa2",
    roots: int = 10,
    *,
    hamiltonian: Hamiltonian | None = None,
    with_fci: bool = False,
) -> Excitations:
    """The lowest `roots` singlet excitations of a closed shell, after a pair functional.

    `method` is "erpa0", "erpa1" or "erpa2". Only the last has double excitations. The answer has
    `.energies` in Eh, `.oscillator_strengths`, and `.unstable` for complex and negative roots.
    `with_fci` adds `.fci`, where that takes only seconds. Roots that cannot be trusted are
    marked in `.doubtful`, and draw a warning.
    """
    found = _excitations(result, method, roots, hamiltonian, with_fci)
    if found.doubt:
        warn(found.doubt)
    return found


def _excitations(
    result: Result, method: str, roots: int, hamiltonian: Hamiltonian | None, with_fci: bool
) -> Excitations:
    if roots < 1:
        raise InputError(f"roots must be 1 or more, not {roots}.")
    check_excitations(result.system, result.settings, method)
    with threads.job():
        point = pair_minimum(result, hamiltonian)
        (orbitals,) = point.rdm.orbitals
        dipoles = None
        if isinstance(result.system, gto.Mole):
            dipoles = orbitals.T @ result.system.intor("int1e_r") @ orbitals
        equations = ERPA(point)
        listed = None if dipoles is None else dipoles[:, *equations.indices]
        solved = equations.roots(method)
        found = _sorted_out(method, solved, roots, listed)
        is_broken, threshold = has_broken_pair(point), equations.complete_below(method)
        if result.system.nelectron > 2:  # Only for two electrons are a pair's own doubles exact.
            threshold = min(threshold, _below_first_double(solved))
        doubtful = found.doubtful | is_broken | (found.energies > threshold)
        found = replace(
            found, has_broken_pair=is_broken, complete_below=threshold, doubtful=doubtful
        )
        hamiltonian = point.functional.hamiltonian
        if with_fci and fci_is_affordable(hamiltonian.size, hamiltonian.electrons, _FCI_WORK):
            with ignoring_errors():
                found = replace(found, fci=_by_fci(hamiltonian, orbitals, roots, dipoles))
        return found


def check_excitations(system: System, settings: Settings, method: str) -> None:
    if method not in _MOST_FUNCTIONS:
        raise InputError(f"method must be erpa0, erpa1 or erpa2, not {quoted(method)}.")
    check_pairs(settings)
    if system.spin:
        state = spin_name(abs(system.spin) + 1)
        raise InputError(f"Excitations are only for a closed shell, and this is a {state}.")
    remedy = "Use a smaller basis" + (", or erpa0." if method == "erpa2" else ".")
    if system.nao > _MOST_FUNCTIONS[method]:
        raise InputError(
            f"{method.upper()} reaches {_MOST_FUNCTIONS[method]} basis functions, "
            f"and this system has {system.nao}. {remedy}"
        )
    needed = 8 * _MATRICES[method] * pair_count(system.nao) ** 2
    check_memory(needed, method.upper(), remedy, settings.max_memory)


def _sorted_out(method: str, roots: Roots, count: int, dipoles: Matrix | None) -> Excitations:
    """Each root is an excitation, an artefact, the mirror image of one, or unstable."""
    energies = roots.energies
    is_real = abs(energies.imag) < _DEGENERATE
    has_a_norm = np.sum(roots.vectors.conj() * roots.duals, axis=0).real > 0
    listed = np.where(is_real, has_a_norm, energies.imag > 0)
    is_stable = is_real & (energies.real > 0)
    unstable = np.where(is_real, energies.real, energies)[listed & ~is_stable]
    is_artefact = (roots.purity < _ARTEFACT) & ~(roots.single_share > _CARRIES_A_STATE)
    order = np.flatnonzero(listed & is_stable & ~is_artefact)
    order = order[np.argsort(energies.real[order])]
    found = energies.real[order]
    strengths = None
    if dipoles is not None:
        levels = np.split(order, 1 + np.flatnonzero(np.diff(found) > _DEGENERATE))[:count]
        moments = np.hstack([dipoles @ _normalised_densities(roots, level) for level in levels])
        strengths = _strengths(found[:count], moments[:, :count])
    unstable = unstable[np.argsort(abs(unstable))]
    artefacts = np.sort(energies.real[listed & is_stable & is_artefact])
    return Excitations(
        method,
        found[:count],
        strengths,
        unstable,
        np.zeros(roots.ruled_out, dtype=complex),
        doubtful=roots.purity[order[:count]] < _DOUBTFUL,
        artefacts=artefacts[artefacts < found[:count].max(initial=0)],
    )


def _below_first_double(roots: Roots) -> float:
    is_state = (roots.purity > _DOUBTFUL) & (roots.energies.real > 0) & (roots.energies.imag == 0)
    doubles = roots.energies.real[is_state & (roots.single_share < 0.5)]
    return float(doubles.min(initial=math.inf) - 10 * _DEGENERATE)


def _normalised_densities(roots: Roots, level: Vector) -> Matrix:
    """The vectors of a degenerate level come neither real nor orthogonal."""
    overlaps = roots.vectors[:, level].conj().T @ roots.duals[:, level]
    values, vectors = np.linalg.eigh((overlaps + overlaps.conj().T) / 2)
    return np.asarray(roots.densities[:, level] @ vectors / np.sqrt(abs(values)))


def _strengths(energies: Vector, moments: Matrix) -> Vector:
    return np.asarray(2 / 3 * energies * (abs(moments) ** 2).sum(axis=0))


def _by_fci(
    hamiltonian: Hamiltonian, orbitals: Matrix, count: int, dipoles: Array | None
) -> Excitations:
    energies, densities = fci_singlets(hamiltonian, orbitals, count)
    strengths = None
    if dipoles is not None:
        strengths = _strengths(energies, np.einsum("xpq,kpq->xk", dipoles, densities))
    return Excitations("fci", energies, strengths, np.empty(0), np.empty(0))


def _usual_method(system: System) -> str:
    return "erpa2" if system.nao <= _MOST_FUNCTIONS["erpa2"] else "erpa0"


add_follow_up(
    FollowUp(
        "excitations",
        "add the lowest singlet excitations of a pair functional, by ERPA2 (ERPA0 if large)",
        lambda result, known: _excitations(result, _usual_method(result.system), 10, known, True),
        lambda result, found: [found.table()],
        lambda found: {"excitations": found.to_dict()},
        on_request=True,
        button=lambda result: f"Excitations ({_usual_method(result.system).upper()})",
        note=lambda found: found.note,
        check=lambda system, settings: check_excitations(system, settings, _usual_method(system)),
        is_stoppable=lambda result: result.system.nao <= _INSTANT,
        position=50,
        plot=Excitations.plot,
    )
)
