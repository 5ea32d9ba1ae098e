"""An earlier result as the start of a new run."""

import numpy as np
from pyscf import gto

from ..density.rdm import OneRDM
from ..errors import InputError
from ..functionals.base import Functional
from ..functionals.pairing import paired
from ..functionals.piris import PNOF5
from ..numerics.arrays import Matrix, matrix_power
from ..optimize.guesses import inside_bounds
from ..result import Result
from ..settings import Settings
from ..system.hamiltonian import Hamiltonian, System
from ..system.identity import fingerprint, formula
from ..system.model import ModelSystem
from ..system.moving import with_positions


def carried_over(start: Result, functional: Functional, settings: Settings) -> OneRDM:
    """The 1-RDM of `start`, made valid for this geometry, basis and functional."""
    if not isinstance(start, Result):
        raise InputError(f"start must be a Result, not a {type(start).__name__}.")
    if not start.started:
        raise InputError("The starting result was stopped before it had any orbitals.")
    hamiltonian = functional.hamiltonian
    basis = hamiltonian.hartree_fock[1]
    overlaps = basis.T @ _cross_overlap(hamiltonian, start.system) @ start.orbitals
    same_problem = start.settings.problem() == settings.problem()
    if overlaps.shape[1] == functional.size:
        left, _, right = np.linalg.svd(overlaps)
        rdm = OneRDM.from_occupations(basis @ left @ right, start.occupations)
        if same_problem and start.slots is not None:
            rdm = rdm.reordered(np.argsort(start.slots))
    else:
        occupations, vectors = np.linalg.eigh((overlaps * start.occupations) @ overlaps.T)
        rdm = OneRDM.from_occupations(basis @ vectors[:, ::-1], occupations[::-1])
        same_problem = False
    if isinstance(functional, PNOF5) and not same_problem:
        return paired(functional, rdm.orbitals)
    # An occupation of exactly 0 or 2 feels no force, and a new problem may want it elsewhere.
    unchanged = fingerprint(start.system) == fingerprint(hamiltonian.system)
    return inside_bounds(rdm, functional, (1e-9 if unchanged else 1e-3) if same_problem else 0.02)


def _cross_overlap(hamiltonian: Hamiltonian, old: System) -> Matrix:
    """Between the new basis functions and the old, with the old ones carried along by the atoms."""
    new = hamiltonian.system
    if isinstance(new, ModelSystem) and isinstance(old, ModelSystem) and new.nao == old.nao:
        return hamiltonian.overlap
    if (
        isinstance(new, ModelSystem)
        or isinstance(old, ModelSystem)
        or (new.elements, new.cart) != (old.elements, old.cart)
    ):
        raise InputError(
            f"The starting result is for {formula(old)}, and this system is {formula(new)}. "
            "They must have the same atoms in the same order."
        )
    moved = with_positions(old, new.atom_coords())
    # Through Löwdin's orthonormal functions, which change least when atoms move.
    carry = matrix_power(moved.intor("int1e_ovlp"), -0.5) @ matrix_power(
        old.intor("int1e_ovlp"), 0.5
    )
    return gto.intor_cross("int1e_ovlp", new, moved) @ carry
