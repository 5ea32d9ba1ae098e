"""The paper's cheap part, with the remembered Fock builds in place of BFGS.

J and K are linear, so the build behind each gradient is a secant equation for H_exp that is exact,
and stays so at every later point. That leaves nothing to damp.
"""

import copy
from typing import Self, cast

from ..coordinates.chart import ChartPoint
from ..coordinates.spectral import SpectralPoint
from ..functionals.separable import SeparableExpansion
from ..numerics.arrays import Matrix, Vector
from ..registry import Choice, Feature
from .base import HESSIANS, OURS
from .matrix_free import MemoryQuadratic
from .response_memory import ResponseMemory
from .spectral import SpectralModel


class CheapMemory(SpectralModel):
    usual_iterations = (10.0, 0.02)

    def quadratic(self, point: SpectralPoint, block: slice) -> MemoryQuadratic:
        self.memory = self.memory or ResponseMemory(point.expansion)
        return MemoryQuadratic(point, self.memory)

    def update(self, point: SpectralPoint, trial: SpectralPoint, step: Vector) -> None:
        assert self.memory
        self.memory.visit(trial.expansion)

    def matrix(self, point: ChartPoint) -> Matrix:
        expansion = cast(SeparableExpansion, point.expansion)
        memory = copy.deepcopy(self.memory) or ResponseMemory(expansion)
        memory.turn_to(expansion)
        response = expansion.expensive_hessian_with(memory.contract)
        return point.cheap_hessian() + point.in_chart(response)

    def snapshot(self) -> Self:
        return copy.deepcopy(self)

    def reset(self) -> None:
        self.memory = None


HESSIANS.add(
    Choice(
        "cheap-memory",
        "Cheap + memory",
        "The cheap part, and remembered Fock builds for the rest.",
        CheapMemory,
        provides=(Feature.SPECTRAL, Feature.MODELLED),
        needs=(Feature.SEPARABLE,),
        group=OURS,
    )
)
