"""The convergence test for a separable functional, in spectral coordinates."""

from typing import Any

import numpy as np

from ..coordinates.spectral import SpectralPoint
from ..hessians.base import HessianModel
from ..hessians.matrix_free import CheckedQuadratic, ProductQuadratic
from ..hessians.response_memory import ResponseMemory
from ..settings import Settings
from .convergence import DOWNWARDS, PROBE_RADIUS, ConvergenceTest, Probe, Verdict
from .lanczos import lowest_curvature
from .steps.davidson import THOROUGH
from .steps.steihaug import steihaug_step, truncated_cg


class SeparableTest(ConvergenceTest[SpectralPoint]):
    coordinates = SpectralPoint

    def __init__(self, settings: Settings, model: HessianModel[Any]) -> None:
        super().__init__(settings, model)
        self._memory: ResponseMemory | None = None  # For a model that has none.

    def _probed(self, point: SpectralPoint, is_runs_own: bool) -> Probe | None:
        is_convex = point.expansion.functional.convex
        if is_convex:
            quadratic: ProductQuadratic = CheckedQuadratic(point, self._remembered(point))
            newton = steihaug_step(quadratic, PROBE_RADIUS)
        else:  # Here nearly flat valleys are common, and only a thorough solve finds their slope.
            quadratic = ProductQuadratic(point)
            quadratic.forcing = THOROUGH
            newton = truncated_cg(quadratic, PROBE_RADIUS, enough=self._allowed)
        settled = self._is_settled(point, newton, is_runs_own)
        if settled is None:
            return None
        if is_convex:  # Its only saddles are orbitals stuck full, which `softest_hole` finds.
            return settled, np.inf, newton.vector
        return settled, *lowest_curvature(point, quadratic.product, DOWNWARDS)

    def _remembered(self, point: SpectralPoint) -> ResponseMemory:
        if self._model.memory:
            return self._model.memory
        self._memory = self._memory or ResponseMemory(point.expansion)
        self._memory.visit(point.expansion)
        return self._memory

    def _other_way_down(self, point: SpectralPoint) -> Verdict | None:
        """Lanczos can miss a hole that should open, behind a cluster of soft directions."""
        return self._downhill(point, *point.softest_hole())
