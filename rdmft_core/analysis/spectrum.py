"""Negative eigenvalues of a Hessian, by block."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from .. import threads
from ..arrays import Matrix, Vector
from ..coordinates.base import Point
from ..coordinates.chart import ChartPoint
from ..coordinates.ebi import in_paper_coordinates
from ..hessians.base import DenseQuadratic, HessianModel
from ..hessians.dense import DenseModel, lifted
from ..registry import SPECTRA, Choice

# The flat tails of erf leave eigenvalues near ±1e-8 even at a minimum.
NEGATIVE = -1e-6


@dataclass(frozen=True)
class NegativeEigenvalues:
    """Counts below −1e-6. `coupling` is the total less those of the two diagonal blocks."""

    occupation: int
    orbital: int
    coupling: int
    total: int


def count_negative(quadratic: DenseQuadratic, size: int) -> NegativeEigenvalues:
    """The counts of a Hessian whose first `size` variables are occupations.

    The large orbital block needs no factorisation of its own. Inertia adds over a block and its
    Schur complement, whose inverse is the small occupation corner of the whole inverse.
    """
    values: Vector
    corner: Matrix
    if quadratic.factorised:
        values, vectors = quadratic.eigen
        corner = (vectors[:size] / (values - NEGATIVE)) @ vectors[:size].T
    else:
        shifted = quadratic.matrix.copy()
        shifted[np.diag_indices_from(shifted)] -= NEGATIVE
        with threads.wide_blas(len(shifted) ** 3):
            with suppress(np.linalg.LinAlgError):  # The usual case late in a run, and the cheapest.
                np.linalg.cholesky(shifted)
                return NegativeEigenvalues(0, 0, 0, 0)
            values = np.linalg.eigvalsh(quadratic.matrix)
            corner = np.linalg.solve(shifted, np.eye(len(shifted), size))[:size]
    total = int(np.sum(values < NEGATIVE))
    orbital = total - int(np.sum(np.linalg.eigvalsh(corner) < 0))
    occupation = int(np.sum(np.linalg.eigvalsh(quadratic.matrix[:size, :size]) < NEGATIVE))
    return NegativeEigenvalues(occupation, orbital, total - occupation - orbital, total)


class ModelSpectrum:
    """Counts for the matrix that the next step will use."""

    def shared(self, model: HessianModel, point: Point) -> DenseQuadratic | None:
        """The solver's own quadratic, if that is the one to count."""
        assert isinstance(model, DenseModel) and isinstance(point, ChartPoint)
        return model.quadratic(point)

    def __call__(self, model: HessianModel, point: Point) -> NegativeEigenvalues:
        quadratic = self.shared(model, point)
        if quadratic is None:
            point = in_paper_coordinates(point)
            quadratic = DenseQuadratic(point.gradient, lifted(point, point.hessian()))
        return count_negative(quadratic, point.expansion.functional.size)


class ExactSpectrum(ModelSpectrum):
    """Counts for the exact Hessian in the paper's coordinates, whichever mode runs."""

    _last: tuple[Point, NegativeEigenvalues] | None = None

    def shared(self, model: HessianModel, point: Point) -> DenseQuadratic | None:
        same = isinstance(model, DenseModel) and model.is_exact and model.coupling
        return super().shared(model, point) if same else None

    def __call__(self, model: HessianModel, point: Point) -> NegativeEigenvalues:
        if self._last is None or self._last[0] is not point:
            self._last = point, super().__call__(model, point)
        return self._last[1]


SPECTRA.add(
    Choice("off", "Off", "Nothing is counted."),
    Choice(
        "exact",
        "Exact Hessian",
        "Counts for the exact Hessian, whichever mode runs.",
        ExactSpectrum,
        provides=("counted",),
    ),
    Choice(
        "model",
        "Model Hessian",
        "Counts for the approximation that the solver uses.",
        ModelSpectrum,
        provides=("counted",),
        needs=("dense",),
    ),
)
