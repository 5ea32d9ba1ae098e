"""Further starts, from the other states of Hartree-Fock.

The usual guess is made from RHF or ROHF orbitals. For a metal atom or a broken bond those can lie
in the basin of an excited state, and then every functional that is not convex stays there.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.linalg import LinAlgError

from ..density.constraints import OccupationConstraints
from ..density.rdm import OneRDM
from ..functionals.base import Expansion, Functional
from ..functionals.separable import SeparableFunctional
from ..numerics.arrays import Array, Matrix, Vector
from ..optimize.guesses import graded, shaken
from ..optimize.loop import minimise
from ..optimize.state import OptimiserState
from ..runtime.progress import phase
from ..settings import Settings
from ..status import Status
from ..system.broken_bonds import canonical_orbitals, parts
from ..system.hamiltonian import Hamiltonian
from ..system.model import ModelSystem
from .canonical_copy import CanonicalCopy
from .method import Method

_SAME_MINIMUM = 1e-4  # Eh: above the error of a loose UHF, and below any gap between states.
_MOST_STEPS = 30  # For the usual guess to get as low. More would mostly crawl along flat valleys.
_BROKEN = 0.1  # Electrons in an orbital that the restricted state leaves empty.
_FULL = 1.97  # Electrons. Orbitals with more are told apart by their energies.
_LOOSE_INTEGRALS = 1e-6  # Eh.
_BRIEFLY = {"max_iterations": 40, "gradient_tol": 1e-3, "energy_tol": 1e-5}
_NEAR_A_JUMP = 0.01  # Electrons.
_KICK = 0.1  # Radians: enough to leave a saddle within a few steps.
_NEAR_FERMI = 6  # Orbitals on each side, which the kick turns.


@dataclass(frozen=True, eq=False)
class HartreeFockMinimum:
    rdm: OneRDM  # A block for each spin, most occupied first.
    is_usual: bool  # Whether the usual guess leads there.


def lowest_hartree_fock(hamiltonian: Hamiltonian) -> HartreeFockMinimum:
    """The lower of PySCF's UHF from several starts, and of our descent from the usual guess."""
    method = Method.of(Settings(functional="hf"))
    functional = method.functional(hamiltonian.with_rough_integrals())
    constraints = functional.constraints
    with phase("comparing Hartree-Fock states"):
        orbitals = hamiltonian.unrestricted_orbitals[: constraints.blocks]
        rival = functional.at(OneRDM(constraints, orbitals, constraints.resting))
        state = OptimiserState(functional.at(graded(functional, method.settings)), method.settings)
        for _ in range(_MOST_STEPS):
            if state.point.energy < rival.energy + _SAME_MINIMUM:
                found = state.point.expansion.rdm
                return HartreeFockMinimum(found.reordered(found.descending), is_usual=True)
            state.attempt()
    return HartreeFockMinimum(rival.rdm, is_usual=False)


def has_many_states(functional: Functional, settings: Settings) -> bool:
    """A guess that was asked for by name is left as it is."""
    may_vary = bool(functional.constraints.traces)
    return may_vary and not functional.convex and settings.guess == "auto"


def start_at(state: OneRDM, functional: Functional) -> OneRDM:
    """A Hartree-Fock state, most occupied first, as a start for this functional."""
    constraints = functional.constraints
    if constraints.capacity == 1:
        return functional.adopted(state)
    occupations, orbitals = state.summed(functional.hamiltonian.overlap)
    return functional.adopted(
        OneRDM.from_shares(constraints, orbitals[np.newaxis], occupations / 2)
    )


def _may_break_symmetry(hamiltonian: Hamiltonian) -> bool:
    """A quick test. For a closed shell it costs seven Fock builds at most."""
    system = hamiltonian.system
    if not system.spin:
        return bool(hamiltonian.spin_polarised_starts)
    if not isinstance(system, ModelSystem) and parts(system)[0] > 1:
        return True
    return _has_broken_bond(
        _determinant(hamiltonian, hamiltonian.unrestricted_orbitals), hamiltonian
    )


def broken_symmetry_states(hamiltonian: Hamiltonian) -> list[OneRDM]:
    """Each UHF minimum that has a broken bond, the lowest first."""
    with phase("looking for broken-symmetry states"):
        if not _may_break_symmetry(hamiltonian):
            return []
        is_open = hamiltonian.system.spin
        ends = (
            [hamiltonian.unrestricted_orbitals] if is_open else hamiltonian.broken_symmetry_orbitals
        )
        generator = np.random.default_rng(0)
        minima = [_off_any_saddle(hamiltonian, orbitals, generator) for orbitals in ends]
    states: dict[float, OneRDM] = {}
    for energy, rdm in sorted(minima, key=lambda minimum: minimum[0]):
        is_new = all(energy > known + _SAME_MINIMUM for known in states)
        if is_new and _has_broken_bond(rdm, hamiltonian):
            states[energy] = rdm.reordered(rdm.descending)
    return list(states.values())


def broken_symmetry_descent(
    functional: Functional, method: Method
) -> tuple[Expansion | None, Status]:
    """Where a short descent from the lowest such state ends, and how.

    It takes our fastest method, whatever the run's own: it only has to rank two minima.
    """
    with phase("trying a broken-symmetry start"), suppress(FloatingPointError, LinAlgError):
        if not _may_break_symmetry(functional.hamiltonian):
            return None, Status.STOPPED
        copy = CanonicalCopy(functional.hamiltonian, _LOOSE_INTEGRALS)
        for lowest in broken_symmetry_states(copy.hamiltonian):
            modelled = method.functional(copy.hamiltonian)
            start = shaken(start_at(lowest, modelled), 1)  # Else it keeps the rest of the symmetry.
            settings = Settings(**method.settings.problem(), **_BRIEFLY)
            state = OptimiserState(modelled.at(start), settings)
            status = minimise(state, lambda trial: None, lambda: None)
            near_a_jump = state.point.expansion.distance_to_jump < _NEAR_A_JUMP
            if status is Status.ITERATION_LIMIT and near_a_jump:  # To see whether it ends on it.
                state.refit(settings.replace(max_iterations=200), state.point.expansion)
                status = minimise(state, lambda trial: None, lambda: None)
            end = copy.carried_back(state.point.expansion.rdm, functional.constraints)
            return functional.at(end), status
    return None, Status.STOPPED


def _determinant(hamiltonian: Hamiltonian, orbitals: Array) -> OneRDM:
    constraints = OccupationConstraints.by_spin(hamiltonian.size, hamiltonian.electrons)
    return OneRDM(constraints, orbitals[: constraints.blocks], constraints.resting)


def _has_broken_bond(rdm: OneRDM, hamiltonian: Hamiltonian) -> bool:
    occupations = rdm.summed(hamiltonian.overlap)[0]
    return bool((occupations[hamiltonian.electrons[0] :] > _BROKEN).any())


def _off_any_saddle(
    hamiltonian: Hamiltonian, orbitals: Array, generator: np.random.Generator
) -> tuple[float, OneRDM]:
    """DIIS often ends where an atom's p orbitals point the wrong way. A kicked descent does not."""
    rdm = _determinant(hamiltonian, orbitals)
    constraints = rdm.constraints
    rough = hamiltonian.with_rough_integrals()
    uhf = SeparableFunctional(rough, [lambda n: n], constraints=constraints)
    turns = constraints.rotations
    is_near = abs(np.arange(hamiltonian.size) + 0.5 - hamiltonian.electrons[0]) < _NEAR_FERMI
    are_near = turns.upper(np.array([np.outer(is_near, is_near)] * constraints.blocks))
    kick = turns.exponential(_KICK * generator.normal(size=turns.count) * are_near)
    state = OptimiserState(uhf.at(rdm.turned(kick)), Settings(functional="hf"))
    for _ in range(_MOST_STEPS):
        if state.point.gradient_norm < 1e-4:
            break
        state.attempt()
    lowest = min(uhf.at(rdm), state.point.expansion, key=lambda found: found.energy)
    return lowest.energy, lowest.rdm


def natural_orbitals(rdm: OneRDM, hamiltonian: Hamiltonian) -> tuple[Vector, Matrix]:
    """With the full ones in order of energy, so that a frozen core is the core."""
    occupations, orbitals = rdm.summed(hamiltonian.overlap)
    levels, restricted = hamiltonian.hartree_fock
    projected = hamiltonian.overlap @ restricted
    is_full = occupations > _FULL
    fock = (projected * levels[0]) @ projected.T
    orbitals[:, is_full] = canonical_orbitals(fock, orbitals[:, is_full])[1]
    return occupations, orbitals
