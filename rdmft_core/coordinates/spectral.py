"""Spectral coordinates: γ = 2 sin²Θ, and a step adds a symmetric matrix D to Θ.

Full and empty orbitals are ordinary minima here, and there is no rotation to curve the valleys.
Vectors are flattened N × N matrices in the natural-orbital basis.
"""

from collections.abc import Callable

import numpy as np

from ..density.jet import Occupation
from ..density.rdm import OneRDM, restore_trace
from ..functionals.separable import SeparableExpansion
from ..numerics.arrays import Array, Matrix, Vector
from ..numerics.divided_differences import close_pairs, divided_differences
from .base import ScaledPoint

_METRIC_FLOOR = 0.05


class SpectralPoint(ScaledPoint):
    expansion: SeparableExpansion

    def __init__(self, expansion: SeparableExpansion) -> None:
        self.expansion = expansion
        angles = expansion.rdm.angles
        self._first, second = divided_differences(
            lambda theta: expansion.functional.functions(Occupation.in_angles(theta)), angles
        )
        self._normal = self._first[0].diagonal()  # ∂n/∂θ: the gradient of the trace.
        slopes = np.einsum("cii,cii->i", expansion.fields, self._first)
        fitted = (slopes @ self._normal) / (self._normal @ self._normal)
        gradient = (expansion.fields * self._first).sum(0) - np.diag(fitted * self._normal)
        self.gradient = gradient.ravel()

        self._fields = expansion.fields.copy()
        self._fields[0] -= np.eye(len(angles)) * self._multiplier(slopes, fitted)
        self._gradient = (self._fields * self._first).sum(0)
        self._close = close_pairs(angles, 1e-4)
        self._gaps = np.where(self._close, 1.0, np.subtract.outer(angles, angles))
        self._second, self._confluent = second, (self._fields * second).sum(0)
        half = np.einsum("cii,cij->ij", self._fields, second)
        self._metric = np.maximum(abs(half + half.T), _METRIC_FLOOR)
        self.metric = self._metric.ravel()

    def _multiplier(self, slopes: Vector, fitted: float) -> float:
        """The trace's multiplier μ: the least-squares one, unless occupations are near integers.

        There the fit is ill-posed, and a μ outside the gap would feign negative curvature.
        """
        levels, full = slopes / self._normal, self.expansion.rdm.angles > np.pi / 4
        if self._normal @ self._normal < 1e-2 and not full.all():
            highest_full, lowest_empty = levels[full].max(), levels[~full].min()
            if highest_full < lowest_empty:
                return (highest_full + lowest_empty) / 2
        return fitted

    def moved(self, step: Vector) -> "SpectralPoint":
        rdm, functional = self.expansion.rdm, self.expansion.functional
        angles, rotation = np.linalg.eigh(np.diag(rdm.angles) + self._square(step))
        angles = restore_trace(angles, functional.hamiltonian.pairs)
        return SpectralPoint(functional.at(OneRDM(rdm.orbitals @ rotation, angles)))

    def precondition(self, residual: Vector) -> Vector:
        matrix = self._square(residual)
        result = (matrix + matrix.T) / (2 * self._metric)
        along = self._normal / self._metric.diagonal()
        excess = (self._normal @ result.diagonal()) / (self._normal @ along)
        result[np.diag_indices_from(result)] -= excess * along
        return result.ravel()

    def product(self, direction: Vector) -> Vector:
        functional, orbitals = self.expansion.functional, self.expansion.rdm.orbitals
        return self.product_with(lambda changes: functional.contract(orbitals, changes), direction)

    def changes(self, direction: Vector) -> Array:
        """The first-order change of each channel's g(γ)."""
        return self._first * self._square(direction)

    def product_with(self, contract: Callable[[Array], Array], direction: Vector) -> Vector:
        """The Hessian of the Lagrangian times a vector, with J and K supplied by `contract`."""
        changes = self.changes(direction)
        response = (self.expansion.factors * contract(changes) * self._first).sum(0)
        return (self._frozen_product(self._square(direction), changes) + response).ravel()

    def _frozen_product(self, step: Matrix, changes: Array) -> Matrix:
        """A + Aᵀ with A_ij = Σ_k V_ik g[i,k,j] D_kj, as matrix products: no N³ array is stored.

        For distinct angles g[i,k,j] = (g[i,k] − g[k,j]) / (θᵢ − θⱼ); for close ones it is the
        mean of g[i,i,k] and g[j,j,k].
        """
        apart = self._gradient @ step - (self._fields @ changes).sum(0)
        together = self._confluent @ step
        together += (self._fields @ (self._second.transpose(0, 2, 1) * step)).sum(0)
        return np.where(self._close, (together + together.T) / 2, (apart - apart.T) / self._gaps)

    def _square(self, vector: Vector) -> Matrix:
        return vector.reshape(self._gaps.shape)
