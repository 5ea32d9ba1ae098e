"""Arrays that carry their first and second derivatives, so a functional is written only once."""

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from ..numerics.arrays import Array, Vector


class Jet:
    """A value of shape S with derivatives of shapes (k, *S) and (k, k, *S) in k variables.

    Second derivatives of shape (0, 0, *S) are not wanted, and cost nothing.
    """

    def __init__(self, value: Array, first: Array, second: Array) -> None:
        self.value = value
        self.first = first
        self.second = second

    @staticmethod
    def of_one_variable(value: Array, first: Array, second: Array) -> "Jet":
        return Jet(value, first[None], second[None, None])

    @staticmethod
    def like(model: "Jet", value: Any) -> "Jet":
        """`value` itself if it is a jet, and else as a constant in the model's variables."""
        if isinstance(value, Jet):
            return value
        ones = (1,) * model.value.ndim
        first, second = (
            np.zeros(part.shape[: part.ndim - len(ones)] + ones)
            for part in (model.first, model.second)
        )
        return Jet(np.asarray(value, dtype=float), first, second)

    def spread(self, shape: tuple[int, ...]) -> "Jet":
        """Broadcast to this shape."""
        leading = (), self.first.shape[:1], self.second.shape[:2]
        parts = zip((self.value, self.first, self.second), leading, strict=True)
        return Jet(*(np.broadcast_to(part, (*front, *shape)) for part, front in parts))

    def _chain(self, value: Array, slope: Array, curvature: Array) -> "Jet":
        if not len(self.second):
            return Jet(value, slope * self.first, self.second)
        outer = self.first[:, None] * self.first[None]
        return Jet(value, slope * self.first, slope * self.second + curvature * outer)

    def __add__(self, other: Any) -> "Jet":
        if isinstance(other, Jet):
            return Jet(
                self.value + other.value, self.first + other.first, self.second + other.second
            )
        return Jet(self.value + other, self.first, self.second)

    def __mul__(self, other: Any) -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value * other, self.first * other, self.second * other)
        value = self.value * other.value
        first = self.first * other.value + self.value * other.first
        if not len(self.second):
            return Jet(value, first, self.second)
        cross = self.first[:, None] * other.first[None]
        return Jet(
            value,
            first,
            self.second * other.value + self.value * other.second + cross + cross.swapaxes(0, 1),
        )

    def __pow__(self, power: Any) -> "Jet":
        if isinstance(power, Jet):
            logarithm: Jet = self.__array_ufunc__(np.log, "__call__", self)
            return (power * logarithm).exp()
        x = self.value
        return self._chain(
            x**power, power * x ** (power - 1), power * (power - 1) * x ** (power - 2)
        )

    def exp(self) -> "Jet":
        value = np.exp(self.value)
        return self._chain(value, value, value)

    def __neg__(self) -> "Jet":
        return self * -1.0

    def __sub__(self, other: Any) -> "Jet":
        return self.__add__(other * -1.0)

    def __rsub__(self, other: Any) -> "Jet":
        return (-self).__add__(other)

    def __truediv__(self, other: Any) -> "Jet":
        return self.__mul__(other**-1.0)

    def __rtruediv__(self, other: Any) -> "Jet":
        return (self**-1.0).__mul__(other)

    def __rpow__(self, base: float) -> "Jet":
        return self.__mul__(np.log(base)).exp()

    __radd__, __rmul__ = __add__, __mul__

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> "Jet":
        if function is not np.where or isinstance(inputs[0], Jet):
            raise TypeError(f"np.{function.__name__} cannot be differentiated here")
        holds, chosen, other = inputs[0], *(Jet.like(self, value) for value in inputs[1:])
        return Jet(
            np.where(holds, chosen.value, other.value),
            np.where(holds, chosen.first, other.first),
            np.where(holds, chosen.second, other.second),
        )

    def _compared(self, other: object) -> NoReturn:
        raise TypeError("a comparison of occupations cannot be differentiated")

    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _compared

    def __array_ufunc__(self, function: Any, method: str, *inputs: Any, **options: Any) -> Any:
        """NumPy's and SciPy's functions of a jet, and the arithmetic of an array with one."""
        name = function.__name__
        if method != "__call__":
            raise TypeError(f"np.{name}.{method} cannot be differentiated here")
        if name in _ARITHMETIC:
            if inputs[0] is self:
                return getattr(self, f"__{_ARITHMETIC[name]}__")(*inputs[1:])
            return getattr(self, f"__r{_ARITHMETIC[name]}__")(inputs[0])
        if name in _POWERS:
            return self ** _POWERS[name]
        if name not in _DERIVATIVES:
            known = ", ".join(["sqrt", *_DERIVATIVES])
            raise TypeError(f"{name} cannot be differentiated here. These can: {known}")
        value = function(self.value)
        return self._chain(value, *_DERIVATIVES[name](self.value, value))


def _gaussian(x: Array) -> Array:
    return np.asarray(2 / np.sqrt(np.pi) * np.exp(-(x**2)))


_ARITHMETIC = {
    "add": "add",
    "subtract": "sub",
    "multiply": "mul",
    "divide": "truediv",
    "power": "pow",
    "negative": "neg",
}
_POWERS = {"sqrt": 0.5, "square": 2}
# f′ and f″, from x and f.
_DERIVATIVES: dict[str, Callable[[Array, Array], tuple[Array, Array]]] = {
    "exp": lambda x, f: (f, f),
    "log": lambda x, f: (1 / x, -1 / x**2),
    "sin": lambda x, f: (np.cos(x), -f),
    "cos": lambda x, f: (-np.sin(x), -f),
    "tanh": lambda x, f: (1 / np.cosh(x) ** 2, -2 * f / np.cosh(x) ** 2),
    "arctan": lambda x, f: (1 / (1 + x**2), -2 * x / (1 + x**2) ** 2),
    "erf": lambda x, f: (_gaussian(x), -2 * x * _gaussian(x)),
    "erfc": lambda x, f: (-_gaussian(x), 2 * x * _gaussian(x)),
    "expit": lambda x, f: (f * (1 - f), f * (1 - f) * (1 - 2 * f)),
}


class Occupation(Jet):
    """An occupation per spin, in [0, 1], that knows √n and √(1 − n).

    So `n**p` and `(1 - n)**p` lose no precision next to empty or full orbitals.
    """

    def __init__(self, root: Jet, hole_root: Jet) -> None:
        square = root * root
        super().__init__(square.value, square.first, square.second)
        self.root = root
        self.hole_root = hole_root

    @classmethod
    def in_angles(cls, angles: Array) -> "Occupation":
        """Differentiated with respect to θ, where n = sin²θ."""
        sine, cosine = _sine_and_cosine(angles)
        return cls(
            Jet.of_one_variable(sine, cosine, -sine), Jet.of_one_variable(cosine, -sine, -cosine)
        )

    @classmethod
    def in_roots(cls, angles: Array) -> "Occupation":
        """Differentiated with respect to √n."""
        sine, cosine = _sine_and_cosine(angles)
        return cls(
            Jet.of_one_variable(sine, np.ones_like(sine), np.zeros_like(sine)),
            Jet.of_one_variable(cosine, -sine / cosine, -1 / cosine**3),
        )

    def __pow__(self, power: Any) -> Jet:
        return self.root if np.isscalar(power) and power == 0.5 else self.root ** (2 * power)

    def __rsub__(self, other: Any) -> Jet:
        if np.isscalar(other) and other == 1:
            return Occupation(self.hole_root, self.root)
        return super().__rsub__(other)


def _sine_and_cosine(angles: Array) -> tuple[Vector, Vector]:
    """Kept off zero, where negative powers appear in the derivatives."""
    return np.maximum(np.sin(angles), 1e-30), np.maximum(np.cos(angles), 1e-30)
