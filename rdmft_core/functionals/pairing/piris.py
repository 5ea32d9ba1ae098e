"""Piris' pair functionals: PNOF5, and what later ones add between its pairs."""

from typing import Any

import numpy as np

from ...errors import InputError
from ..base import FUNCTIONALS
from ..definition import general
from ..formula import Formula, Orbitals

_CRITICAL_HOLE = {"h_c": 0.02 * 2**0.5}


def coulomb(i: Orbitals, j: Orbitals) -> Any:
    """Hartree's between pairs. Within one, two electrons meet only in the same orbital."""
    is_doubly_occupied = (i.index == j.index) & ~i.is_single
    return np.where(i.pair != j.pair, 2 * i.p * j.p, is_doubly_occupied * i.p)


def pnof5(i: Orbitals, j: Orbitals) -> Any:
    """Correlation within pairs, and Hartree-Fock between them."""
    within = (i.index != j.index) * _phase(i, j) * (np.sqrt(i.p) * np.sqrt(j.p))
    between = np.where(i.is_single & j.is_single, 2, 1) * (i.p * j.p)
    return np.where(i.pair == j.pair, within, between)


def pnof7(i: Orbitals, j: Orbitals) -> Any:
    return pnof5(i, j) + _are_coupled(i, j) * (_static(i) * _static(j))


def pnof7s(i: Orbitals, j: Orbitals) -> Any:
    """Its Φ fades faster as a pair closes."""
    return pnof5(i, j) + _are_coupled(i, j) * (2 * i.p * (1 - i.p) * (2 * j.p * (1 - j.p)))


def gnofm(i: Orbitals, j: Orbitals, h_c: float) -> Any:
    return pnof7(i, j) + _dynamic(i, j, h_c)


def gnof(i: Orbitals, j: Orbitals, h_c: float) -> Any:
    """With no static correlation between strong orbitals, and half between those and singles."""
    with_single = (i.is_strong & j.is_single) | (i.is_single & j.is_strong)
    weight = _are_coupled(i, j) * (1.0 - (i.is_strong & j.is_strong) - with_single / 2)
    return pnof5(i, j) + weight * (_static(i) * _static(j)) + _dynamic(i, j, h_c)


def _phase(i: Orbitals, j: Orbitals) -> Any:
    return np.where(~i.is_strong & ~j.is_strong, -1, 1)


def _are_coupled(i: Orbitals, j: Orbitals) -> Any:
    return (i.pair != j.pair) & ~(i.is_single & j.is_single)


def _static(i: Orbitals) -> Any:
    """Φ."""
    return np.sqrt(i.p) * np.sqrt(1 - i.p)


def _dynamic(i: Orbitals, j: Orbitals, h_c: float) -> Any:
    """Through d = p exp(−(h/h_c)²), where h is the pair's hole."""
    if h_c <= 0:
        raise InputError(f"h_c must be above 0, not {h_c:g}.")
    root_i, root_j = (
        np.sqrt(o.p) * np.exp(-0.5 / h_c**2 * (o.pair_hole * o.pair_hole)) for o in (i, j)
    )
    counts = (i.pair != j.pair) & i.is_paired & j.is_paired & ~(i.is_strong & j.is_strong)
    return counts * (_phase(i, j) * (root_i * root_j) - (root_i * root_i) * (root_j * root_j))


FUNCTIONALS.add(
    general(
        "pnof5",
        "PNOF5",
        "Independent electron pairs. Nearly exact for two electrons.",
        "In a pair ±√(pᵢpⱼ) Kᵢⱼ; between pairs pᵢpⱼ (2Jᵢⱼ − Kᵢⱼ); p = n/2",
        Formula(pnof5, coulomb),
        pairs=True,
    ),
    general(
        "pnof7",
        "PNOF7",
        "Adds static correlation between pairs: for breaking several bonds.",
        "PNOF5 − ΦᵢΦⱼ Kᵢⱼ between pairs, Φ = √(p(1−p)); p = n/2",
        Formula(pnof7, coulomb),
        pairs=True,
    ),
    general(
        "pnof7s",
        "PNOF7s",
        "As PNOF7, but close to PNOF5 until a bond breaks.",
        "PNOF5 − ΦᵢΦⱼ Kᵢⱼ between pairs, Φ = 2p(1−p); p = n/2",
        Formula(pnof7s, coulomb),
        pairs=True,
    ),
    general(
        "gnof",
        "GNOF",
        "Adds dynamic correlation too: the all-round choice.",
        "PNOF5 − (ΦᵢΦⱼ ± √(dᵢdⱼ) − dᵢdⱼ) Kᵢⱼ, d = p exp(−h²/h_c²); p = n/2",
        Formula(gnof, coulomb),
        pairs=True,
        parameters=_CRITICAL_HOLE,
    ),
    general(
        "gnofm",
        "GNOFm",
        "GNOF, with static correlation between strong orbitals too.",
        "GNOF − ΦᵢΦⱼ Kᵢⱼ between strong orbitals",
        Formula(gnofm, coulomb),
        pairs=True,
        parameters=_CRITICAL_HOLE,
    ),
)
