"""Prove derivatives by the order of the Taylor remainder."""

from dataclasses import dataclass

import numpy as np

from ..coordinates.base import Point
from ..numerics.arrays import Vector, norm


@dataclass(frozen=True)
class TaylorOrders:
    """Powers of the step length that the odd and even remainders follow.

    They are 3 and 4 for a right gradient and Hessian, and 1 and 2 for wrong ones.
    """

    gradient: float
    hessian: float

    def __repr__(self) -> str:
        orders = f"gradient {self.gradient:.1f} of 3, Hessian {self.hessian:.1f} of 4"
        return f"<Taylor test {'passed' if self.passed else 'failed'}: {orders}>"

    @property
    def passed(self) -> bool:
        return self.gradient > 2.5 and self.hessian > 3.5


def random_direction(point: Point, seed: int) -> Vector:
    direction = point.allowed(np.random.default_rng(seed).normal(size=len(point.gradient)))
    return direction / norm(direction)


def taylor_orders(point: Point, direction: Vector, image: Vector | None = None) -> TaylorOrders:
    """Along `direction`, for a Hessian that maps it to `image` (default: the point's own product).

    Steps go both ways. The odd and even parts of the remainder then test the gradient and the
    Hessian separately, and no cancellation between two orders can hide or feign an error.
    """
    image = point.product(direction) if image is None else image
    lengths = np.array([0.04, 0.01])
    ahead, behind = (
        np.array([point.moved(sign * t * direction).energy - point.energy for t in lengths])
        for sign in (1, -1)
    )
    odd = abs((ahead - behind) / 2 - lengths * (point.gradient @ direction))
    even = abs((ahead + behind) / 2 - lengths**2 * (direction @ image) / 2)
    first, second = (float(np.log(r[0] / r[1]) / np.log(4)) for r in (odd + 1e-300, even + 1e-300))
    return TaylorOrders(first, second)
