"""The paper's method for a functional that is not separable: B = H_cheap + A × BFGS.

Here H_cheap is exact but for the entries between rotations of four different orbitals, so BFGS
learns only among the rotations. What it lacks has a zero diagonal, and often no curvature along a
step, by which the paper's update would divide. So the update is that of the whole orbital block,
as in `CheapBFGSX`.
"""

from typing import cast

import numpy as np

from ..coordinates.chart import ChartPoint
from ..functionals.general import GeneralExpansion
from ..functionals.shared_orbitals import SharedOrbitals
from ..numerics.arrays import Vector, norm
from ..registry import Choice, Feature
from .base import HESSIANS, OURS
from .cheap_bfgs import CheapBFGS
from .dense import EVERYTHING, ModelQuadratic

_ROOT_2 = np.sqrt(2)  # ν is this times the rotations.


def _expansion(point: ChartPoint) -> GeneralExpansion:
    return cast(GeneralExpansion, point.expansion)


class OrbitalBFGS(CheapBFGS):
    usual_iterations = (20.0, 0.5)
    _moving = EVERYTHING  # In a two-step run, the block whose turn it is.

    def quadratic(self, point: ChartPoint, block: slice = EVERYTHING) -> ModelQuadratic:
        self._moving = block
        return super().quadratic(point, block)

    def _known(self, point: ChartPoint) -> SharedOrbitals:
        return _expansion(point).cheap

    def _cheap(self, point: ChartPoint) -> SharedOrbitals:
        """With more on the diagonal, since many rotations are all but flat.

        The least error of BFGS would make those curve downwards, and draw every step to the trust
        radius. The gradient's norm prevents that, and vanishes at the minimum.
        """
        added = norm(point.gradient[self._moving]) + _expansion(point).redundant_rotations()
        return self._known(point).stiffened(added)

    def update(self, point: ChartPoint, trial: ChartPoint, step: Vector) -> None:
        # The mean over both ends keeps the change of H_cheap along the step out of what is learnt.
        ends = [end.product_in_chart(self._known(end).product, step) for end in (point, trial)]
        missing = trial.gradient - point.gradient - np.mean(ends, axis=0)
        is_rotation = np.arange(len(step)) >= point.size
        turn = is_rotation * step
        cheap = is_rotation * self._cheap(trial).product(turn) / _ROOT_2
        moved = _ROOT_2 * turn
        old = cheap + self._expensive @ moved
        self._expensive.update(moved, old, cheap + is_rotation * missing / _ROOT_2)

        # A follows the step in √p. In x a closing hole never comes to rest, and would keep A at 0.
        before, after = point.expansion.rdm, trial.expansion.rdm
        self._last_move = after.roots - before.roots, after.occupations - before.occupations
        self._weigh()


class FrozenBFGS(OrbitalBFGS):
    """For comparison: the same, but with the paper's choice of the cheap part."""

    usual_iterations = (100.0, 12.0)

    def _known(self, point: ChartPoint) -> SharedOrbitals:
        return _expansion(point).frozen


HESSIANS.add(
    Choice(
        "frozen-bfgs",
        "Frozen fields + BFGS",
        "The paper's split taken literally, for comparison. It fails for pair functionals.",
        FrozenBFGS,
        provides=(Feature.DENSE, Feature.PRODUCTS, Feature.DAMPED),
        needs=(Feature.GENERAL,),
        group=OURS,
    ),
)
