"""Hops from one pairing towards another. Each changes a few neighbouring pairs."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from ...numerics.arrays import Matrix
from .guess import SMALLEST_ROOT, assign_virtuals, random_turn
from .surrogate import SOFTEST, SurrogatePoint

_BROKEN_HOLE = 0.1  # A pair with more is a broken bond, and a new deal must not close it.


def _neighbours(point: SurrogatePoint, generator: Generator, most: int) -> Matrix:
    """A random pair and others, by their exchange with it. Each row is most occupied first."""
    leaders = point.leaders
    nearness = point.exchange[generator.choice(leaders), leaders]
    order = np.argsort(-nearness * np.exp(generator.normal(size=len(leaders))))
    return np.asarray(point.pairs_by_occupation[order[:most]])


def _dealt(point: SurrogatePoint, generator: Generator, most: int, mixed: bool) -> SurrogatePoint:
    """The virtuals dealt anew, to strong orbitals that may be `mixed` first."""
    surrogate = point.surrogate
    pairs = _neighbours(point, generator, most)
    orbitals, roots = point.orbitals.copy(), point.roots.copy()
    holes = 1 - roots[pairs[:, 0]] ** 2
    is_broken = holes > _BROKEN_HOLE
    if mixed:
        whole = pairs[~is_broken, 0]
        orbitals[:, whole] @= random_turn(generator, len(whole))
    luck = np.exp(generator.normal(0, 0.7 if mixed else 1.5, pairs[:, 1:].size))
    assign_virtuals(
        surrogate.factors,
        surrogate.fock,
        surrogate.constraints,
        pairs,
        orbitals,
        roots,
        luck,
        not mixed,
    )
    for (strong, *weak), hole in zip(pairs[is_broken], holes[is_broken], strict=True):
        roots[[strong, weak[roots[weak].argmax()]]] = (1 - hole) ** 0.5, hole**0.5
    return surrogate.at(orbitals, roots)


def _exchanged(point: SurrogatePoint, generator: Generator) -> SurrogatePoint:
    """Three pairs each trade a lesser orbital for another's, or an empty one, screened by K."""
    constraints = point.surrogate.constraints
    orbitals = point.orbitals.copy()
    roots = point.roots.copy()
    weak = np.setdiff1d(
        np.flatnonzero(constraints.varies | (constraints.resting == 0)), point.leaders
    )
    for pair in _neighbours(point, generator, 3):
        others = np.setdiff1d(weak, pair)
        if len(others):
            appeal = point.exchange[pair[0], others] ** 2 + 1e-20
            given = pair[-min(generator.geometric(0.6), len(pair) - 1)]
            both = [given, generator.choice(others, p=appeal / appeal.sum())]
            orbitals[:, both] = orbitals[:, both[::-1]]
            roots[both] /= 2
    return point.surrogate.at(orbitals, np.maximum(roots, SMALLEST_ROOT))


def _kicked(point: SurrogatePoint, generator: Generator, strength: float) -> SurrogatePoint:
    """Each rotation by an angle that costs about the same energy, so the soft ones go far."""
    constraints = point.surrogate.constraints
    size = len(point.roots)
    turns = constraints.rotations
    among = ~constraints.varies
    among[_neighbours(point, generator, 8)] = True
    angles = np.minimum(strength / np.sqrt(point.diagonal[size:].clip(SOFTEST)), 1)
    angles *= generator.normal(size=turns.count) * (among[turns.rows] & among[turns.columns])
    orbitals = point.orbitals @ turns.exponential(angles)[0]
    return point.surrogate.at(orbitals, np.maximum(point.roots, SMALLEST_ROOT))


# Taken in turn. No one kind finds the lowest minimum of every molecule.
MOVES: list[Callable[[SurrogatePoint, Generator], SurrogatePoint]] = [
    partial(_kicked, strength=0.05),
    partial(_dealt, most=8, mixed=True),
    _exchanged,
    partial(_dealt, most=8, mixed=False),
    partial(_kicked, strength=0.08),
    partial(_dealt, most=4, mixed=True),
]
