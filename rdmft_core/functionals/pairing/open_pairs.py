"""Hops that move occupations, which no turn of the orbitals does.

A pair is *open* when its strong orbital has given a large share to one weak orbital, as in a
broken bond. GNOF's dynamic term fades as a pair opens, so a stretched bond has a closed minimum and
an open one, with a barrier between them.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from ...numerics.arrays import Matrix, Vector
from .guess import SMALLEST_ROOT
from .surrogate import SurrogatePoint

OPEN_HOLE = 0.05  # Beyond it GNOF's dynamic term is off. The strong orbital has n below 1.9.
_OPENED, _CLOSED = 0.3, 0.01  # Holes to start from, each well on its side of the barrier.
_MAY_OPEN = 0.03  # Of `two_level_holes`: lone pairs have 0.004, and N2's π bonds at rest 0.027.
_MOST_PAIRS = 6  # To open or close. Each costs two hops.
_MOST_RECOUPLINGS = 12
# Between a broken bond's two natural orbitals, and one orbital on each of its atoms. Both ways.
_SUM_AND_DIFFERENCE = np.array([[1, 1], [1, -1]]) / 2**0.5


def is_open(point: SurrogatePoint) -> Vector:
    return point.holes > OPEN_HOLE


def occupation_moves(point: SurrogatePoint) -> Iterator[SurrogatePoint]:
    """All that are worth trying from a minimum. Most molecules at rest have none."""
    opened = is_open(point)
    wanted = two_level_holes(point)
    to_open = [
        pair for pair in np.argsort(-wanted) if wanted[pair] > _MAY_OPEN and not opened[pair]
    ]
    to_close = [pair for pair in np.argsort(point.holes) if opened[pair]]
    for pairs, hole in ((to_open, _OPENED), (to_close, _CLOSED)):
        likeliest = pairs[:_MOST_PAIRS]
        together = [likeliest[:count] for count in range(len(likeliest), 1, -1)]
        for chosen in together + [[pair] for pair in likeliest]:
            yield _with_holes(point, chosen, hole)
    yield from itertools.islice(_recouplings(point), _MOST_RECOUPLINGS)


def two_level_holes(point: SurrogatePoint) -> Vector:
    """The hole that each pair would take alone, by CI between its two most occupied orbitals."""
    strong, weak = point.pairs_by_occupation[:, :2].T
    pair = point.surrogate.constraints.groups
    of_other_pairs = (point.coulomb - point.exchange / 2) * np.not_equal.outer(pair, pair)
    when_full = 2 * (point.core + of_other_pairs @ point.occupations) + point.coulomb.diagonal()
    gap = when_full[weak] - when_full[strong]
    coupling = point.exchange[strong, weak] + 1e-12
    return np.asarray(0.5 * (1 - gap / np.hypot(gap, 2 * coupling)))


def _with_holes(point: SurrogatePoint, pairs: list[int], hole: float) -> SurrogatePoint:
    roots = point.roots.copy()
    for strong, *weak in point.pairs_by_occupation[pairs]:
        roots[weak] = np.minimum(roots[weak], hole**0.5)
        roots[[strong, weak[0]]] = (1 - hole) ** 0.5, hole**0.5
    return point.surrogate.at(point.orbitals, np.maximum(roots, SMALLEST_ROOT))


def _broken_bonds(point: SurrogatePoint) -> Matrix:
    """A row for each open pair, with its two most occupied orbitals."""
    return np.asarray(point.pairs_by_occupation[is_open(point), :2])


def _singles(point: SurrogatePoint) -> Vector:
    return np.flatnonzero(point.surrogate.constraints.resting == np.pi / 4)


def _recouplings(point: SurrogatePoint) -> Iterator[SurrogatePoint]:
    """An electron of a broken bond trades partners with one of another, or with an unpaired one."""
    bonds = _broken_bonds(point)
    for first, second in itertools.combinations(bonds, 2):
        for other in second:
            yield _traded(point, first[0], other)
    for own, single in itertools.product(bonds.ravel(), _singles(point)):
        yield _traded(point, own, single)


def traded_at_random(point: SurrogatePoint, generator: Generator) -> SurrogatePoint:
    """An electron of a broken bond trades orbitals with a near one, which may be a lone pair's."""
    bonds = _broken_bonds(point)
    bond = generator.choice(bonds)
    own = generator.choice(bond)
    others = np.setdiff1d(np.r_[point.leaders, bonds.ravel(), _singles(point)], bond)
    if not len(others):
        return point
    on_atoms = point.surrogate.at(_turned_in_bonds(point.orbitals, bonds), point.roots)
    nearness = on_atoms.exchange[own, others] + 1e-3
    return _traded(point, own, generator.choice(others, p=nearness / nearness.sum()))


def _traded(point: SurrogatePoint, first: int, second: int) -> SurrogatePoint:
    """With two orbitals swapped, while each broken bond has one orbital on each of its atoms."""
    bonds = _broken_bonds(point)
    on_atoms = _turned_in_bonds(point.orbitals, bonds)
    on_atoms[:, [first, second]] = on_atoms[:, [second, first]]
    roots = np.maximum(point.roots, SMALLEST_ROOT)
    roots[bonds[np.isin(bonds, (first, second)).any(axis=1)]] = 0.5**0.5
    return point.surrogate.at(_turned_in_bonds(on_atoms, bonds), roots)


def _turned_in_bonds(orbitals: Matrix, bonds: Matrix) -> Matrix:
    turned = orbitals.copy()
    for bond in bonds:
        turned[:, bond] @= _SUM_AND_DIFFERENCE
    return turned
