"""The one form in which a functional that is not separable is written, ours and a user's alike.

E = E_nuc + 2 Σ p_i h_ii + Σ_ij (A_ij J_ij − B_ij K_ij) + Σ_i g(p_i),    p = n/2
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..density.constraints import OccupationConstraints
from ..numerics.arrays import Array, Vector

Term = Callable[..., Any]  # It takes the parameters that it names as keywords.


class Orbitals:
    """The `i` or the `j` of a formula: all orbitals, as a column or as a row.

    Attributes:
        p: The occupation per spin.
        index: The orbital's number.
        is_strong: Whether it is among the most occupied of its pair, or of the whole system.
        pair: A number that the orbitals of a pair share. An orbital in no pair has its own.
        pair_hole: 1 less the p of the pair's strong orbital.
        is_paired: False for a frozen orbital, an empty one and a single.
        is_single: Whether it holds an unpaired electron, at p = ½.
    """

    index: Array

    def __init__(self, values: Mapping[str, Any], used: set[str]) -> None:
        self._values = values
        self._used = used

    def __getattr__(self, name: str) -> Any:
        if name not in self._values:
            needs = " Those of a pair need pairs=True." * ("pair" not in self._values)
            raise AttributeError(f"Orbitals have {', '.join(self._values)}, not {name}.{needs}")
        self._used.add(name)
        return self._values[name]

    # As a formula is written on paper. Python's own `i == j` would be a plain False.
    def __eq__(self, other: object) -> Any:
        return self.index == getattr(other, "index", other)

    def __ne__(self, other: object) -> Any:
        return self.index != getattr(other, "index", other)


def facts(constraints: OccupationConstraints, strong: Vector, pairs: bool) -> dict[str, Array]:
    """The attributes of `Orbitals` that are no function of the occupations."""
    found = {"index": np.arange(constraints.size), "is_strong": strong}
    if pairs:
        found |= {"pair": constraints.groups, "is_paired": constraints.varies}
        found["is_single"] = constraints.resting == np.pi / 4
    return found


def hartree(i: Orbitals, j: Orbitals) -> Any:
    return 2 * i.p * j.p


@dataclass(frozen=True)
class Formula:
    exchange: Term  # B, of i and j.
    coulomb: Term = hartree  # A.
    occupation_term: Term | None = None  # g, of p.

    def with_parameters(self, values: Mapping[str, float]) -> "Formula":
        exchange, coulomb = (bound(term, values) for term in (self.exchange, self.coulomb))
        return Formula(
            exchange, coulomb, self.occupation_term and bound(self.occupation_term, values)
        )


def taken_by(term: Term, names: Mapping[str, float]) -> list[str]:
    """Those of these parameters that the function takes."""
    try:
        own = inspect.signature(term).parameters
    except ValueError:  # NumPy's own functions have no signature, and take none.
        return []
    takes_all = any(entry.kind is entry.VAR_KEYWORD for entry in own.values())
    return [name for name in names if takes_all or name in own]


def bound(term: Term, values: Mapping[str, float]) -> Term:
    keywords = {name: values[name] for name in taken_by(term, values)}
    return partial(term, **keywords) if keywords else term
