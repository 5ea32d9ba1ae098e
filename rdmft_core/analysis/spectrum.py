"""Negative eigenvalues of a Hessian, by block."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import registry
from ..coordinates.base import Point
from ..coordinates.ebi import in_paper_coordinates
from ..hessians.base import HessianModel
from ..hessians.dense import lifted
from ..numerics.arrays import Matrix
from ..registry import Choice, Feature, Registry
from ..runtime.progress import phase
from .inertia import negative_counts

# The flat tails of erf leave eigenvalues near ±1e-8 even at a minimum.
NEGATIVE = -1e-6


@dataclass(frozen=True)
class NegativeEigenvalues:
    """Counts below −1e-6. `coupling` is the total less those of the two diagonal blocks."""

    occupation: int
    orbital: int
    coupling: int
    total: int


def count_negative(hessian: Matrix, size: int) -> NegativeEigenvalues:
    """The counts of a Hessian whose first `size` variables are occupations. It is altered."""
    occupation = int(np.sum(np.linalg.eigvalsh(hessian[:size, :size]) < NEGATIVE))
    hessian[np.diag_indices_from(hessian)] -= NEGATIVE
    orbital, total = negative_counts(hessian, size)
    return NegativeEigenvalues(occupation, orbital, total - occupation - orbital, total)


def counts_at(point: Point, model: HessianModel[Any] | None = None) -> NegativeEigenvalues:
    """For a model's matrix, or else for the exact Hessian, in the paper's coordinates."""
    with phase("counting negative eigenvalues"):
        point = in_paper_coordinates(point)
        hessian = model.matrix(point) if model else point.hessian()
        return count_negative(lifted(point, hessian), point.size)


# From the solver's model, the one to count with: None for the exact Hessian.
CountedModel = Callable[[HessianModel[Any]], HessianModel[Any] | None]
SPECTRA: Registry[CountedModel] = registry.SPECTRA
SPECTRA.add(
    Choice("off", "Off", "Nothing is counted."),
    Choice(
        "exact",
        "Exact Hessian",
        "Counts for the exact Hessian, whichever mode runs.",
        lambda model: None,
    ),
    Choice(
        "model",
        "Model Hessian",
        "Counts for the approximation that the solver uses.",
        lambda model: model,
        needs=(Feature.MODELLED,),
    ),
)
