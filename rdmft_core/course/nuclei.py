"""Exercises on forces and vibrations: notebook 7."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyscf.data import nist

from ..numerics.arrays import Vector
from .marking import add_exercise, call, compare


@add_exercise("central difference", cases=[(np.exp, 0.7, 0.1), (np.sin, 2.0, 0.3)])
def _central_difference(answer: Any, f: Callable[[float], float], r: float, h: float) -> str:
    right = (f(r + h) - f(r - h)) / (2 * h)
    slips = {
        "That looks only ahead. Take a step to either side.": (f(r + h) - f(r)) / h,
        "The two points are 2h apart.": 2 * right,
        "That is the force. The slope has the other sign.": -right,
    }
    compare(call(answer, f, r, h), right, "Use f(r + h) and f(r − h).", slips)
    return "Its error falls as h², because the even terms cancel."


@add_exercise("wavenumber", cases=[(0.6, 1.0, 19.0), (1.2, 12.0, 16.0)])
def _wavenumber(answer: Any, k: float, first: float, second: float) -> str:
    def of(mass: float) -> float:
        return float(nist.HARTREE2WAVENUMBER * np.sqrt(k / mass))

    reduced = first * second / (first + second)
    right = of(nist.AMU2AU * reduced)
    slips = {
        "Turn the masses from u into electron masses.": of(reduced),
        "Use the reduced mass, not the sum.": of(nist.AMU2AU * (first + second)),
        "That is ħω in Eh. Turn it into cm⁻¹.": right / nist.HARTREE2WAVENUMBER,
        "ħω is the quantum of energy already: no 2π is needed.": right / (2 * np.pi),
    }
    compare(call(answer, k, first, second), right, "ħω = √(k/μ) in atomic units.", slips, 1.0)
    return "Light atoms and stiff bonds vibrate fast."


@add_exercise(
    "mean errors",
    cases=[
        (np.array([1.1, 1.4, 4.2]), np.array([1.0, 2.0, 4.0])),
        (np.array([9.0, 5.5, 3.3, 2.0]), np.array([10.0, 5.0, 2.5, 2.0])),
    ],
)
def _mean_errors(answer: Any, computed: Vector, measured: Vector) -> str:
    errors = 100 * (computed / measured - 1)
    right = np.array([errors.mean(), abs(errors).mean()])
    slips = {
        "Give them in per cent.": right / 100,
        "The signed mean comes first.": right[::-1],
        "Subtract the measured value from the computed one.": right * [-1, 1],
        "Take each error's size before the mean.": [right[0], abs(right[0])],
    }
    hint = "Each error is 100 (computed − measured) / measured."
    compare(call(answer, computed, measured), right, hint, slips)
    return "When the two are equal in size, every error has the same sign."


add_exercise(
    "soft bonds",
    "b",
    choices={
        "a": "An error that is the same at every length shifts the curve, and changes no slope.",
        "b": "The extra lowering grows with the length, which tilts the curve outwards.",
        "c": "Then the curve would tilt inwards, and the bond would be too short.",
    },
)
