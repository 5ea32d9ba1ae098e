"""Exercises on holes, spectral coordinates and the memory of builds: notebook 8."""

from typing import Any

import numpy as np
from scipy.linalg import sinm
from scipy.special import erfc

from ..numerics.arrays import Matrix, Vector
from .marking import add_exercise, call, compare


@add_exercise(
    "total hole",
    cases=[
        (np.array([1.9999, 1.995, 1.985, 1.95, 1.5, 0.4, 0.1701]),),
        (np.array([1.982, 1.975, 0.043]),),
    ],
)
def _total_hole(answer: Any, n: Vector) -> str:
    slips = {
        "That counts every orbital. Keep only those with n > 1.98.": np.sum(2 - n),
        "That counts all strong orbitals. Keep only those with n > 1.98.": np.sum(2 - n[n > 1]),
        "1 % of 2 is 0.02, so the limit is n > 1.98.": np.sum(2 - n[n > 1.99]),
    }
    compare(call(answer, n), np.sum(2 - n[n > 1.98]), "Sum 2 − n over those with n > 1.98.", slips)
    return "This is what the run still has to fill."


@add_exercise("hole ratio")
def _hole_ratio(answer: Any) -> str:
    for x in (2.0, 3.5):
        right = erfc(x + 0.5 / x) / erfc(x)
        slips = {
            "That is the step. Take it, and compare erfc after and before.": 0.5 / x,
            "That is the old hole over the new one.": 1 / right,
            "The step goes the other way, towards larger x.": erfc(x - 0.5 / x) / erfc(x),
        }
        compare(call(answer, x), right, "The Newton step is 1 / (2x).", slips, 1e-6)
    return "Each Newton step leaves about a third of the hole."


@add_exercise(
    "spectral step",
    cases=[
        (
            np.array([1.4, 0.9, 0.2]),
            np.array([[0.1, 0.3, -0.2], [0.3, 0.0, 0.4], [-0.2, 0.4, -0.1]]),
        ),
        (np.array([1.5, 0.1]), np.array([[0.2, -0.5], [-0.5, 0.1]])),
    ],
)
def _spectral_step(answer: Any, angles: Vector, step: Matrix) -> str:
    moved = np.diag(angles) + step
    right = 2 * sinm(moved) @ sinm(moved)
    slips = {
        "np.sin works entry by entry. Apply it to the eigenvalues.": 2 * np.sin(moved) ** 2,
        "Those occupations run from 0 to 1. Ours count both spins.": right / 2,
    }
    hint = "Diagonalise np.diag(theta) + D, and put 2 sin² of its eigenvalues back."
    compare(call(answer, angles, step), right, hint, slips)
    return "One symmetric matrix moves the occupations and the orbitals."


@add_exercise("remembered field", cases=[(0,), (1,)])
def _remembered_field(answer: Any, seed: int) -> str:
    generator = np.random.default_rng(seed)
    root = generator.normal(size=(6, 6))
    known, vector = generator.normal(size=(3, 6)), generator.normal(size=6)
    images = known @ root @ root.T
    right = images.T @ np.linalg.solve(known @ images.T, images @ vector)
    slips = {
        "The last factor is W v, not V v.": images.T
        @ np.linalg.solve(known @ images.T, known @ vector)
    }
    hint = "Work from the right: W @ v, then np.linalg.solve with V @ W.T, then W.T."
    compare(call(answer, known, images, vector), right, hint, slips, 1e-6)
    return "It is exact for every combination of the rows of V."


add_exercise(
    "no damping",
    "b",
    choices={
        "a": "BFGS forgets nothing either. What is wrong with what it learns from a long step?",
        "b": "So there is no early, misleading information to keep out.",
        "c": "Its first steps are as long as the paper's. Look at what a build measures.",
    },
)
