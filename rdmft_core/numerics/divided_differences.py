"""Divided differences that stay accurate as two arguments meet."""

from collections.abc import Callable

import numpy as np

from .arrays import Array, Vector

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


def close_pairs(angles: Vector, tolerance: float) -> Array:
    """Pairs too close to subtract. Relative, since n^α varies on the scale of n itself."""
    gaps = abs(np.subtract.outer(angles, angles))
    return gaps <= tolerance * np.maximum.outer(angles, angles) + 1e-10


def divided_differences(
    functions: Callable[[Array], tuple[Array, Array, Array]], angles: Vector
) -> tuple[Array, Array]:
    """g[θᵢ, θₖ] and g[θᵢ, θᵢ, θₖ] for each g. `functions` gives rows of g, g′ and g″.

    For close pairs they are the integrals of g′ and t g″ from θₖ (t = 0) to θᵢ (t = 1).
    """
    values, slopes, _ = functions(angles)
    close = close_pairs(angles, 1e-2)
    gaps = np.where(close, 1.0, np.subtract.outer(angles, angles))
    first = (values[:, :, None] - values[:, None, :]) / gaps
    second = (slopes[:, :, None] - first) / gaps
    i, k = np.nonzero(close)
    _, slopes, curvatures = functions(angles[k, None] + np.outer(angles[i] - angles[k], _NODES))
    first[:, i, k] = slopes @ _WEIGHTS
    second[:, i, k] = curvatures @ (_WEIGHTS * _NODES)
    return first, second
