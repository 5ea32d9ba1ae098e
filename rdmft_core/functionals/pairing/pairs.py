"""Functionals of electron pairs. Each is one strong orbital and some weak ones, with Σ p = 1.

An open shell is the equal mixture of its multiplet's components, so α and β are alike, and each
unpaired electron is a *single* orbital at p = ½.

Orbitals are ordered: frozen, strong, single, the first weak orbital of each pair, the second, ...,
empty.
"""

from dataclasses import astuple, dataclass

import numpy as np

from ...density.constraints import OccupationConstraints, TraceConstraint
from ...density.rdm import OneRDM
from ...errors import InputError, warn
from ...settings import Settings
from ...system.hamiltonian import Hamiltonian
from ..formula import Formula
from ..general import GeneralFunctional
from .given_pairs import already_paired
from .guess import paired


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


class PairFunctional(GeneralFunctional):
    has_pairs = True

    def __init__(self, hamiltonian: Hamiltonian, formula: Formula, settings: Settings) -> None:
        constraints = pair_constraints(hamiltonian.size, hamiltonian.electrons, settings)
        super().__init__(hamiltonian, formula, constraints)
        if hamiltonian.system.spin and "is_single" not in self._used:
            warn(
                f"'{settings.functional}' never reads is_single, so it takes an unpaired electron "
                "for half a pair. Its energy for an open shell is not that of a multiplet."
            )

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
