"""A memory of Fock builds, which stands in for J and K between them.

J and K are linear and the same all run long, so a build never goes stale, unlike a secant pair.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..functionals.separable import SeparableExpansion
from ..numerics.arrays import Array, Matrix, Vector, norm
from ..runtime import threads

_CAPACITY = 48  # Builds kept. Each takes 2 N² numbers a channel, and slows every product.
_EXCHANGE_BACKGROUND = 0.15  # Eh. K is not low rank: (ii|jj) is at least this for most pairs.
# The part of a rough build that must lie outside the exact ones. Its error grows as 1 / this.
_NEW_ENOUGH = 0.05
_WORTH_THREADS = 140  # Orbitals.


class _Builds:
    """Orthonormal rows V, and their images W = V O under a linear O."""

    def __init__(self, length: int) -> None:
        self.known, self.images = np.empty((2, 0, length))

    def add(self, source: Matrix, contraction: Matrix) -> None:
        vector, image = source.ravel(), contraction.ravel()
        original = norm(vector)
        for _ in range(2):
            overlaps = self.known @ vector
            vector, image = vector - overlaps @ self.known, image - overlaps @ self.images
        length = norm(vector)
        if length <= 1e-7 * original:  # The image of so small a remainder is mostly round-off.
            return
        self.known = np.vstack([self.known[1 - _CAPACITY :], vector / length])
        self.images = np.vstack([self.images[1 - _CAPACITY :], image / length])

    def rotate(self, rotation: Array) -> None:
        for rows in (self.known, self.images):
            matrices = rows.reshape(-1, *rotation.shape)
            np.matmul(rotation.mT, matrices @ rotation, out=matrices)

    def extended(self, others: "_Builds") -> tuple[Matrix, Matrix]:
        """V and W, with what the less accurate `others` add to them."""
        if not len(others.known):
            return self.known, self.images
        overlaps = others.known @ self.known.T
        known = others.known - overlaps @ self.known
        images = others.images - overlaps @ self.images
        squares, vectors = np.linalg.eigh(known @ known.T)
        is_new = squares > _NEW_ENOUGH**2
        mixing = (vectors[:, is_new] / np.sqrt(squares[is_new])).T
        return np.vstack([self.known, mixing @ known]), np.vstack([self.images, mixing @ images])


class _Operator:
    """A positive semidefinite O, from its builds.

    The model is Nyström's Wᵀ (V Wᵀ)⁺ W, which is exact on the span of V, plus `background` times
    the identity outside it.
    """

    def __init__(self, length: int, background: float) -> None:
        self._background = background
        self._exact = _Builds(length)
        self._rough = _Builds(length)
        self._model: tuple[Matrix, Matrix, Matrix] | None = None

    def add(self, source: Matrix, contraction: Matrix, is_rough: bool) -> None:
        (self._rough if is_rough else self._exact).add(source, contraction)
        self._model = None

    def rotate(self, rotation: Array) -> None:
        self._exact.rotate(rotation)
        self._rough.rotate(rotation)
        self._model = None

    def demote(self) -> None:
        self._rough = self._exact
        self._exact = _Builds(self._rough.known.shape[1])
        self._model = None

    def __call__(self, source: Matrix) -> Matrix:
        if self._model is None:
            known, images = self._exact.extended(self._rough)
            projected = known @ images.T
            inverse = 2 * np.linalg.pinv(projected + projected.T, 1e-7, hermitian=True)
            self._model = known, images, inverse
        known, images, inverse = self._model
        vector = source.ravel()
        result: Vector = (inverse @ (images @ vector)) @ images
        if self._background:
            result += self._background * (vector - (known @ vector) @ known)
        return result.reshape(source.shape)


class ResponseMemory:
    """One operator for each channel, held in the natural orbitals of the last point visited."""

    def __init__(self, expansion: SeparableExpansion) -> None:
        length = math.prod(expansion.sources.shape[1:])
        self._operators = [
            _Operator(length, _EXCHANGE_BACKGROUND if channel.is_exchange else 0.0)
            for channel in expansion.functional.channels
        ]
        self._orbitals = expansion.rdm.orbitals
        self.visit(expansion)

    def visit(self, expansion: SeparableExpansion) -> None:
        """Change to the orbitals of `expansion`, and remember the build that it was made from."""
        self.turn_to(expansion)
        self.add(expansion.sources, expansion.contractions)

    def turn_to(self, expansion: SeparableExpansion) -> None:
        orbitals = expansion.rdm.orbitals
        if orbitals is not self._orbitals:
            rotation = self._orbitals.mT @ expansion.functional.hamiltonian.overlap @ orbitals
            self._each(lambda number: self._operators[number].rotate(rotation))
            self._orbitals = orbitals

    def add(self, sources: Array, contractions: Array, is_rough: bool = False) -> None:
        for operator, source, image in zip(self._operators, sources, contractions, strict=True):
            operator.add(source, image, is_rough)

    def demote(self) -> None:
        """The builds so far were made with rough integrals, and exact ones will follow."""
        for operator in self._operators:
            operator.demote()

    def contract(self, sources: Array) -> Array:
        return np.array(self._each(lambda number: self._operators[number](sources[number])))

    def _each(self, work: Callable[[int], Any]) -> list[Any]:
        """For the number of each operator."""
        is_large = self._orbitals.shape[-1] >= _WORTH_THREADS
        return threads.mapped(work, range(len(self._operators)), is_large)
