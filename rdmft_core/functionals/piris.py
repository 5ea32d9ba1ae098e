"""Piris' pair functionals. Each pair is one strong orbital and some weak ones, with Σ n = 1.

    E = E_nuc + 2 Σ n_p h_pp + Σ_pq (A_pq J_pq − B_pq K_pq),    n per spin

An open shell is the equal mixture of its multiplet's components, so α and β are alike, and each
unpaired electron is a *single* orbital at n = ½.

Orbitals are ordered: frozen, strong, single, the first weak orbital of each pair, the second, ...,
empty.
"""

import numpy as np

from ..density.filling import Filling, Trace
from ..density.jet import Jet, Occupation
from ..density.rdm import OneRDM
from ..errors import InputError
from ..numerics.arrays import Array, Matrix, Vector
from ..registry import FUNCTIONALS, Choice
from ..settings import Settings
from ..system.hamiltonian import Hamiltonian
from .general import GeneralFunctional
from .pairing import paired

_CRITICAL_HOLE = 0.02 * 2**0.5


def pair_filling(size: int, electrons: tuple[int, int], settings: Settings) -> Filling:
    occupied, pairs = electrons
    virtuals, frozen = size - occupied, settings.frozen_pairs
    if frozen is None:
        frozen = 0 if settings.weak_orbitals else max(pairs - virtuals, 0)
    elif frozen >= max(pairs, 1):
        raise InputError(f"frozen_pairs must be below the system's {pairs} electron pairs.")
    active = pairs - frozen
    weak = settings.weak_orbitals or max(virtuals // max(active, 1), 1)
    if weak * active > virtuals:
        raise InputError(
            f"{active} pairs with {weak} weak orbitals each need {weak * active} "
            f"virtual orbitals, and the basis has {virtuals}. "
            "Lower weak_orbitals, freeze pairs or use a larger basis."
        )
    traces = [
        Trace(np.r_[frozen + i, occupied + i + active * np.arange(weak)], 1) for i in range(active)
    ]
    return Filling(
        size, 2, traces, np.pi / 4 * np.greater.outer(electrons, range(size)).sum(axis=0)
    )


class PNOF5(GeneralFunctional):
    """Correlation within pairs, and Hartree-Fock between them."""

    has_classes = True

    def __init__(self, hamiltonian: Hamiltonian, settings: Settings) -> None:
        super().__init__(
            hamiltonian, pair_filling(hamiltonian.size, hamiltonian.electrons, settings)
        )
        self._pair = -1 - np.arange(self.size)  # An orbital in no pair is on its own.
        for number, trace in enumerate(self.filling.traces):
            self._pair[trace.members] = number
        self._single = self.filling.resting == np.pi / 4

    def own_start(self) -> OneRDM:
        return paired(self.hamiltonian, self.filling, self.hamiltonian.hartree_fock[1])

    def random_start(self, generator: np.random.Generator) -> OneRDM:
        """Only the occupied orbitals are random: the pairs must still make sense."""
        return paired(self.hamiltonian, self.filling, self.hamiltonian.hartree_fock[1], generator)

    def adopted(self, rdm: OneRDM) -> OneRDM:
        return paired(self.hamiltonian, self.filling, rdm.orbitals[0])

    def coefficients(self, strong: Vector, *occupations: Occupation) -> tuple[Jet, Jet]:
        p, q = occupations[:2]
        unit, apart = np.eye(self.size), 1.0 * np.not_equal.outer(self._pair, self._pair)
        singles = np.outer(self._single, self._single) * apart
        root = p**0.5 * q**0.5
        within = (1 - apart - unit) * self._signs(strong) * root
        between = (apart - singles) * (p * q + self.between_pairs(strong, *occupations))
        return unit * ~self._single * root + 2 * apart * p * q, within + between + singles / 2

    def _signs(self, strong: Vector) -> Matrix:
        weak = ~strong & ~self._single
        return np.where(np.outer(weak, weak), -1.0, 1.0)

    def between_pairs(self, strong: Vector, *occupations: Occupation) -> Jet | float:
        """What B has beyond Hartree-Fock's n_p n_q, for orbitals of different pairs."""
        return 0.0


def _static(p: Occupation, q: Occupation) -> Jet:
    """Φ_p Φ_q, with Φ = √(n (1 − n))."""
    return p**0.5 * (1 - p) ** 0.5 * q**0.5 * (1 - q) ** 0.5


class PNOF7(PNOF5):
    """Adds static correlation between pairs."""

    def between_pairs(self, strong: Vector, *occupations: Occupation) -> Jet:
        return _static(*occupations)


class PNOF7s(PNOF5):
    """With Φ = 2n (1 − n), which fades faster as a pair closes."""

    def between_pairs(self, strong: Vector, *occupations: Occupation) -> Jet:
        p, q = occupations
        return 4 * p * (1 - p) * q * (1 - q)


class GNOF(PNOF5):
    """Adds dynamic correlation too, through d = n exp(−(h/h_c)²), where h is the pair's hole."""

    def arguments(self, strong: Vector) -> Array:
        """p and q, then the strong orbitals of their pairs."""
        leader = np.arange(self.size)
        for trace in self.filling.traces:
            leader[trace.members] = trace.members[strong[trace.members]]
        own = super().arguments(strong)
        return np.concatenate([own, leader[own]])

    def between_pairs(self, strong: Vector, *occupations: Occupation) -> Jet:
        p, q, p_leader, q_leader = occupations
        holes = (1 - p_leader) ** 2 + (1 - q_leader) ** 2
        counts = np.outer(self.filling.varies, self.filling.varies) & ~np.outer(strong, strong)
        root = counts * p**0.5 * q**0.5 * (holes * (-0.5 / _CRITICAL_HOLE**2)).exp()  # √(d_p d_q)
        return (
            self._static_weights(strong) * _static(p, q) + self._signs(strong) * root - root * root
        )

    def _static_weights(self, strong: Vector) -> Matrix:
        with_single = np.outer(strong, self._single)
        return 1.0 - np.outer(strong, strong) - (with_single | with_single.T) / 2


class GNOFm(GNOF):
    """With static correlation between all orbitals, as in PNOF7."""

    def _static_weights(self, strong: Vector) -> Matrix:
        return np.ones((self.size, self.size))


FUNCTIONALS.add(
    Choice(
        "pnof5",
        "PNOF5",
        "Independent electron pairs. Nearly exact for two electrons.",
        PNOF5,
        provides=("pairs",),
        formula="In a pair ±√(pᵢpⱼ) Kᵢⱼ; between pairs pᵢpⱼ (2Jᵢⱼ − Kᵢⱼ); p = n/2",
    ),
    Choice(
        "pnof7",
        "PNOF7",
        "Adds static correlation between pairs: for breaking several bonds.",
        PNOF7,
        provides=("pairs",),
        formula="PNOF5 − ΦᵢΦⱼ Kᵢⱼ between pairs, Φ = √(p(1−p)); p = n/2",
    ),
    Choice(
        "pnof7s",
        "PNOF7s",
        "As PNOF7, but close to PNOF5 until a bond breaks.",
        PNOF7s,
        provides=("pairs",),
        formula="PNOF5 − ΦᵢΦⱼ Kᵢⱼ between pairs, Φ = 2p(1−p); p = n/2",
    ),
    Choice(
        "gnof",
        "GNOF",
        "Adds dynamic correlation too: the all-round choice.",
        GNOF,
        provides=("pairs",),
        formula="PNOF5 − (ΦᵢΦⱼ ± √(dᵢdⱼ) − dᵢdⱼ) Kᵢⱼ, d = p exp(−h²/0.0008); p = n/2",
    ),
    Choice(
        "gnofm",
        "GNOFm",
        "GNOF, with static correlation between strong orbitals too.",
        GNOFm,
        provides=("pairs",),
        formula="GNOF − ΦᵢΦⱼ Kᵢⱼ between strong orbitals",
    ),
)
