"""A functional's energy at a 1-RDM that it did not find itself."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..density.rdm import OneRDM
from ..driver.call_arguments import checked, named_system
from ..driver.method import Method
from ..driver.planning import hamiltonian_for
from ..errors import InputError, warn
from ..functionals.base import Functional
from ..functionals.pairing.pairs import Pairing
from ..numerics.arrays import Array
from ..registry import Feature
from ..result import Result
from ..runtime import threads
from ..runtime.arguments import checks_arguments
from ..settings import Settings
from ..settings.kinds import Role
from ..settings.rules import with_role
from ..system.checks import check_system
from ..system.hamiltonian import Hamiltonian, System
from ..system.identity import fingerprint
from ..system.integrals import Fitting
from .full_ci import FullCI

_SLACK = 1e-6  # Electrons by which a given matrix may break a rule.
_DEGENERATE = 1e-7  # Of occupations.
_NOT_UNIQUE = (
    "This functional's energy depends on how orbitals of equal occupation are mixed, and a 1-RDM "
    "leaves that open."
)


@checks_arguments
def energy_at(
    system: System | Hamiltonian | str,
    density: Any,
    settings: Settings | None = None,
    **values: Any,
) -> float:
    """The functional's energy at a 1-RDM, with no iteration. The keywords are as for `solve`.

    `density` is a result, what `full_ci` gives, or a matrix over atomic orbitals. For an open shell
    a separable functional needs two: those of α and β. A 1-RDM that breaks the functional's
    constraints is refused. Unless one is named, the functional is a result's own, or Müller's.
    """
    system, values = named_system(system, values)
    if isinstance(density, Result) and settings is None and "functional" not in values:
        settings = Settings(**density.settings.problem())
    settings = checked(settings, **values)
    bare = system.system if isinstance(system, Hamiltonian) else system
    check_system(bare)
    resources = {name: getattr(settings, name) for name in with_role(Role.RESOURCES)}
    with threads.job():
        if isinstance(system, Hamiltonian) and system.fitting == Fitting.of(bare, settings):
            known = system
        else:
            known = hamiltonian_for(bare, Settings(**settings.problem() | resources))
        energy, doubt = evaluated(known, density, settings)
    if doubt:
        warn(doubt)
    return energy


def evaluated(hamiltonian: Hamiltonian, density: Any, settings: Settings) -> tuple[float, str]:
    """The energy, and why it cannot be trusted, if it cannot."""
    functional = Method.of(settings).functional(hamiltonian)
    constraints = functional.constraints
    has_pairs = Feature.PAIRS in settings.features()
    if isinstance(density, Result | FullCI):
        if fingerprint(density.system) != fingerprint(hamiltonian.system):
            raise InputError("The density is for another system, geometry or basis.")
        if isinstance(density, FullCI):
            density = density.spin_densities
        elif not density.started:
            raise InputError("This run was stopped before it had any orbitals.")
        elif has_pairs and density.pairing == _pairing(hamiltonian, settings):
            return functional.at(density.rdm(constraints).off_the_bounds()).energy, ""
        elif not has_pairs and constraints.capacity == 2:  # Its own orbitals are taken as they are.
            rdm = OneRDM.from_shares(constraints, *density.blocks(constraints)[::-1])
            return functional.at(rdm.off_the_bounds()).energy, ""
        else:
            orbitals = density.spin_orbitals
            density = (orbitals * density.spin_occupations[:, None]) @ orbitals.mT
    rdm = _natural_orbitals(functional, density)
    rdm = _paired(functional, rdm) if has_pairs else rdm
    energy = functional.at(rdm.off_the_bounds()).energy
    if Feature.SEPARABLE in settings.features():
        return energy, ""
    change = functional.at(_mixed(rdm).off_the_bounds()).energy - energy
    return energy, "" if abs(change) < 1e-7 else _NOT_UNIQUE


def _pairing(hamiltonian: Hamiltonian, settings: Settings) -> Pairing:
    return Pairing.of(hamiltonian.size, hamiltonian.electrons, settings)


def _by_block(functional: Functional, density: ArrayLike) -> Array:
    """One matrix for each of the functional's blocks."""
    system, constraints = functional.hamiltonian.system, functional.constraints
    square = system.nao, system.nao
    try:
        matrices = np.asarray(density)
    except ValueError:
        matrices = np.empty(0)
    is_real = matrices.dtype.kind in "fiu" and np.isfinite(matrices).all()
    if not is_real or matrices.shape not in (square, (2, *square)):
        raise InputError(
            "The density must be a result, what full_ci gives, or one or two finite real "
            f"{system.nao} × {system.nao} matrices over atomic orbitals."
        )
    if abs(matrices - matrices.mT).max() > _SLACK:
        raise InputError("The density is not symmetric.")
    if constraints.capacity == 2:
        return np.asarray(matrices.reshape(-1, *square).sum(axis=0, keepdims=True))
    if matrices.ndim == 2 and constraints.blocks == 2:
        raise InputError("For an open shell this functional needs two matrices: those of α and β.")
    stack = matrices.reshape(-1, *square)
    overlap = functional.hamiltonian.overlap
    return np.array(sorted(stack, key=lambda matrix: -float(np.vdot(matrix, overlap))))


def _natural_orbitals(functional: Functional, density: ArrayLike) -> OneRDM:
    """Most occupied first."""
    hamiltonian, constraints = functional.hamiltonian, functional.constraints
    basis = hamiltonian.hartree_fock[1]
    into = hamiltonian.overlap @ basis
    values, vectors = np.linalg.eigh(into.T @ _by_block(functional, density) @ into)
    due = [sum(hamiltonian.electrons)] if constraints.capacity == 2 else hamiltonian.electrons
    for held, count in zip(values.sum(axis=1), due, strict=False):
        if abs(held - count) > _SLACK:
            spin = " of one spin" * (constraints.capacity == 1)
            raise InputError(f"The density holds {held:.7g} electrons{spin}, and not {count}.")
    if values.min() < -_SLACK or values.max() > constraints.capacity + _SLACK:
        raise InputError(
            f"The density's occupations go from {values.min():.3g} to {values.max():.7g}, and "
            f"must lie between 0 and {constraints.capacity}."
        )
    shares = values[: constraints.blocks, ::-1] / constraints.capacity
    # Round-off of 1e-16 would show as 1e-8 through a square root.
    shares = np.where(abs(shares - shares.round()) < 1e-13, shares.round(), shares)
    return OneRDM.from_shares(constraints, basis @ vectors[: constraints.blocks, :, ::-1], shares)


def _paired(functional: Functional, rdm: OneRDM) -> OneRDM:
    resting = OneRDM(rdm.constraints, rdm.orbitals, rdm.constraints.resting)
    if abs(rdm.occupations - resting.occupations).max() < 1e-10:  # A determinant.
        return resting
    found = functional.kept(rdm)  # It mends small faults, which a start may have but this may not.
    if found and abs(np.sort(found.occupations)[::-1] - rdm.occupations).max() < _SLACK:
        return found
    raise InputError(
        "A pair functional is defined only where the occupations fall into pairs of exactly two "
        "electrons each, and these do not."
    )


def _mixed(rdm: OneRDM) -> OneRDM:
    """The same 1-RDM, with other orbitals where occupations are equal."""
    turns = rdm.constraints.rotations
    are_equal = abs(rdm.occupations[turns.rows] - rdm.occupations[turns.columns]) < _DEGENERATE
    return rdm.turned(
        turns.exponential(are_equal * np.random.default_rng(0).normal(size=turns.count))
    )
