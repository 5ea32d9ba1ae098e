"""The guess for pair functionals: localised orbitals, and the virtuals that correlate them."""

import itertools

import numpy as np

from ..density.filling import Filling
from ..density.rdm import OneRDM
from ..numerics.arrays import Array, Matrix, norm
from ..runtime.progress import checkpoint
from ..system.hamiltonian import Hamiltonian
from ..system.integrals.packed import transformed_chunks

_SWEEPS = 30


def paired(
    hamiltonian: Hamiltonian,
    filling: Filling,
    orbitals: Matrix,
    generator: np.random.Generator | None = None,
) -> OneRDM:
    """Pair up `orbitals`, of which the doubly occupied come first and then the singles.

    With a `generator`, the occupied orbitals are mixed at random and not localised.
    """
    if not filling.traces:
        return OneRDM(filling, orbitals[None], filling.resting)
    occupied, pairs = hamiltonian.electrons
    orbitals, active = orbitals.copy(), slice(pairs - len(filling.traces), pairs)

    def factors() -> Array:
        return np.concatenate(list(transformed_chunks(hamiltonian.factors, orbitals)))

    if generator is None:
        orbitals[:, active] @= _localisation(factors()[:, active, active].copy())
    else:
        orbitals[:, active] @= np.linalg.qr(generator.normal(size=(len(filling.traces),) * 2))[0]

    density = 2 * (orbitals * np.sin(filling.resting) ** 2) @ orbitals.T
    fock = (
        hamiltonian.core
        + hamiltonian.integrals.coulomb(density)
        - 0.5 * hamiltonian.integrals.exchange(density)
    )
    fock, couplings = orbitals.T @ fock @ orbitals, factors()[:, :pairs, occupied:]
    virtuals, free = orbitals[:, occupied:].copy(), np.eye(filling.size - occupied)
    amplitudes = np.sin(filling.resting)
    # Each pair in turn takes the remaining virtual of greatest exchange with its strong orbital.
    for rank in range(1, len(filling.traces[0].members)):
        wishes = []
        for trace in filling.traces:
            overlap = couplings[:, trace.members[0]] @ free
            wishes.append(np.linalg.eigh(overlap.T @ overlap)[1][:, -1])
        left, _, right = np.linalg.svd(np.transpose(wishes))
        chosen, free = free @ left[:, : len(wishes)] @ right, free @ left[:, len(wishes) :]
        for trace, vector in zip(filling.traces, chosen.T, strict=True):
            strong, weak = trace.members[[0, rank]]
            exchange = np.sum((couplings[:, strong] @ vector) ** 2)
            gap = max(vector @ fock[occupied:, occupied:] @ vector - fock[strong, strong], 0.1)
            orbitals[:, weak], amplitudes[weak] = (
                virtuals @ vector,
                np.clip(exchange / (2 * gap), 1e-3, 0.4),
            )
    orbitals[:, filling.size - free.shape[1] :] = virtuals @ free
    angles = filling.resting.copy()
    for trace in filling.traces:
        angles[trace.members] = np.arcsin(
            amplitudes[trace.members] / norm(amplitudes[trace.members])
        )
    return OneRDM(filling, orbitals[None], angles)


def _localisation(factors: Array) -> Matrix:
    """The Edmiston-Ruedenberg rotation, by Jacobi sweeps. It needs only the integrals."""
    count = factors.shape[1]
    rotation = np.eye(count)
    for _ in range(_SWEEPS):
        largest = 0.0
        for pair in map(list, itertools.combinations(range(count), 2)):
            checkpoint()
            i, j = pair
            half, mixed = (factors[:, i, i] - factors[:, j, j]) / 2, factors[:, i, j]
            angle = np.arctan2(2 * half @ mixed, half @ half - mixed @ mixed) / 4
            turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
            factors[:, :, pair] @= turn
            factors[:, pair] = turn.T @ factors[:, pair]
            rotation[:, pair] @= turn
            largest = max(largest, abs(angle))
        if largest < 1e-3:
            break
    return rotation
