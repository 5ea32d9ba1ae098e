"""Corrections to Müller's exchange weight, as the programs MOLGW, PyNOF and ReRDMFT have them."""

from typing import Any

import numpy as np

from ..registry import Feature
from .base import FUNCTIONALS
from .definition import general, separable
from .formula import Formula, Orbitals


def goedecker_umrigar(i: Orbitals, j: Orbitals) -> Any:
    return np.where(i.index == j.index, i.p * j.p, np.sqrt(i.p) * np.sqrt(j.p))


def bbc1(i: Orbitals, j: Orbitals) -> Any:
    both_weak = ~i.is_strong & ~j.is_strong & (i.index != j.index)
    return np.where(both_weak, -1, 1) * (np.sqrt(i.p) * np.sqrt(j.p))


def bbc2(i: Orbitals, j: Orbitals) -> Any:
    both_strong = i.is_strong & j.is_strong & (i.index != j.index)
    return np.where(both_strong, i.p * j.p, bbc1(i, j))


def marques_lathiotakis(i: Orbitals, j: Orbitals) -> Any:
    x = i.p * j.p
    return x * (126.3101 + 2213.33 * x) / (1 + 2338.64 * x)


def marques_lathiotakis_sic(i: Orbitals, j: Orbitals) -> Any:
    x = i.p * j.p
    return np.where(i.index == j.index, x, x * (1298.78 + 35114.4 * x) / (1 + 36412.2 * x))


FUNCTIONALS.add(
    general(
        "gu",
        "Goedecker-Umrigar",
        "Müller without self-interaction. Good near equilibrium only.",
        "Fᵢⱼ = √(pᵢpⱼ); Fᵢᵢ = pᵢ²; p = n/2",
        Formula(goedecker_umrigar),
    ),
    general(
        "bbc1",
        "BBC1",
        "Removes part of Müller's overcorrelation, and still breaks bonds.",
        "Fᵢⱼ = √(pᵢpⱼ), negated between two weak orbitals; p = n/2",
        Formula(bbc1),
    ),
    general(
        "bbc2",
        "BBC2",
        "Removes more of it: better for many electrons.",
        "As BBC1, but Fᵢⱼ = pᵢpⱼ between two strong orbitals; p = n/2",
        Formula(bbc2),
    ),
    separable(
        "ca",
        "Csányi-Arias",
        "Treats particles and holes alike. Little correlation at equilibrium.",
        "Fᵢⱼ = pᵢpⱼ + √(pᵢpⱼ (1−pᵢ)(1−pⱼ)); p = n/2",
        [lambda p: p, lambda p: p**0.5 * (1 - p) ** 0.5],
    ),
    separable(
        "cga",
        "Csányi-Goedecker-Arias",
        "Made for the electron gas; milder than Müller.",
        "Fᵢⱼ = ½ [pᵢpⱼ + √(pᵢpⱼ (2−pᵢ)(2−pⱼ))]; p = n/2",
        [lambda p: 0.5**0.5 * p, lambda p: p**0.5 * (1 - p / 2) ** 0.5],
        provides=(Feature.BUDGETED,),
    ),
    general(
        "ml",
        "Marques-Lathiotakis",
        "Fitted to correlation energies at equilibrium.",
        "F = x (126.3101 + 2213.33 x) / (1 + 2338.64 x), x = pᵢpⱼ; p = n/2",
        Formula(marques_lathiotakis),
    ),
    general(
        "ml-sic",
        "ML, no self-interaction",
        "The same fit, made without self-interaction.",
        "F = x (1298.78 + 35114.4 x) / (1 + 36412.2 x); Fᵢᵢ = pᵢ²; p = n/2",
        Formula(marques_lathiotakis_sic),
    ),
)
