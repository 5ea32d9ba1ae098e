"""Finds out whether a formula is a sum of products, M_ij u(i) v(j) with constant masks M.

The search over pairings evaluates a formula thousands of times. In that form only the u and v
need derivatives, and they are vectors. The formula is run once, on stand-ins that note each step.
"""

import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

# A function of one orbital: a number, a variable's name, or a NumPy function and its arguments.
Factor = float | str | tuple[Any, ...]
Terms = dict[tuple[Factor, Factor], Any]  # The mask, by u and v.
# For short vectors, NumPy takes longer to hand its function to a jet than the jet takes to do it.
_OPERATORS: dict[Any, Any] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.sqrt: lambda value: value**0.5,
}


class Products(NDArrayOperatorsMixin):
    """Raises `TypeError` at a step that leaves this form."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms

    @classmethod
    def variable(cls, name: Factor, side: int) -> "Products":
        """Of i for `side` 0, and of j for 1."""
        return cls({(1.0, name) if side else (name, 1.0): 1.0})

    def __array_ufunc__(self, function: Any, method: str, *inputs: Any) -> "Products":
        operands = [terms_of(value) for value in inputs]
        for side in (0, 1):
            factors = [_alone(terms, side) for terms in operands]
            if None not in factors:
                return Products.variable((function, *factors), side)
        first, last = operands[0], operands[-1]
        if function is np.add:
            return _sum(first, last)
        if function is np.multiply:
            return _product(first, last)
        if function is np.negative:
            return _product(first, terms_of(-1.0))
        if function is np.subtract:
            return _sum(first, _product(last, terms_of(-1.0)).terms)
        if function is np.divide:
            return _product(first, _power(last, -1.0).terms)
        if function is np.sqrt or (function is np.power and np.isscalar(inputs[1])):
            return _power(first, 0.5 if function is np.sqrt else inputs[1])
        raise TypeError(function)

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        if function is not np.where:
            raise TypeError(function)
        holds = np.asarray(inputs[0], dtype=bool)
        chosen, other = (terms_of(value) for value in inputs[1:])
        return _sum(
            _product(chosen, terms_of(holds)).terms, _product(other, terms_of(~holds)).terms
        )


def terms_of(value: Any) -> Terms:
    return value.terms if isinstance(value, Products) else {(1.0, 1.0): np.multiply(1.0, value)}


def _alone(terms: Terms, side: int) -> Factor | None:
    """As one factor, if it is a number or depends only on this side's variables."""
    (factors, mask), *others = terms.items()
    if others or np.ndim(mask) or factors[1 - side] != 1.0:
        return None
    return _times(float(mask), factors[side])


def _times(first: Factor, second: Factor) -> Factor:
    return second if first == 1.0 else first if second == 1.0 else (np.multiply, first, second)


def _sum(*parts: Terms) -> Products:
    terms: Terms = {}
    for part in parts:
        for factors, mask in part.items():
            terms[factors] = terms.get(factors, 0.0) + mask
    return Products(terms)


def _product(first: Terms, second: Terms) -> Products:
    pairs = ((one, other) for one in first.items() for other in second.items())
    return _sum(*({(_times(u, x), _times(v, y)): m * n} for ((u, v), m), ((x, y), n) in pairs))


def _power(terms: Terms, exponent: float) -> Products:
    (factors, mask), *others = terms.items()
    if others:
        raise TypeError("a power of a sum")
    u, v = (factor if factor == 1.0 else (np.power, factor, exponent) for factor in factors)
    return Products({(u, v): mask**exponent})


class Program:
    """Works out these factors, and each part that they share only once."""

    def __init__(self, factors: list[Factor]) -> None:
        self._places: dict[Factor, int] = {}
        self._steps: list[tuple[Any, list[int]]] = []
        self._wanted = [self._place(factor) for factor in factors]

    def _place(self, factor: Factor) -> int:
        if factor not in self._places:
            step, *parts = factor if isinstance(factor, tuple) else [factor]
            places = [self._place(part) for part in parts]
            self._steps.append((_OPERATORS.get(step, step), places))
            self._places[factor] = len(self._steps) - 1
        return self._places[factor]

    def __call__(self, variables: Mapping[Any, Any]) -> list[Any]:
        values: list[Any] = []
        for step, places in self._steps:
            values.append(
                step(*[values[k] for k in places]) if places else variables.get(step, step)
            )
        return [values[place] for place in self._wanted]
