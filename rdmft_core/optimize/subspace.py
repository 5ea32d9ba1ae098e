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

from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from ..hessians.dense import ModelQuadratic
from ..numerics.arrays import Matrix, Vector, norm
from ..runtime.progress import checkpoint, phase
from .steps import Step, solve_diagonal

# Errors allowed in the predicted decrease, relative to it.
_TOLERANCE = 1e-9  # From the step, whose own error is the root of this.
_MARGIN = 3e-7  # From an eigenvalue just below −λ.
_NO_ENERGY = 1e-18  # Eh.
_POLISHED = 1e-14  # Polishing shrinks the step's squared error by this much more.
_ROUND_OFF = 1e-14  # Of a product, relative to the largest curvature.
_RESOLUTION = 1e-11  # Smaller curvatures cannot be told apart.
# What may be left of the random vector, and so about the chance that it misses a direction. The
# second is for near the hard case, where an eigenvalue just below the known one is likely.
_PROBE_RESIDUAL, _CAREFUL_RESIDUAL = 0.03, 5e-4
MOST_VECTORS = 300
SLOW = 30  # Vectors, after which a model's own inverse is worth its cost.


class Subspace:
    """Orthonormal rows V, their images V B, and the projection of B.

    The occupation variables are turned so that their block is diagonal, and with it the
    preconditioner.
    """

    def __init__(self, quadratic: ModelQuadratic) -> None:
        self.quadratic, operator = quadratic, quadratic.operator
        corner_values, self._turn = np.linalg.eigh(operator.occupation_block())
        self._operator = operator.turned(self._turn)
        self.diagonal = np.concatenate([corner_values, operator.diagonal])
        self.gradient = self.inward(quadratic.gradient)
        self._round_off = _ROUND_OFF * abs(self.diagonal).max()
        room = min(MOST_VECTORS, len(self.gradient))
        self._basis, self._images = np.empty((2, room, len(self.gradient)))
        self._matrix, self._slopes, self.size = np.empty((room, room)), np.empty(room), 0

    @property
    def basis(self) -> Matrix:
        return self._basis[: self.size]

    def inward(self, vector: Vector) -> Vector:
        return np.concatenate([vector[: len(self._turn)] @ self._turn, vector[len(self._turn) :]])

    def outward(self, vector: Vector) -> Vector:
        return np.concatenate([self._turn @ vector[: len(self._turn)], vector[len(self._turn) :]])

    def product(self, vector: Vector) -> Vector:
        checkpoint()
        return self._operator @ vector

    def preconditioner(self, shift: float) -> Vector:
        """Near the diagonal of B + shift, and positive."""
        return abs(self.diagonal + shift) + (0.01 * shift + _RESOLUTION)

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

    def noise(self) -> float:
        """In the product with a unit vector. Large terms that cancel in B raise it, and then show
        as asymmetry of the projection."""
        if self.size < SLOW:
            return self._round_off
        projection = self._images[:SLOW] @ self._basis[:SLOW].T
        return max(self._round_off, 10 * norm(projection - projection.T))

    def extend(self, vectors: Iterable[Vector]) -> bool:
        """False if they held nothing new, or there is no room."""
        before = self.size
        for vector in vectors:
            self._append(vector)
        return self.size > before

    def _append(self, vector: Vector) -> None:
        basis, length = self.basis, norm(vector)
        original = length
        for _ in range(2):
            vector, previous = vector - (basis @ vector) @ basis, length
            length = norm(vector)
            if length > 0.1 * previous:  # Too little cancelled for round-off to matter.
                break
        if length > 1e-10 * original and self.size < len(self._basis):
            new, self.size = self.size, self.size + 1
            self._basis[new] = vector = vector / length
            self._images[new] = self.product(vector)
            self._matrix[new, : self.size] = self.basis @ self._images[new]
            self._matrix[:new, new] = self._matrix[new, :new]
            self._slopes[new] = vector @ self.gradient

    def ritz_pairs(self) -> tuple[Vector, Matrix, Vector]:
        """The values, the vectors, and the gradient along each."""
        values, vectors = np.linalg.eigh(self._matrix[: self.size, : self.size])
        return values, vectors, self._slopes[: self.size] @ vectors

    def residual(self, coefficients: Vector, with_gradient: bool = False) -> Vector:
        """The part of B Vᵀc, or of g + B Vᵀc, that lies outside the subspace."""
        size = self.size
        image, inside = (
            coefficients @ self._images[:size],
            self._matrix[:size, :size] @ coefficients,
        )
        if with_gradient:
            image, inside = image + self.gradient, inside + self._slopes[:size]
        return image - inside @ self.basis


class SubspaceSolver:
    """One serves a run, and starts each step from what the last one found."""

    def __init__(self) -> None:
        self._random = np.random.default_rng(0)
        self._space: Subspace | None = None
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
            self._space = Subspace(quadratic)
            self._begin(self._space, radius)
        space = self._space
        multiplier = 0.0
        while True:
            reached(f"{space.size} directions")
            values, vectors, gradient = space.ritz_pairs()
            step, multiplier = solve_diagonal(values, gradient, radius, multiplier)
            decrease = -float(step @ (gradient + 0.5 * values * step))
            allowed = _TOLERANCE * decrease + _NO_ENERGY
            shift = multiplier + max(_MARGIN * decrease / radius**2, _RESOLUTION)
            scale, lowest = space.preconditioner(shift), vectors[:, 0] @ space.basis

            tests = [(space.residual(vectors @ step, with_gradient=True), allowed)]
            # Near the hard case the step turns on the lowest eigenvalue, which must settle too.
            if values[0] + shift < 0.1 * (lowest @ (scale * lowest)):
                tests.append((space.residual(vectors[:, 0]), 0.1 * (values[0] + shift)))
            noise = space.noise() * norm(step)
            lacking = [r for r, limit in tests if r @ (r / scale) > limit and norm(r) > noise]
            if space.extend(space.corrections(lacking, shift, lowest)) or space.extend(lacking):
                continue
            if not space.extend(self._hidden_curvature(space, shift, lowest, values[0] + shift)):
                break
        found = (vectors @ step) @ space.basis
        if quadratic.is_delicate:
            found = _polished(space, found, tests[0][0], multiplier)
        self._found = [space.outward(found), space.outward(lowest)]
        return Step(self._found[0], decrease, norm(found))

    def _begin(self, space: Subspace, radius: float) -> None:
        """With roughly the step that the diagonal would give, and what the last step found."""
        reach = abs(space.gradient) / radius - np.maximum(space.diagonal, 0)
        first = [space.gradient / space.preconditioner(max(reach.max(), 0))]
        first += [space.inward(last) for last in self._found if last.shape == reach.shape]
        if not space.extend(first):  # There is no gradient.
            space.extend([self._random.standard_normal(len(space.gradient))])

    def _hidden_curvature(
        self, space: Subspace, shift: float, lowest: Vector, curvature: float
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
            return residual / scale + softness * (lowest @ residual) * lowest

        residual = self._random.standard_normal(len(scale)) * np.sqrt(scale)
        if softness:
            residual += (np.sqrt(curvature) - lowest @ residual) * dual
        is_soft = softness * (lowest @ (scale * lowest)) > 9
        enough = (_CAREFUL_RESIDUAL if is_soft else _PROBE_RESIDUAL) ** 2
        return _conjugate_gradients(space, shift, precondition, residual, enough)[1]


def _polished(space: Subspace, step: Vector, residual: Vector, multiplier: float) -> Vector:
    """After one Newton step on the first condition, along the boundary if the step is on it."""
    scale = space.preconditioner(multiplier)
    normal = step / scale * (multiplier > 0)
    normal /= np.sqrt(step @ normal or 1.0)

    def precondition(residual: Vector) -> Vector:
        return residual / scale - (normal @ residual) * normal

    enough = _POLISHED * (residual @ precondition(residual))
    change, downwards = _conjugate_gradients(space, multiplier, precondition, -residual, enough, 50)
    if downwards or norm(change) > 1e-2 * norm(step):  # Flat directions make the step ambiguous.
        return step
    return (step + change) * (norm(step) / norm(step + change) if multiplier else 1.0)


def _conjugate_gradients(
    space: Subspace,
    shift: float,
    precondition: Callable[[Vector], Vector],
    residual: Vector,
    enough: float,
    most: int = MOST_VECTORS,
) -> tuple[Vector, list[Vector]]:
    """x with (B + shift) x near `residual`, and any direction of negative curvature it meets."""
    solution, direction = np.zeros_like(residual), precondition(residual)
    size = residual @ direction
    for _ in range(most):
        if size <= enough:
            break
        image = space.product(direction) + shift * direction
        curvature = direction @ image
        if curvature <= 0:
            return solution, [direction]
        solution += size / curvature * direction
        residual = residual - size / curvature * image
        preconditioned = precondition(residual)
        size, previous = residual @ preconditioned, size
        direction = preconditioned + size / previous * direction
    return solution, []
