"""A and B for the search over pairings, with first derivatives only."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...density.jet import Jet, Occupation
from ...errors import ignoring_errors
from ...numerics.arrays import Array, Matrix, Vector
from .pairs import PairFunctional
from .products import Products, Program, terms_of

# A, B, and what gives the slope of Σ (A J − B K) in each root from J and K.
Weights = tuple[Matrix, Matrix, Callable[[Matrix, Matrix], Vector]]


def weights_for(functional: PairFunctional, strong: Vector) -> Callable[[Vector], Weights]:
    """As a function of the roots √p, while these orbitals are the strong ones."""
    with ignoring_errors(), np.errstate(all="raise"):
        return _SumOfProducts(functional, strong)
    return lambda roots: _entry_by_entry(functional, strong, roots)


def in_roots(roots: Array, slot: int = 0, slots: int = 1) -> Occupation:
    """With the first derivative by its root as the variable `slot`, and no second."""
    holes = np.sqrt(np.maximum(1 - roots**2, 1e-15))
    first = np.zeros((slots, *roots.shape))
    first[slot] = 1
    unwanted = np.empty((0, 0, *roots.shape))
    return Occupation(Jet(roots, first, unwanted), Jet(holes, first * (-roots / holes), unwanted))


class _SumOfProducts:
    def __init__(self, functional: PairFunctional, strong: Vector) -> None:
        self._arguments = functional.arguments(strong)
        stand_ins = [Products.variable(name, side) for name in ("p", "leader") for side in (0, 1)]
        i, j = functional.orbitals(strong, *stand_ins)
        of_a, of_b = (
            {factors: mask for factors, mask in terms_of(term(i, j)).items() if np.any(mask)}
            for term in (functional.formula.coulomb, functional.formula.exchange)
        )
        square = (functional.size,) * 2
        self._count = len(of_a)  # The terms of A come first.
        self._masks = np.array(
            [np.broadcast_to(m, square) for m in (*of_a.values(), *of_b.values())]
        )
        factors = list(
            dict.fromkeys([1.0, *(factor for pair in (*of_a, *of_b) for factor in pair)])
        )
        self._program = Program(factors[1:])
        # For u and then for v, the place of each term's factor.
        self._places = np.array([[factors.index(f) for f in pair] for pair in (*of_a, *of_b)]).T

    def __call__(self, roots: Vector) -> Weights:
        arguments = self._arguments
        variables = [in_roots(roots[row], k, len(arguments)) for k, row in enumerate(arguments)]
        jets = self._program(dict(zip(("p", "leader"), variables, strict=False)))
        u, v = np.array([np.ones(len(roots)), *(jet.value for jet in jets)])[self._places]
        terms = self._masks * (u[:, :, None] * v[:, None])
        count = self._count

        def slope(coulomb: Matrix, exchange: Matrix) -> Vector:
            felt = np.concatenate([self._masks[:count] * coulomb, self._masks[count:] * -exchange])
            fields = np.concatenate([(felt @ v[:, :, None])[:, :, 0], (u[:, None] @ felt)[:, 0]])
            firsts = np.array([np.zeros(arguments.shape), *(jet.first for jet in jets)])
            slopes = np.einsum("tp,tsp->sp", fields, firsts[self._places.ravel()])
            return np.bincount(arguments.ravel(), slopes.ravel(), len(roots))

        return terms[:count].sum(axis=0), terms[count:].sum(axis=0), slope


def _entry_by_entry(functional: PairFunctional, strong: Vector, roots: Vector) -> Weights:
    slots = functional.slots(strong)
    variables = [in_roots(roots[index], slot, len(slots)) for slot, index in enumerate(slots)]
    a, b = functional.weights(strong, *variables)

    def slope(coulomb: Matrix, exchange: Matrix) -> Any:
        return functional.by_root(strong, a.first * coulomb - b.first * exchange)

    return a.value, b.value, slope
