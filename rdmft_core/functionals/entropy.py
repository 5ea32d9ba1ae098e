"""Wang and Baerends' i-DMFT: Hartree-Fock's energy, with the entropy as the correlation energy."""

from typing import Any

import numpy as np

from .base import FUNCTIONALS
from .definition import separable


def entropy_term(p: Any, kappa: float, b: float) -> Any:
    """−κS − b, of which each orbital has a share."""
    entropy = -2 * (p * np.log(p) + (1 - p) * np.log(1 - p))
    return -kappa * entropy - b / p.value.shape[-1]


FUNCTIONALS.add(
    separable(
        "i-dmft",
        "i-DMFT",
        "Hartree-Fock with an entropy. Its κ and b must be fitted to the system.",
        "Fᵢⱼ = pᵢpⱼ, + 2κ Σ [p ln p + (1−p) ln(1−p)] − b; p = n/2",
        [lambda p: p],
        entropy_term,
        parameters={"kappa": 0.1, "b": 0.0},
    )
)
