"""The guess for pair functionals: localised orbitals, and the virtuals that correlate them."""

import numpy as np

from ...density.constraints import OccupationConstraints
from ...density.rdm import OneRDM
from ...numerics.arrays import Array, Matrix, Vector
from ...runtime.progress import raise_if_cancelled
from ...system.hamiltonian import Hamiltonian
from ...system.integrals.truncated import TruncatedFactors, cast

_SWEEPS = 30  # A bound on the cost: a guess need not be converged.
GUESS_TOL = 1e-4  # Eh, for the integrals.
_ALIKE = 0.25  # Electrons.
SMALLEST_ROOT = 3e-3  # A weak orbital that starts emptier feels too little force.


def paired(
    hamiltonian: Hamiltonian,
    constraints: OccupationConstraints,
    orbitals: Matrix,
    generator: np.random.Generator | None = None,
    occupations: Vector | None = None,
) -> OneRDM:
    """Pair up `orbitals`, of which the doubly occupied come first and then the singles.

    With a `generator`, the occupied orbitals are mixed at random and not localised, and the
    virtuals are dealt by chance too. With their `occupations`, only orbitals that hold about as
    much are mixed, which keeps a broken bond apart from the lone pairs.
    """
    if not constraints.traces:
        return OneRDM(constraints, orbitals[None], constraints.resting)
    density = 2 * (orbitals * np.sin(constraints.resting) ** 2) @ orbitals.T
    coulomb, exchange = hamiltonian.integrals.builds(density, [density])
    fock = hamiltonian.core + coulomb - 0.5 * exchange
    factors = hamiltonian.truncated_factors(GUESS_TOL)

    orbitals = orbitals.copy()
    pairs = np.array([trace.members for trace in constraints.traces])
    strong = orbitals[:, pairs[:, 0]]
    if generator is None:
        held = np.zeros(len(pairs)) if occupations is None else occupations[pairs[:, 0]]
        among = between(factors, strong, strong).transpose(1, 0, 2).astype(float)
        turn = localisation(among, abs(np.subtract.outer(held, held)) <= _ALIKE)
    else:
        turn = random_turn(generator, len(pairs))
    orbitals[:, pairs[:, 0]] = strong @ turn
    roots = np.sin(constraints.resting)
    luck = np.exp(generator.normal(size=pairs[:, 1:].size)) if generator else 1.0
    assign_virtuals(factors, fock, constraints, pairs, orbitals, roots, luck)
    return OneRDM(constraints, orbitals[None], constraints.restored(np.arcsin(roots)))


def with_holes_of(guess: OneRDM, density: Matrix, overlap: Matrix) -> OneRDM:
    """With what a spin-summed `density` puts in each orbital. No weak orbital gets less."""
    constraints = guess.constraints
    projected = overlap @ guess.orbitals[0]
    shares = np.vecdot(projected.T, projected.T @ density) / 2
    shares = np.where(constraints.resting == 0, np.maximum(shares, guess.roots**2), shares)
    shares = shares / constraints.totals(shares)
    return OneRDM(constraints, guess.orbitals, constraints.restored(np.arcsin(shares**0.5)))


def random_turn(generator: np.random.Generator, size: int) -> Matrix:
    return np.linalg.qr(generator.normal(size=(size, size)))[0]


def assign_virtuals(
    factors: TruncatedFactors,
    fock: Matrix,
    constraints: OccupationConstraints,
    pairs: Matrix,
    orbitals: Matrix,
    roots: Vector,
    luck: Vector | float,
    in_turn: bool = False,
) -> None:
    """Give new weak orbitals and roots to `pairs` (rows, strong orbital first), in place.

    From their weak orbitals and the empty ones, each pair asks for the natural orbitals of its
    first-order amplitudes, (ia|ib) / (ε_a + ε_b − 2 ε_i). A wish weighs what it would gain, times
    `luck`. The wishes are met together, by the nearest orthonormal set, or else `in_turn`.
    """
    strong = orbitals[:, pairs[:, 0]]
    weak = pairs[:, 1:]
    pool = np.r_[weak.ravel(), np.flatnonzero((constraints.resting == 0) & ~constraints.varies)]
    levels, turn = np.linalg.eigh(orbitals[:, pool].T @ fock @ orbitals[:, pool])
    virtuals = orbitals[:, pool] @ turn
    own = np.vecdot(strong.T, strong.T @ fock)
    couplings = between(factors, strong, virtuals)
    exchange = couplings.mT @ couplings
    amplitudes = exchange / np.maximum(np.add.outer(levels, levels) - 2 * own[:, None, None], 0.2)

    values, vectors = (part[..., ::-1][..., : weak.shape[1]] for part in np.linalg.eigh(amplitudes))
    gains = abs(values * (vectors * (exchange @ vectors)).sum(axis=1)).ravel() * luck
    wishes = np.hstack(list(vectors))
    if in_turn:
        order = np.argsort(-gains)
        dealt = np.linalg.qr(wishes[:, order], "complete")[0]
        dealt[:, order] = dealt[:, : weak.size].copy()
    else:
        dealt, _, right = np.linalg.svd(wishes * np.sqrt(gains))
        dealt[:, : weak.size] @= right
    given = dealt[:, : weak.size].T.reshape(*weak.shape, -1)
    roots[weak] = np.clip(np.vecdot(given, given @ amplitudes), SMALLEST_ROOT, 0.4)
    roots[pairs[:, 0]] = 1 / np.sqrt(1 + (roots[weak] ** 2).sum(axis=1))
    roots[weak] *= roots[pairs[:, :1]]
    orbitals[:, pool] = virtuals @ dealt


def between(factors: TruncatedFactors, left: Matrix, right: Matrix) -> Array:
    """The factors over two sets of orbitals, indexed [left, k, right]."""
    first = cast(factors.projection @ left).T
    second = cast(factors.projection @ right)
    return np.hstack(factors.mapped(lambda chunk: np.tensordot(first, chunk, 1) @ second))


def localisation(factors: Array, may_mix: Matrix) -> Matrix:
    """The Edmiston-Ruedenberg rotation, by Jacobi sweeps. It needs only the integrals."""
    count = factors.shape[1]
    rotation = np.eye(count)
    for _ in range(_SWEEPS):
        largest = 0.0
        for pair in np.argwhere(np.triu(may_mix, 1)):
            raise_if_cancelled()
            i, j = pair
            half = (factors[:, i, i] - factors[:, j, j]) / 2
            mixed = factors[:, i, j]
            angle = np.arctan2(2 * half @ mixed, half @ half - mixed @ mixed) / 4
            turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
            factors[:, :, pair] @= turn
            factors[:, pair] = turn.T @ factors[:, pair]
            rotation[:, pair] @= turn
            largest = max(largest, abs(angle))
        if largest < 1e-3:
            break
    return rotation
