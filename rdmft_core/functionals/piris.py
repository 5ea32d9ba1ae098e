"""Piris' pair functionals. Each pair is one strong orbital and some weak ones, with Σ n = 1.

    E = E_nuc + Σ n_p (2 h_pp + J_pp) + Σ_{p≠q} (A_pq J_pq − B_pq K_pq),    n per spin

Orbitals are ordered: frozen, strong, the first weak orbital of each pair, the second, ..., empty.
"""

import numpy as np

from ..density.filling import Filling, Trace
from ..density.jet import Jet, Occupation
from ..density.rdm import OneRDM
from ..errors import InputError
from ..numerics.arrays import Array, Vector
from ..registry import FUNCTIONALS, Choice
from ..settings import Settings
from ..system.hamiltonian import Hamiltonian
from .general import GeneralFunctional
from .pairing import paired

_CRITICAL_HOLE = 0.02 * 2**0.5


class PNOF5(GeneralFunctional):
    """Correlation within pairs, and Hartree-Fock between them."""

    has_classes = True

    def __init__(self, hamiltonian: Hamiltonian, settings: Settings) -> None:
        pairs, size = hamiltonian.electrons[1], hamiltonian.size
        virtuals = size - pairs
        frozen = settings.frozen_pairs
        if frozen is None:
            frozen = 0 if settings.weak_orbitals else min(max(pairs - virtuals, 0), pairs - 1)
        if frozen >= pairs:
            raise InputError(f"frozen_pairs must be below the system's {pairs} electron pairs.")
        active = pairs - frozen
        weak = settings.weak_orbitals or max(virtuals // active, 1)
        if weak * active > virtuals:
            raise InputError(
                f"{active} pairs with {weak} weak orbitals each need {weak * active} "
                f"virtual orbitals, and the basis has {virtuals}. "
                "Lower weak_orbitals, freeze pairs or use a larger basis."
            )
        traces = [
            Trace(np.r_[frozen + i, pairs + i + active * np.arange(weak)], 1) for i in range(active)
        ]
        super().__init__(
            hamiltonian, Filling(size, 2, traces, np.pi / 2 * (np.arange(size) < pairs))
        )
        self._pair = -1 - np.arange(size)  # Frozen and empty orbitals are each on their own.
        for number, trace in enumerate(traces):
            self._pair[trace.members] = number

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
        root = p**0.5 * q**0.5
        within = (1 - apart - unit) * np.where(np.outer(~strong, ~strong), -1.0, 1.0) * root
        return unit * root + 2 * apart * p * q, within + apart * self.between_pairs(
            strong, *occupations
        )

    def between_pairs(self, strong: Vector, *occupations: Occupation) -> Jet:
        """B for orbitals of different pairs."""
        return occupations[0] * occupations[1]


def _static(p: Occupation, q: Occupation) -> Jet:
    """Φ_p Φ_q, with Φ = √(n (1 − n))."""
    return p**0.5 * (1 - p) ** 0.5 * q**0.5 * (1 - q) ** 0.5


class PNOF7(PNOF5):
    """Adds static correlation between pairs."""

    def between_pairs(self, strong: Vector, *occupations: Occupation) -> Jet:
        p, q = occupations
        return p * q + _static(p, q)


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
        paired = 1.0 * np.outer(self._pair >= 0, self._pair >= 0)
        dynamic = (
            paired * p**0.5 * q**0.5 * (holes * (-0.5 / _CRITICAL_HOLE**2)).exp()
        )  # √(d_p d_q)
        sign = np.where(np.outer(~strong, ~strong), -1.0, 1.0)
        correlation = _static(p, q) + sign * dynamic - dynamic * dynamic
        return p * q + (1.0 - np.outer(strong, strong)) * correlation


FUNCTIONALS.add(
    Choice(
        "pnof5",
        "PNOF5",
        "Independent electron pairs. Nearly exact for two electrons.",
        PNOF5,
        provides=("pairs",),
        formula="In a pair ±√(nᵢnⱼ) Kᵢⱼ; between pairs nᵢnⱼ (2Jᵢⱼ − Kᵢⱼ)",
    ),
    Choice(
        "pnof7",
        "PNOF7",
        "Adds static correlation between pairs: for breaking several bonds.",
        PNOF7,
        provides=("pairs",),
        formula="PNOF5 − ΦᵢΦⱼ Kᵢⱼ between pairs, Φ = √(n(1−n))",
    ),
    Choice(
        "gnof",
        "GNOF",
        "Adds dynamic correlation too: the all-round choice.",
        GNOF,
        provides=("pairs",),
        formula="PNOF5 − (ΦᵢΦⱼ ± √(dᵢdⱼ) − dᵢdⱼ) Kᵢⱼ, d = n exp(−h²/0.0008)",
    ),
)
