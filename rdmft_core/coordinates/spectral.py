"""Spectral coordinates: γ ∝ sin²Θ in each block, and a step adds a symmetric matrix D to Θ.

Full and empty orbitals are ordinary minima here, and there is no rotation to curve the valleys.
Vectors are flattened stacks of N × N matrices in the natural-orbital basis.
"""

import numpy as np

from ..density.jet import Occupation
from ..functionals.separable import Contraction, SeparableExpansion
from ..numerics.arrays import Array, Vector
from ..numerics.divided_differences import close_pairs, differences, divided_differences
from ..registry import Choice, Feature
from ..runtime import threads
from .base import ScaledPoint
from .chart import PARAMETRISATIONS
from .ebi import EBI

_METRIC_FLOOR = 0.05  # Eh. Lower allows wild steps along flat directions; higher slows them.
_MATRIX_PRODUCTS = 6  # In a product with the Hessian.
_NEARLY_FULL = 1e-3  # A larger hole shows in the gradient, if it should grow.


def _diagonals(stack: Array) -> Array:
    """A view that can be written to."""
    return np.asarray(np.einsum("...ii->...i", stack))


class SpectralPoint(ScaledPoint):
    expansion: SeparableExpansion

    def __init__(self, expansion: SeparableExpansion) -> None:
        self.expansion = expansion
        constraints = expansion.rdm.constraints
        self._angles = angles = constraints.by_block(expansion.rdm.angles)
        self._moves = constraints.by_block(constraints.varies)[
            :, :1, None
        ]  # A full block does not.
        self._first, second = divided_differences(
            lambda theta: expansion.functional.functions(Occupation.in_angles(theta)), angles
        )
        self._normal = _diagonals(self._first[0])  # ∂n/∂θ: the gradient of the trace.
        fields = expansion.all_fields
        slopes = np.einsum("cbii,cbii->bi", fields, self._first)
        fitted = np.vecdot(slopes, self._normal) / np.vecdot(self._normal, self._normal)
        gradient = (fields * self._first).sum(0)
        _diagonals(gradient)[:] -= fitted[:, None] * self._normal
        self.gradient = (gradient * self._moves).ravel()

        self._fields = fields.copy()
        for block, parts in enumerate(zip(slopes, self._normal, angles, fitted, strict=True)):
            _diagonals(self._fields[0, block])[:] -= _multiplier(*parts)
        self._gradient = (self._fields * self._first).sum(0)
        self._close = close_pairs(angles, 1e-4)
        self._gaps = np.where(self._close, 1.0, differences(angles))
        self._second = second
        self._confluent = (self._fields * second).sum(0)
        half = np.einsum("cbii,cbij->bij", self._fields, second)
        self._metric = np.where(self._moves, np.maximum(abs(half + half.mT), _METRIC_FLOOR), 1.0)
        self.metric = self._metric.ravel()
        self._scale = self._moves / (2 * self._metric)
        along = self._normal / _diagonals(self._metric)
        self._along = along / np.vecdot(self._normal, along)[:, None]

    def moved(self, step: Vector) -> "SpectralPoint":
        rdm = self.expansion.rdm
        shifted = self._square(step).copy()
        _diagonals(shifted)[:] += self._angles
        angles, rotation = np.linalg.eigh(shifted)
        moved = rdm.turned(rotation, rdm.constraints.restored(angles.ravel()))
        return SpectralPoint(self.expansion.functional.at(moved))

    def softest_hole(self) -> tuple[float, Vector]:
        """The lowest curvature, and its unit vector, of the steps that open one hole.

        The full orbitals may be mixed in any way, so the best to empty is an eigenvector of the
        field among them. J and K do not respond to such a step, so this takes no Fock build.
        """
        found = np.inf, np.zeros_like(self.metric)
        for block, field in enumerate(self._confluent):
            full = np.flatnonzero(np.cos(self._angles[block]) ** 2 < _NEARLY_FULL)
            if not (len(full) and self._moves[block].all()):
                continue
            among = np.ix_(full, full)
            orbital = np.linalg.eigh((field + field.T)[among])[1][:, 0]
            step = np.zeros_like(self._metric)
            step[block][among] = np.outer(orbital, orbital)
            direction = step.ravel() / np.sqrt((step**2 * self._metric).sum())
            curvature = float(direction @ self.cheap_product(direction))
            if curvature < found[0]:
                found = curvature, direction
        return found

    def precondition(self, residual: Vector) -> Vector:
        matrix = self._square(residual)
        result = (matrix + matrix.mT) * self._scale
        diagonals = _diagonals(result)
        diagonals -= np.vecdot(self._normal, diagonals)[:, None] * self._along
        return np.asarray(result.ravel())

    def product(self, direction: Vector) -> Vector:
        functional = self.expansion.functional
        orbitals = self.expansion.rdm.orbitals
        return self.product_with(lambda changes: functional.contract(orbitals, changes), direction)

    def cheap_product(self, direction: Vector) -> Vector:
        """With the fields frozen."""
        return self._frozen_product(self._square(direction), self.changes(direction)).ravel()

    def changes(self, direction: Vector) -> Array:
        """The first-order change of each channel's g(γ)."""
        return self._first * self._square(direction)

    def product_with(self, contract: Contraction, direction: Vector) -> Vector:
        """The Hessian of the Lagrangian times a vector, with J and K supplied by `contract`."""
        changes = self.changes(direction)
        factors = self.expansion.factors
        channels = slice(len(factors))  # An occupation term has no field that could respond.
        response = (factors * contract(changes[channels]) * self._first[channels]).sum(0)
        with threads.wide_blas(_MATRIX_PRODUCTS * direction.size * len(self._gaps[0])):
            frozen = self._frozen_product(self._square(direction), changes)
        return np.asarray((frozen + response).ravel())

    def _frozen_product(self, step: Array, changes: Array) -> Array:
        """A + Aᵀ with A_ij = Σ_k V_ik g[i,k,j] D_kj, as matrix products: no N³ array is stored.

        For distinct angles g[i,k,j] = (g[i,k] − g[k,j]) / (θᵢ − θⱼ); for close ones it is the
        mean of g[i,i,k] and g[j,j,k].
        """
        apart = self._gradient @ step - (self._fields @ changes).sum(0)
        together = self._confluent @ step
        together += (self._fields @ (self._second.mT * step)).sum(0)
        return np.asarray(
            np.where(self._close, (together + together.mT) / 2, (apart - apart.mT) / self._gaps)
        )

    def _square(self, vector: Vector) -> Array:
        return vector.reshape(self._gaps.shape)


def _multiplier(slopes: Vector, normal: Vector, angles: Vector, fitted: float) -> float:
    """A trace's multiplier μ: the least-squares one, unless occupations are near integers.

    There the fit is ill-posed, and a μ outside the gap would feign negative curvature.
    """
    levels = slopes / normal
    full = angles > np.pi / 4
    if normal @ normal < 1e-2 and not full.all():
        highest_full = levels[full].max()
        lowest_empty = levels[~full].min()
        if highest_full < lowest_empty:
            return float((highest_full + lowest_empty) / 2)
    return fitted


PARAMETRISATIONS.add(
    Choice(
        "spectral",
        "Spectral",
        "γ = 2 sin²Θ, and a step adds to Θ: n = 2 is an ordinary minimum. Not in the paper.",
        EBI.chart,  # Steps need no chart. This is the one in which Hessians are counted and shown.
        provides=(Feature.SPECTRAL,),
        needs=(Feature.ANY_COORDINATES, Feature.SEPARABLE),
    )
)
