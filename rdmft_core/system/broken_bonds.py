"""Starts for UHF on broken bonds: by the spins of the parts, or along an instability of RHF."""

import itertools
from collections.abc import Iterator

import numpy as np
from pyscf import gto, lib
from pyscf.data import nist
from scipy.linalg import expm
from scipy.sparse.csgraph import connected_components

from ..numerics.arrays import Array, Matrix, Vector, norm
from ..runtime.progress import raise_if_cancelled
from .geometry import bond_ratios
from .integrals import Integrals
from .spin import ground_state

_BROKEN = 1.5  # Times a usual bond: about where α and β part ways.
_MOST_PARTS = 8  # The ways to line up double with each.
_MOST_BUILDS = 6  # A broken bond shows in two or three. A faint instability may be missed.
_UNSTABLE = -0.03  # Eh. Above it, as in benzene, α and β part too little to make another state.
_SMALLEST_GAP = 0.05  # Eh. It keeps the preconditioner finite.
_ANGLE = 0.5  # Radians: well on the way from the shared orbital to one atom's.


def parts(mol: gto.Mole) -> tuple[int, Vector]:
    """How many parts are left where stretched bonds count as broken, and each atom's part."""
    bonded = bond_ratios(tuple(mol.elements), mol.atom_coords() * nist.BOHR) < _BROKEN
    count, part_of_atom = connected_components(bonded)
    return count, part_of_atom


def spin_flips(mol: gto.Mole) -> Iterator[tuple[int, Vector]]:
    """Each way to reach the molecule's spin from its parts' ground states, taken as neutral.

    It gives 2S with all parts parallel, and the basis functions on which to swap α and β then.
    """
    symbols = np.array(mol.elements)
    count, part_of_atom = parts(mol)
    if not 1 < count <= _MOST_PARTS or mol.charge:
        return
    unpaired = np.zeros(count, dtype=int)
    for part in range(count):
        atoms = part_of_atom == part
        multiplicity = ground_state(tuple(symbols[atoms]), 0)
        unpaired[part] = multiplicity - 1 if multiplicity else mol.atom_charges()[atoms].sum() % 2
    sizes = np.diff(mol.aoslice_by_atom()[:, 2:]).ravel()
    open_parts = np.flatnonzero(unpaired)
    for flips in itertools.product((False, True), repeat=len(open_parts)):
        flipped = open_parts[list(flips)]
        if unpaired.sum() - 2 * unpaired[flipped].sum() == abs(mol.spin):
            yield int(unpaired.sum()), np.isin(part_of_atom, flipped).repeat(sizes)


def spin_polarised_density(
    integrals: Integrals, core: Matrix, orbitals: Matrix, pairs: int
) -> Array | None:
    """Densities of α and β, turned opposite ways along the lowest instability. None if stable.

    The curvature along a rotation X is (ε_a − ε_i) X_ai − Σ [(ij|ab) + (ib|ja)] X_bj.
    """
    if not 0 < pairs < orbitals.shape[1]:
        return None
    # The orbitals may not have converged, so their own levels are found first.
    density = orbitals[:, :pairs] @ orbitals[:, :pairs].T
    coulomb, exchange = integrals.builds(density, [density])
    fock = core + 2 * coulomb - exchange
    lower, occupied = canonical_orbitals(fock, orbitals[:, :pairs])
    upper, virtual = canonical_orbitals(fock, orbitals[:, pairs:])
    gaps = np.subtract.outer(upper, lower)

    def product(flat: Vector) -> Vector:
        raise_if_cancelled()
        rotation = flat.reshape(gaps.shape)
        half = virtual @ rotation @ occupied.T
        exchange = virtual.T @ integrals.exchange(half + half.T) @ occupied
        return np.asarray(gaps * rotation - exchange).ravel()

    # Random, to have a part of every symmetry, and mostly across the smallest gaps.
    diagonal = np.maximum(gaps, _SMALLEST_GAP).ravel()
    start = np.random.default_rng(0).normal(size=gaps.size) / diagonal**4
    _, (curvature,), (direction,) = lib.davidson1(
        lambda vectors: [product(vector) for vector in vectors],
        start / norm(start),
        lambda residual, value, _: residual / diagonal,
        tol=1e-4,
        max_cycle=_MOST_BUILDS,
        verbose=0,
    )
    if curvature >= _UNSTABLE:
        return None
    rotation = direction.reshape(gaps.shape)
    generator = np.zeros((orbitals.shape[1],) * 2)
    generator[pairs:, :pairs] = _ANGLE * rotation / np.linalg.norm(rotation, 2)
    turn = expm(generator - generator.T)
    by_spin = np.hstack([occupied, virtual]) @ np.array([turn, turn.T])[:, :, :pairs]
    return np.asarray(by_spin @ by_spin.mT)


def canonical_orbitals(fock: Matrix, orbitals: Matrix) -> tuple[Vector, Matrix]:
    """Their levels, ascending, and their mixtures in which `fock` is diagonal."""
    levels, turn = np.linalg.eigh(orbitals.T @ fock @ orbitals)
    return levels, orbitals @ turn
