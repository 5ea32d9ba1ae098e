"""Exercises on coordinates, steps and Hessians: notebooks 3, 4 and 6."""

import math
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.special import erf

from ..hessians.damping import Move, damping_prefactor
from ..numerics.arrays import Matrix, Vector, norm
from ..numerics.rotations import rotations
from ..system.molecule import molecule
from .ingredients import Surface
from .marking import Wrong, add_exercise, call, compare, numbers


@cache
def _lithium_hydride(iterations: int) -> Surface:
    return Surface(molecule("LiH", basis="sto-3g"), iterations)


@add_exercise(
    "rotation",
    cases=[(np.array([0.3, -0.5, 0.2, 0.7, 0.1, -0.4]), 4), (np.array([1.0, 0.2, -0.6]), 3)],
)
def _rotation(answer: Any, angles: Vector, size: int) -> str:
    generator = rotations(1, size).generators(angles)[0]
    slips = {
        "np.exp works entry by entry. Use scipy.linalg.expm.": np.exp(generator),
        "X must be antisymmetric: subtract its transpose.": expm(np.triu(generator)),
        "The angles belong above the diagonal, and their negatives below.": expm(-generator),
    }
    hint = "Fill X[np.triu_indices(size, 1)], make it antisymmetric, and exponentiate."
    compare(call(answer, angles, size), expm(generator), hint, slips)
    return "It is orthogonal for any angles."


@add_exercise(
    "occupations",
    cases=[(np.array([1.5, 0.4, -0.2, -1.0, -2.0]), 4), (np.array([0.3, 2.0, -0.7]), 2)],
)
def _occupations(answer: Any, x: Vector, electrons: int) -> str:
    shift = brentq(lambda mu: np.sum((erf(x + mu) + 1) ** 2 / 2) - electrons, -9, 9)
    right = (erf(x + shift) + 1) ** 2 / 2
    slips = {
        "Those are the roots √n. Square them.": np.sqrt(right),
        "That is μ = 0. Solve for the μ that gives the right sum.": (erf(x) + 1) ** 2 / 2,
        "Rescaling can push an n above 2. Solve for μ instead.": electrons
        * (erf(x) + 1) ** 2
        / np.sum((erf(x) + 1) ** 2),
        "Those run from 0 to 1. Ours count both spins, up to 2.": right / 2,
    }
    hint = "n = (erf(x + μ) + 1)²/2, and Σ n = electrons."
    compare(call(answer, x, electrons), right, hint, slips, 1e-6)
    return "Any x now gives occupations between 0 and 2, with the right sum."


@add_exercise("slope", cases=[(0, 0.01), (4, 0.1)])
def _slope(answer: Any, iterations: int, t: float) -> str:
    surface = _lithium_hydride(iterations)
    direction = np.random.default_rng(iterations).normal(size=len(surface.gradient))
    direction /= norm(direction)
    ahead, behind = (surface.energy_at(side * t * direction) for side in (1, -1))
    slips = {
        "That is the forward difference. Step both ways.": (ahead - surface.energy) / t,
        "The two points are 2t apart.": (ahead - behind) / t,
        "`/ 2 * t` multiplies by t. Write `/ (2 * t)`.": (ahead - behind) / 2 * t,
    }
    given = call(answer, surface.energy_at, direction, t)
    compare(given, (ahead - behind) / (2 * t), "Use [E(t d) − E(−t d)] / 2t.", slips)
    return f"At t = {t} it is within {abs(given - surface.gradient @ direction):.0e} of g·d."


@add_exercise("newton step", cases=[(4,), (1,)])
def _newton_step(answer: Any, iterations: int) -> str:
    surface = _lithium_hydride(iterations)
    right = -np.linalg.solve(surface.hessian, surface.gradient)
    slips = {
        "The step is minus that.": -right,
        "Solve with H; do not multiply by it.": -surface.hessian @ surface.gradient,
    }
    given = call(answer, surface.gradient, surface.hessian)
    compare(given, right, "Solve H s = −g, with np.linalg.solve.", slips, 1e-6 * norm(right))
    return "The model's gradient, g + H s, is zero there."


@add_exercise("trust-region step")
def _trust_region_step(answer: Any) -> str:
    surface = _lithium_hydride(0)
    shift = _shift_of_step(answer, surface.gradient, surface.hessian, 0.2)
    # Here λ is so near its bound that a search from anywhere else finds a wrong root, or none.
    try:
        _shift_of_step(answer, np.array([0.1, 1.0]), np.diag([-1.0, 2.0]), 2.0)
    except Wrong as wrong:
        raise Wrong(
            "It is right for a small radius, but not for a large one. Does the search for λ start "
            f"just above −(the lowest eigenvalue)? {wrong}"
        ) from None
    return f"On the boundary, with λ = {shift:.3f}."


def _shift_of_step(answer: Any, gradient: Vector, hessian: Matrix, radius: float) -> float:
    try:
        step = numbers(call(answer, gradient, hessian, radius), gradient.shape)
    except Wrong as wrong:
        if "different signs" in str(wrong) and len(gradient) > 2:
            raise Wrong(f"{wrong}. Is λ added to the diagonal alone, with np.eye?") from None
        raise
    if not abs(norm(step) / radius - 1) < 1e-4:
        raise Wrong(f"Your step has length {norm(step):.4g}, for a radius of {radius}.")
    if step @ gradient > 0:
        raise Wrong("Your step goes uphill. Check the sign in (H + λI) s = −g.")
    shift = -step @ (gradient + hessian @ step) / (step @ step)
    if norm(hessian @ step + shift * step + gradient) > 1e-5 * norm(gradient):
        raise Wrong(
            "It does not solve (H + λI) s = −g for any λ. Shortening a step is not the same."
        )
    if shift < -np.linalg.eigvalsh(hessian)[0]:
        raise Wrong("This λ leaves H + λI with a negative eigenvalue.")
    return float(shift)


@add_exercise("shared orbital")
def _shared_orbital(answer: Any) -> str:
    sizes = np.array([4, 13, 100])
    rotations = sizes * (sizes - 1) / 2
    slips = {
        "Count the rotation itself too, once.": (2 * sizes - 4) / rotations,
        "The rotation itself is counted twice.": (2 * sizes - 2) / rotations,
        "Divide by the number of rotations.": 2 * sizes - 3,
    }
    given = [numbers(call(answer, int(size)), ()) for size in sizes]
    hint = "Rotation ij shares i with M − 2 others, and j with M − 2 more."
    compare(given, (2 * sizes - 3) / rotations, hint, slips)
    return "It falls as 4/M: the larger the basis, the emptier the cheap part."


@add_exercise("bfgs update", cases=[(0,), (1,)])
def _bfgs_update(answer: Any, seed: int) -> str:
    noise = np.random.default_rng(seed).normal(size=(6, 4))
    model = noise[:4] @ noise[:4].T + np.eye(4)
    step = noise[4]
    change = step + 0.3 * noise[5]
    image = model @ step
    new, old = np.outer(change, change) / (change @ step), np.outer(image, image) / (image @ step)
    slips = {
        "Take away the old curvature along s too.": model + new,
        "The last term is subtracted.": model + new + old,
        "Return B with the correction, not the correction alone.": new - old,
    }
    hint = "y yᵀ is np.outer(y, y); `y @ y` is a number."
    compare(call(answer, model, step, change), model + new - old, hint, slips)
    return "The new B is symmetric, and B s = y."


@add_exercise(
    "damping factor", cases=[(np.array([1e-3, -4e-3, 2e-3]), 1e-3), (np.array([0.02, -0.01]), 0.1)]
)
def _damping_factor(answer: Any, step: Vector, epsilon: float) -> str:
    longest = abs(step).max() / epsilon
    right = damping_prefactor(step, epsilon)
    slips = {
        "np.log is the natural logarithm. Use log10.": math.erfc(math.log(longest)) / 2,
        "Take the largest entry by size: use abs first.": math.erfc(
            math.log10(step.max() / epsilon)
        )
        / 2,
        "‖s‖∞ is the largest entry, not the length.": math.erfc(math.log10(norm(step) / epsilon))
        / 2,
        "A should be small for a long step: check the sign before erf.": 1 - right,
    }
    compare(call(answer, step, epsilon), right, "A should be ½ when ‖s‖∞ = ε.", slips)
    return "That is the program's own prefactor."


add_exercise(
    "tiny epsilon",
    "a",
    choices={
        "a": "No step is that short, so A stays at 0.",
        "b": "That would need A = 1. Is A large or small when the step is far longer than ε?",
        "c": "Plain BFGS has no cheap part, and ε does not remove it.",
    },
)
add_exercise(
    "flat tails",
    "b",
    choices={
        "a": "Newton's method plunges only near a minimum. At what x is n exactly 2?",
        "b": "The minimum is at infinite x, and each step gains about the same factor.",
        "c": "The gradient fades as fast as the error does, so the steps go on gaining.",
    },
)


@add_exercise(
    "smoothed rule",
    cases=[
        (Move(np.array([2e-4, -5e-4]), np.array([1e-2, -1e-2]), 1e-3, 0.2),),
        (Move(np.array([0.3, 0.1]), np.array([1e-3, 0.0]), 0.1, 0.9),),
    ],
)
def _smoothed_rule(answer: Any, move: Move) -> str:
    paper = damping_prefactor(move.variable_step, move.epsilon)
    slips = {
        "That goes two thirds of the way.": (move.previous + 2 * paper) / 3,
        "That is the paper's rule. Start from move.previous.": paper,
    }
    hint = "Take move.previous, plus a third of its distance to the paper's value."
    compare(call(answer, move), (2 * move.previous + paper) / 3, hint, slips)
    return "It moves a third of the way."
