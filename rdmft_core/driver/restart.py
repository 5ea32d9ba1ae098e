"""An earlier result as the start of a new run."""

import numpy as np
from pyscf import gto

from ..density.rdm import OneRDM
from ..errors import InputError
from ..functionals.base import Functional
from ..functionals.pairing.pairs import Pairing
from ..numerics.arrays import Matrix, Vector, matrix_power
from ..registry import Feature
from ..result import Course, Result
from ..settings import Settings
from ..status import Status
from ..system.hamiltonian import Hamiltonian, System
from ..system.identity import fingerprint, formula
from ..system.model import ModelSystem
from ..system.moving import with_positions

_MOST_EARLIER_RUNS = 8  # Else a loop that always goes on from its last result would keep them all.


def earlier_runs(start: Result | None, system: System) -> tuple[Course, ...] | None:
    """How to make `start` again, or None if that takes more than runs of this system."""
    if start is None:
        return ()
    if start.earlier_runs is None or len(start.earlier_runs) >= _MOST_EARLIER_RUNS:
        return None
    is_ours = bool(start.history) and start.settings.procedure != "objective"
    if is_ours and fingerprint(start.system) == fingerprint(system):
        return (*start.earlier_runs, start.course)
    return None


def start_from_density(mol: gto.Mole, density: object) -> Result:
    """A `start` with no run behind it, from a 1-RDM over atomic orbitals, or those of α and β."""
    matrices = np.asarray(density)
    square = mol.nao, mol.nao
    is_real = matrices.dtype.kind in "fiu" and np.isfinite(matrices).all()
    if not is_real or matrices.shape not in (square, (2, *square)):
        raise InputError(f"dm0 must be a finite real {mol.nao} × {mol.nao} matrix, or two of them.")
    by_spin = matrices[:: -1 if mol.spin < 0 else 1] if matrices.ndim == 3 else [matrices / 2] * 2
    overlap = mol.intor("int1e_ovlp")
    root = matrix_power(overlap, 0.5)
    inverse_root = matrix_power(overlap, -0.5)

    def natural(matrix: Matrix) -> tuple[Vector, Matrix]:
        values, vectors = np.linalg.eigh(root @ matrix @ root)
        return values[..., ::-1].clip(min=0), inverse_root @ vectors[..., ::-1]

    occupations, orbitals = natural(np.sum(by_spin, axis=0))
    resolved = natural(np.array(by_spin))
    return Result(
        np.nan, Status.STOPPED, occupations, orbitals, [], mol, Settings(), spin_resolved=resolved
    )


def carried_over(start: Result, functional: Functional, settings: Settings) -> OneRDM:
    """The 1-RDM of `start`, made valid for this geometry, basis, spin and functional."""
    if not start.started:
        raise InputError("The starting result was stopped before it had any orbitals.")
    hamiltonian, constraints = functional.hamiltonian, functional.constraints
    basis = hamiltonian.hartree_fock[1]
    to_basis = basis.T @ _cross_overlap(hamiltonian, start.system)
    blocks = zip(*start.blocks(constraints), strict=True)
    shares, turns = zip(*(_projected(part, to_basis @ old) for part, old in blocks), strict=True)
    rdm = OneRDM.from_shares(constraints, basis @ np.array(turns), np.array(shares))

    old = start.system
    new = hamiltonian.system
    is_alike = (len(start.occupations), old.nelectron, old.spin) == (
        constraints.width,
        new.nelectron,
        new.spin,
    )
    if not (is_alike and start.history) or start.settings.problem() != settings.problem():
        if is_alike and start.pairing and start.pairing == _pairing(functional, settings):
            return start.in_own_order(rdm).inside_bounds(1e-9)
        return functional.kept(rdm) or functional.adopted(rdm)
    # An orbital that is exactly full or empty feels no force, and may be wanted elsewhere.
    # Not so in a pair, whose energy is linear in a weak orbital's amplitude. There a wide margin
    # would only swamp the weakest, and the run could end in another minimum.
    is_kept = fingerprint(old) == fingerprint(new) or Feature.PAIRS in settings.features()
    return start.in_own_order(rdm).inside_bounds(1e-9 if is_kept else 1e-3)


def _pairing(functional: Functional, settings: Settings) -> Pairing | None:
    if Feature.PAIRS not in settings.features():
        return None
    return Pairing.of(functional.size, functional.hamiltonian.electrons, settings)


def _projected(shares: Vector, overlaps: Matrix) -> tuple[Vector, Matrix]:
    """Occupations and orthonormal orbitals, from the old orbitals' overlaps with the new basis."""
    if overlaps.shape[0] == overlaps.shape[1]:
        left, _, right = np.linalg.svd(overlaps)
        return shares, left @ right
    values, vectors = np.linalg.eigh((overlaps * shares) @ overlaps.T)
    return values[::-1], vectors[:, ::-1]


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
    return np.asarray(gto.intor_cross("int1e_ovlp", new, moved) @ carry)
