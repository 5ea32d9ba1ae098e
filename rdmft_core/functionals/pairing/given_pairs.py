"""The pairs in a 1-RDM that already obeys the pairing, but does not say which orbitals pair up."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...density.rdm import OneRDM
from ...numerics.arrays import Matrix, Vector
from ...system.hamiltonian import Hamiltonian
from .guess import GUESS_TOL, between, localisation

_OBEYED = 1e-4  # Electrons by which a pair may miss its two.
_EQUAL = 1e-4  # Of occupation angles. A density leaves open how such orbitals are mixed.
_UNCORRELATED = 1e-10  # A pair with so small a hole has no weak orbitals to keep.


def already_paired(hamiltonian: Hamiltonian, rdm: OneRDM) -> OneRDM | None:
    """`rdm`, given most occupied first, in the order of its pairs. None if it has none."""
    constraints = rdm.constraints
    if not constraints.traces:
        return None
    pairs = np.array([trace.members for trace in constraints.traces])
    strong = pairs[:, 0]
    others = np.flatnonzero(constraints.resting == 0)
    if (rdm.occupations[strong] > 2 - _UNCORRELATED).any():
        return None
    factors = hamiltonian.truncated_factors(GUESS_TOL)
    orbitals = rdm.orbitals[0].copy()
    are_equal = abs(np.subtract.outer(rdm.angles[strong], rdm.angles[strong])) < _EQUAL
    among_strong = between(factors, orbitals[:, strong], orbitals[:, strong])
    orbitals[:, strong] @= localisation(among_strong.transpose(1, 0, 2).astype(float), are_equal)

    couplings = between(factors, orbitals[:, strong], orbitals[:, others]).astype(float)
    turn = _parted(couplings.mT @ couplings, rdm.angles[others])
    orbitals[:, others] @= turn
    gains = ((couplings @ turn) ** 2).sum(axis=1) * rdm.roots[others]  # √p K, for each pair.
    # Each pair has a row for each of its weak orbitals.
    _, chosen = linear_sum_assignment(np.repeat(gains, pairs.shape[1] - 1, axis=0), maximize=True)
    order = np.arange(constraints.size)
    order[pairs[:, 1:].ravel()] = others[chosen]
    order[np.setdiff1d(others, pairs)] = np.delete(others, chosen)
    found = OneRDM(constraints, orbitals[None], rdm.angles).reordered(order[None])
    return found.inside_bounds(1e-9) if _obeys_constraints(found) else None


def _obeys_constraints(rdm: OneRDM) -> bool:
    constraints = rdm.constraints
    due = constraints.totals(2 * np.sin(constraints.resting) ** 2)
    return bool(abs(constraints.totals(rdm.occupations) - due).max() < _OBEYED)


def _parted(exchange: Matrix, angles: Vector) -> Matrix:
    """The turn among equal weak orbitals that gives each to one pair.

    They become eigenvectors of the pairs' `exchange` matrices, summed with unequal weights.
    """
    weighted = np.tensordot(np.arange(1, len(exchange) + 1), exchange, 1)
    turn = np.eye(len(angles))
    is_next_level = -np.diff(angles) > _EQUAL * np.minimum(1, 10 * angles[1:])
    for level in np.split(np.arange(len(angles)), 1 + np.flatnonzero(is_next_level)):
        turn[np.ix_(level, level)] = np.linalg.eigh(weighted[np.ix_(level, level)])[1]
    return turn
