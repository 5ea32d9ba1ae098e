"""The exact trust-region step from products alone.

A step s is the exact one if, for some λ ≥ 0 that is zero unless s is on the boundary,

    (B + λ) s = −g    and    B + λ has no negative eigenvalue.

The problem is solved exactly in a subspace, which gives s and λ. As in Davidson's method, the
subspace then gains the residual of the first condition, preconditioned by B's diagonal plus λ.

Symmetry can hide negative curvature from g, so a random vector probes the second condition. Only
what it finds joins the subspace. The vector itself would leave a trace of broken symmetry in every
step, which an approximate B amplifies: N2 would take up to three times the iterations. For the same
reason the step is polished to round-off while orbitals are degenerate.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...hessians.dense import ModelQuadratic
from ...numerics.arrays import Vector, norm
from ...numerics.conjugate_gradients import Product, conjugate_gradients
from ...runtime.progress import phase, raise_if_cancelled
from .base import Step
from .subspace import Subspace

# Errors allowed in the predicted decrease, relative to it.
_TOLERANCE = 1e-9  # From the step, whose own error is the root of this.
_MARGIN = 3e-7  # From an eigenvalue just below −λ.
_NO_ENERGY = 1e-18  # Eh.
_POLISHED = 1e-14  # Polishing shrinks the step's squared error by this much more.
_ROUND_OFF = 1e-14  # Of a product, relative to the largest curvature.
_RESOLUTION = 1e-11  # Smaller curvatures cannot be told apart.
# What may be left of the random vector, and so about the chance that it misses a direction. The
# second is for near the hard case, where an eigenvalue just below the known one is likely.
_PROBE_RESIDUAL = 0.03
_CAREFUL_RESIDUAL = 5e-4
MOST_VECTORS = 300  # Bounds the memory and the time of one step.
_CHEAP_PRODUCTS = 3000  # Variables. With more, the products wasted outweigh the solves saved.
SLOW = 30  # Vectors, after which a model's own inverse is worth its cost.


class ModelSubspace(Subspace):
    """For a model in the paper's coordinates.

    The occupation variables are turned so that their block is diagonal, and with it the
    preconditioner.
    """

    def __init__(self, quadratic: ModelQuadratic) -> None:
        self.quadratic = quadratic
        operator = quadratic.operator
        corner_values, self._turn = np.linalg.eigh(operator.occupation_block())
        turned = operator.turned(self._turn)
        self.diagonal = np.concatenate([corner_values, operator.diagonal])
        self._round_off = _ROUND_OFF * abs(self.diagonal).max()

        def product(vector: Vector) -> Vector:
            raise_if_cancelled()
            return turned @ vector

        gradient = self.inward(quadratic.gradient)
        super().__init__(product, gradient, min(MOST_VECTORS, len(gradient)), independent=1e-10)

    def inward(self, vector: Vector) -> Vector:
        return np.concatenate([vector[: len(self._turn)] @ self._turn, vector[len(self._turn) :]])

    def outward(self, vector: Vector) -> Vector:
        return np.concatenate([self._turn @ vector[: len(self._turn)], vector[len(self._turn) :]])

    def shifted_product(self, shift: float) -> Product:
        return lambda vector: self.product(vector) + shift * vector

    def preconditioner(self, shift: float) -> Vector:
        """Near the diagonal of B + shift, and positive."""
        return np.asarray(abs(self.diagonal + shift) + (0.01 * shift + _RESOLUTION))

    def corrections(self, residuals: list[Vector], shift: float, lowest: Vector) -> list[Vector]:
        """Near (B + shift)⁻¹ r, for each r.

        Near the hard case an exact inverse would only give back the `lowest` Ritz vector from its
        residual, so it is applied to that vector too.
        """
        scale = self.preconditioner(shift)
        found = [residual / scale for residual in residuals]
        if residuals and self.size >= SLOW and (woodbury := self.quadratic.woodbury):
            with suppress(np.linalg.LinAlgError):
                inverse = woodbury.inverse(shift)
                found += [self.inward(inverse(self.outward(v))) for v in (*residuals, lowest)]
        return found

    def look_ahead(self, shift: float, scale: Vector) -> None:
        """Add the next Krylov vector too, if a product costs less than solving in between."""
        if len(scale) < _CHEAP_PRODUCTS and not self.quadratic.is_exact:
            self.extend([(self.images[-1] + shift * self.basis[-1]) / scale])

    def noise(self) -> float:
        """In the product with a unit vector. Large terms that cancel in B raise it, and then show
        as asymmetry of the projection."""
        if self.size < SLOW:
            return float(self._round_off)
        projection = self.images[:SLOW] @ self.basis[:SLOW].T
        return max(self._round_off, 10 * norm(projection - projection.T))


class SubspaceSolver:
    """One serves a run, and starts each step from what the last one found."""

    def __init__(self) -> None:
        self._random = np.random.default_rng(0)
        self._space: ModelSubspace | None = None
        self._found: list[Vector] = []  # The last step and the lowest Ritz vector.

    @property
    def size(self) -> int:
        """Of the last step's subspace."""
        return self._space.size if self._space else 0

    def __call__(self, quadratic: ModelQuadratic, radius: float) -> Step:
        with phase("searching a subspace") as reached:
            return self._solve(quadratic, radius, reached)

    def _solve(
        self, quadratic: ModelQuadratic, radius: float, reached: Callable[[str], None]
    ) -> Step:
        if self._space is None or self._space.quadratic is not quadratic:  # Else a retry.
            self._space = None  # Frees the old one first.
            self._space = ModelSubspace(quadratic)
            self._begin(self._space, radius)
        space = self._space
        multiplier = 0.0
        while True:
            reached(f"{space.size} directions")
            step = space.solve(radius, multiplier)
            values, vectors = step.values, step.vectors
            multiplier, decrease = step.multiplier, step.decrease
            allowed = _TOLERANCE * decrease + _NO_ENERGY
            shift = multiplier + max(_MARGIN * decrease / radius**2, _RESOLUTION)
            scale = space.preconditioner(shift)
            lowest = vectors[:, 0] @ space.basis

            tests = [(space.residual(step.coefficients, with_gradient=True), allowed)]
            # Near the hard case the step turns on the lowest eigenvalue, which must settle too.
            if values[0] + shift < 0.1 * (lowest @ (scale * lowest)):
                tests.append((space.residual(vectors[:, 0]), 0.1 * (values[0] + shift)))
            noise = space.noise() * step.length
            lacking = [r for r, limit in tests if r @ (r / scale) > limit and norm(r) > noise]
            if space.extend(space.corrections(lacking, shift, lowest)) or space.extend(lacking):
                space.look_ahead(shift, scale)
                continue
            if not space.extend(self._hidden_curvature(space, shift, lowest, values[0] + shift)):
                break
        found = step.coefficients @ space.basis
        if quadratic.keeps_symmetry:
            found = _polished(space, found, tests[0][0], multiplier)
        self._found = [space.outward(found), space.outward(lowest)]
        return Step(self._found[0], decrease, norm(found))

    def _begin(self, space: ModelSubspace, radius: float) -> None:
        """With roughly the step that the diagonal would give, and what the last step found."""
        reach = abs(space.gradient) / radius - np.maximum(space.diagonal, 0)
        first = [space.gradient / space.preconditioner(max(reach.max(), 0))]
        first += [space.inward(last) for last in self._found if last.shape == reach.shape]
        if not space.extend(first):  # There is no gradient.
            space.extend([self._random.standard_normal(len(space.gradient))])

    def _hidden_curvature(
        self, space: ModelSubspace, shift: float, lowest: Vector, curvature: float
    ) -> list[Vector]:
        """A direction in which B + shift curves downwards, if there is one.

        Conjugate gradients on a random right-hand side cannot shrink its part along such a
        direction, so they meet one before the residual gets small. The preconditioner is told the
        `curvature` along the `lowest` Ritz vector, which may be all but zero.
        """
        scale = space.preconditioner(shift)
        dual = scale * lowest / (lowest @ (scale * lowest))
        softness = max(1 / curvature - 1 / (lowest @ (scale * lowest)), 0.0)

        def precondition(residual: Vector) -> Vector:
            return np.asarray(residual / scale + softness * (lowest @ residual) * lowest)

        residual = self._random.standard_normal(len(scale)) * np.sqrt(scale)
        if softness:
            residual += (np.sqrt(curvature) - lowest @ residual) * dual
        is_soft = softness * (lowest @ (scale * lowest)) > 9
        enough = (_CAREFUL_RESIDUAL if is_soft else _PROBE_RESIDUAL) ** 2
        probe = conjugate_gradients(
            space.shifted_product(shift),
            precondition,
            -residual,
            most_steps=MOST_VECTORS,
            absolute_tol=enough,
        )
        return [] if probe.downhill is None else [probe.downhill]


def _polished(space: ModelSubspace, step: Vector, residual: Vector, multiplier: float) -> Vector:
    """After one Newton step on the first condition, along the boundary if the step is on it."""
    scale = space.preconditioner(multiplier)
    normal = step / scale if multiplier > 0 else np.zeros_like(step)
    normal /= np.sqrt(step @ normal or 1.0)

    def precondition(residual: Vector) -> Vector:
        return residual / scale - (normal @ residual) * normal

    newton = conjugate_gradients(
        space.shifted_product(multiplier),
        precondition,
        residual,
        most_steps=50,
        relative_tol=_POLISHED,
    )
    change = newton.step
    if newton.downhill is not None or norm(change) > 1e-2 * norm(step):
        return step  # Flat directions make it ambiguous.
    return np.asarray((step + change) * (norm(step) / norm(step + change) if multiplier else 1.0))
