"""How the spins of a molecule's parts can line up, once its bonds are broken."""

import itertools
from collections.abc import Iterator

import numpy as np
from pyscf import gto
from pyscf.data import nist
from scipy.sparse.csgraph import connected_components

from ..numerics.arrays import Vector
from .geometry import bond_ratios
from .spin import ground_state

_BROKEN = 1.5  # Times a usual bond: about where α and β part ways.
_MOST_PARTS = 8  # The ways to line up double with each.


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
