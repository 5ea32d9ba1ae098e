"""Nuclear gradients. The energy is stationary in the 1-RDM, so no response is needed."""

from dataclasses import dataclass

import numpy as np
from pyscf import gto, scf

from ..driver.planning import hamiltonian_for
from ..driver.solve import solve
from ..driver.tightening import TIGHT, tightened
from ..errors import InputError, warn
from ..numerics.arrays import Matrix, Vector
from ..properties.follow_ups import FollowUp, Table, add_follow_up
from ..result import Result
from ..runtime import threads
from ..runtime.arguments import checks_arguments
from ..runtime.progress import raise_if_cancelled
from ..settings import Settings
from ..status import Status
from ..system.custom_core import MoleWithCore
from ..system.hamiltonian import Hamiltonian, System
from ..system.identity import atom_labels
from ..system.integrals.derivatives import one_electron_gradient, two_electron_gradient
from .following import continued


@dataclass(frozen=True, eq=False)
class SurfacePoint:
    """The energy surface at one geometry, in atomic units."""

    positions: Matrix
    energy: float
    gradient: Matrix
    dipole: Vector  # About the origin.

    @property
    def force(self) -> float:
        """The largest on any atom."""
        return float(np.linalg.norm(self.gradient, axis=1).max())


@checks_arguments
def nuclear_gradient(result: Result, hamiltonian: Hamiltonian | None = None) -> Matrix:
    """dE/dR in Eh/bohr, with a row for each atom. `hamiltonian` saves computing the integrals."""
    return surface_point(result, hamiltonian).gradient


def with_nuclei(system: System) -> gto.Mole:
    if not isinstance(system, gto.Mole):
        raise InputError("A model Hamiltonian has no nuclei, and so no forces on them.")
    if isinstance(system, MoleWithCore):
        raise InputError(
            "With a core Hamiltonian of your own (get_hcore or energy_nuc) the atoms cannot move, "
            "and there are no forces: its dependence on their positions is not known."
        )
    return system


def check_has_forces(system: System, settings: Settings) -> None:
    with_nuclei(system)
    if settings.integrals == "fitted":
        raise InputError(
            "There are no forces with fitted integrals, as they would lack the fit's own terms. "
            "Use integrals='auto' to relax a molecule or to find its vibrations."
        )


def check_differentiable(result: Result) -> None:
    check_has_forces(result.system, result.settings)
    if result.status is Status.DISCONTINUITY:
        raise InputError(f"The energy has no slope at a discontinuity. {result.message}")
    if not result.converged:
        raise InputError(f"Forces are right only at a converged minimum. {result.message}")


def surface_point(
    result: Result, hamiltonian: Hamiltonian | None = None, gradient_tol: float = TIGHT
) -> SurfacePoint:
    check_differentiable(result)
    mol = result.molecule.copy()  # PySCF moves its origin of 1/r in place.
    if dropped := mol.nao - len(result.occupations):
        warn(
            f"The forces are approximate: the basis is linearly dependent, and the {dropped} "
            "combinations that were dropped change as the atoms move. Use a less diffuse basis.",
        )
    with threads.job():
        at = tightened(result, result.hamiltonian(hamiltonian), gradient_tol)
        result.check_definition(at.energy)
        orbitals = at.rdm.orbitals
        held = at.rdm.constraints.by_block(at.rdm.occupations)
        density = ((orbitals * held[:, None]) @ orbitals.mT).sum(axis=0)
        lagrangian = (orbitals @ at.lagrangian @ orbitals.mT).sum(axis=0)
        gradient = one_electron_gradient(mol, density, (lagrangian + lagrangian.T) / 2)
        gradient += two_electron_gradient(mol, at.pair_density())
        dipole = scf.hf.dip_moment(mol, density, unit="AU", verbose=0)
    return SurfacePoint(mol.atom_coords(), at.energy, gradient, dipole)


def solve_with_forces(
    mol: gto.Mole, settings: Settings, start: Result | None = None, gradient_tol: float = TIGHT
) -> tuple[Result, SurfacePoint | None]:
    """There is no slope unless the run converges. From a `start`, it stays on that branch."""
    check_has_forces(mol, settings)
    hamiltonian = hamiltonian_for(mol, settings)
    result = continued(hamiltonian, settings, start) if start else solve(hamiltonian, settings)
    raise_if_cancelled()
    return result, surface_point(result, hamiltonian, gradient_tol) if result.converged else None


def gradient_table(mol: gto.Mole, gradient: Matrix) -> Table:
    rows = zip(atom_labels(mol), gradient.round(8) + 0.0, strict=True)
    return [["dE/dR (Eh/bohr)", *"xyz"], *([a, *(f"{x:.8f}" for x in row)] for a, row in rows)]


add_follow_up(
    FollowUp(
        "gradient",
        "add dE/dR for each nucleus",
        nuclear_gradient,
        lambda result, gradient: [gradient_table(result.molecule, gradient)],
        lambda gradient: {"gradient": gradient.tolist()},
        on_request=True,  # With no button: on the page, forces are shown by Relax.
        check=check_has_forces,
        position=10,
    )
)
