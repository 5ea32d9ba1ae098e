"""Piris' pair functionals. Each pair is one strong orbital and some weak ones, with Σ n = 1.

    E = E_nuc + 2 Σ n_p h_pp + Σ_pq (A_pq J_pq − B_pq K_pq),    n per spin

An open shell is the equal mixture of its multiplet's components, so α and β are alike, and each
unpaired electron is a *single* orbital at n = ½.

Orbitals are ordered: frozen, strong, single, the first weak orbital of each pair, the second, ...,
empty.
"""

from dataclasses import astuple, dataclass
from functools import reduce
from operator import add, mul

import numpy as np

from ...density.constraints import OccupationConstraints, TraceConstraint
from ...density.jet import Jet, Occupation
from ...density.rdm import OneRDM
from ...errors import InputError
from ...numerics.arrays import Matrix, Vector
from ...registry import Choice, Feature
from ...settings import Settings
from ...system.hamiltonian import Hamiltonian
from ..base import FUNCTIONALS
from ..general import GeneralFunctional
from .given_pairs import already_paired
from .guess import paired

_CRITICAL_HOLE = 0.02 * 2**0.5


@dataclass(frozen=True)
class Pairing:
    """How many orbitals a pair functional gives each role. Its energy depends on that."""

    pairs: int  # Those that are correlated.
    weak_orbitals: int  # Of each.
    frozen_pairs: int

    @classmethod
    def of(cls, size: int, electrons: tuple[int, int], settings: Settings) -> "Pairing":
        occupied, pairs = electrons
        virtuals = size - occupied
        frozen = settings.frozen_pairs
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
        return cls(int(active), int(weak) if active else 0, int(frozen))

    def __str__(self) -> str:
        pairs = "1 pair" if self.pairs == 1 else f"{self.pairs} pairs"
        weak = f"{self.weak_orbitals} weak orbital{'s' * (self.weak_orbitals != 1)}"
        each = " each" * (self.pairs != 1)
        return f"{pairs} with {weak}{each}, {self.frozen_pairs or 'none'} frozen"


def pair_constraints(
    size: int, electrons: tuple[int, int], settings: Settings
) -> OccupationConstraints:
    active, weak, frozen = astuple(Pairing.of(size, electrons, settings))
    occupied = electrons[0]
    traces = [
        TraceConstraint(np.r_[frozen + i, occupied + i + active * np.arange(weak)], 1)
        for i in range(active)
    ]
    return OccupationConstraints(
        size, 2, traces, np.pi / 4 * np.greater.outer(electrons, range(size)).sum(axis=0)
    )


class PNOF5(GeneralFunctional):
    """Correlation within pairs, and Hartree-Fock between them."""

    has_classes = True

    def __init__(self, hamiltonian: Hamiltonian, settings: Settings) -> None:
        super().__init__(
            hamiltonian, pair_constraints(hamiltonian.size, hamiltonian.electrons, settings)
        )
        pair = self.constraints.groups
        self._apart = 1.0 * np.not_equal.outer(pair, pair)
        self._single = self.constraints.resting == np.pi / 4

    def own_start(self) -> OneRDM:
        return paired(self.hamiltonian, self.constraints, self.hamiltonian.hartree_fock[1])

    def random_start(self, generator: np.random.Generator) -> OneRDM:
        """Only the occupied orbitals are random: the pairs must still make sense."""
        return paired(
            self.hamiltonian, self.constraints, self.hamiltonian.hartree_fock[1], generator
        )

    def adopted(self, rdm: OneRDM) -> OneRDM:
        return paired(self.hamiltonian, self.constraints, rdm.orbitals[0])

    def kept(self, rdm: OneRDM) -> OneRDM | None:
        return already_paired(self.hamiltonian, rdm)

    def factors(self, n: Occupation, *leader: Occupation) -> list[Jet]:
        """Functions u of an orbital's occupation. A and B are sums of masks times u_p u_q."""
        return [n, n**0.5]

    def masks(self, strong: Vector) -> tuple[list[Matrix], list[Matrix]]:
        """Those of A and of B, in the order of `factors`. A has only the first two."""
        unit = np.eye(self.size)
        singles = np.outer(self._single, self._single) * self._apart
        within = (1 - self._apart - unit) * self._signs(strong)
        return [2 * self._apart, unit * ~self._single], [self._apart + singles, within]

    def coefficients(self, strong: Vector, *occupations: Occupation) -> tuple[Jet, Jet]:
        of_p = self.factors(*occupations[::2])
        of_q = self.factors(*occupations[1::2])
        products = [p * q for p, q in zip(of_p, of_q, strict=True)]
        a, b = (reduce(add, map(mul, products, masks)) for masks in self.masks(strong))
        return a, b

    def _signs(self, strong: Vector) -> Matrix:
        weak = ~strong & ~self._single
        return np.where(np.outer(weak, weak), -1.0, 1.0)


class PNOF7(PNOF5):
    """Adds static correlation between pairs, through Φ = √(n (1 − n))."""

    def factors(self, n: Occupation, *leader: Occupation) -> list[Jet]:
        return [*super().factors(n), self._static(n)]

    def masks(self, strong: Vector) -> tuple[list[Matrix], list[Matrix]]:
        a, b = super().masks(strong)
        between = self._apart * ~np.outer(self._single, self._single)
        return a, [*b, between * self._static_weights(strong)]

    def _static(self, n: Occupation) -> Jet:
        return n**0.5 * (1 - n) ** 0.5

    def _static_weights(self, strong: Vector) -> Matrix | float:
        return 1.0


class PNOF7s(PNOF7):
    """With Φ = 2n (1 − n), which fades faster as a pair closes."""

    def _static(self, n: Occupation) -> Jet:
        return 2 * n * (1 - n)


class GNOFm(PNOF7):
    """Adds dynamic correlation too, through d = n exp(−(h/h_c)²), where h is the pair's hole."""

    def arguments(self, strong: Vector) -> Matrix:
        """The orbital, and the strong one of its pair."""
        leader = np.arange(self.size)
        for trace in self.constraints.traces:
            leader[trace.members] = trace.members[strong[trace.members]]
        return np.array([np.arange(self.size), leader])

    def factors(self, n: Occupation, *leader: Occupation) -> list[Jet]:
        hole = 1 - leader[0]
        root = n**0.5 * (hole * hole * (-0.5 / _CRITICAL_HOLE**2)).exp()  # √d
        return [*super().factors(n), root, root * root]

    def masks(self, strong: Vector) -> tuple[list[Matrix], list[Matrix]]:
        (a, b) = super().masks(strong)
        varies = self.constraints.varies
        counts = self._apart * (np.outer(varies, varies) & ~np.outer(strong, strong))
        return a, [*b, counts * self._signs(strong), -counts]


class GNOF(GNOFm):
    """With no static correlation between strong orbitals, and half between those and singles."""

    def _static_weights(self, strong: Vector) -> Matrix:
        with_single = np.outer(strong, self._single)
        return np.asarray(1.0 - np.outer(strong, strong) - (with_single | with_single.T) / 2)


FUNCTIONALS.add(
    Choice(
        "pnof5",
        "PNOF5",
        "Independent electron pairs. Nearly exact for two electrons.",
        PNOF5,
        provides=(Feature.PAIRS,),
        formula="In a pair ±√(pᵢpⱼ) Kᵢⱼ; between pairs pᵢpⱼ (2Jᵢⱼ − Kᵢⱼ); p = n/2",
    ),
    Choice(
        "pnof7",
        "PNOF7",
        "Adds static correlation between pairs: for breaking several bonds.",
        PNOF7,
        provides=(Feature.PAIRS,),
        formula="PNOF5 − ΦᵢΦⱼ Kᵢⱼ between pairs, Φ = √(p(1−p)); p = n/2",
    ),
    Choice(
        "pnof7s",
        "PNOF7s",
        "As PNOF7, but close to PNOF5 until a bond breaks.",
        PNOF7s,
        provides=(Feature.PAIRS,),
        formula="PNOF5 − ΦᵢΦⱼ Kᵢⱼ between pairs, Φ = 2p(1−p); p = n/2",
    ),
    Choice(
        "gnof",
        "GNOF",
        "Adds dynamic correlation too: the all-round choice.",
        GNOF,
        provides=(Feature.PAIRS,),
        formula="PNOF5 − (ΦᵢΦⱼ ± √(dᵢdⱼ) − dᵢdⱼ) Kᵢⱼ, d = p exp(−h²/0.0008); p = n/2",
    ),
    Choice(
        "gnofm",
        "GNOFm",
        "GNOF, with static correlation between strong orbitals too.",
        GNOFm,
        provides=(Feature.PAIRS,),
        formula="GNOF − ΦᵢΦⱼ Kᵢⱼ between strong orbitals",
    ),
)
