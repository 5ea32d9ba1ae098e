"""The integrals of a system and its Hartree-Fock orbitals: all that runs on it can share."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
from pyscf import gto, lib, scf

from ..numerics.arrays import Array, Matrix
from ..runtime import threads
from ..runtime.lazy import lazy
from ..runtime.machine import check_memory
from .broken_bonds import spin_flips, spin_polarised_density
from .custom_core import MoleWithCore
from .free_atoms import free_atoms_density
from .integrals import CholeskyIntegrals, FittedIntegrals, Fitting, InCoreIntegrals, Integrals
from .integrals.principal import PrincipalFactors
from .integrals.truncated import TruncatedFactors
from .mean_field import iterated
from .model import ModelSystem

System: TypeAlias = gto.Mole | ModelSystem

# The orbitals are only a guess: more cycles cost more than they save.
_GUESS_TOL = 1e-3
_GUESS_CYCLES = 12
# PySCF's own, then two that each find a lower state for some metals and broken bonds.
_UNRESTRICTED_GUESSES = ("minao", "atom", "1e")
_LOOSE_UHF = {"conv_tol": 1e-6, "max_cycle": 50, "conv_check": False}  # Enough to rank states.
_MOST_FLIPS = 3  # Each costs two more UHF calculations.
FINEST_MODEL = 1e-7  # Eh: the least error of the integrals in any model.


@dataclass(eq=False)
class Hamiltonian:
    system: System
    constant: float
    core: Matrix
    overlap: Matrix
    integrals: Integrals
    start_density: Array | None = None  # For Hartree-Fock, in place of PySCF's guess.
    fitting: Fitting | None = None

    @classmethod
    def of(
        cls, system: System, cholesky_tol: float | None = None, fitting: Fitting | None = None
    ) -> "Hamiltonian":
        """Compute the integrals: in core, or else factorised to `cholesky_tol`, or fitted."""
        with threads.job():
            if isinstance(system, ModelSystem):
                own = InCoreIntegrals(system.two_electron, system.nao)
                return cls(system, system.constant, system.one_electron, np.eye(system.nao), own)
            integrals = _integrals(system, cholesky_tol, fitting)
            core = system.core if isinstance(system, MoleWithCore) else scf.hf.get_hcore(system)
            overlap = scf.hf.get_ovlp(system)
            return cls(system, float(system.energy_nuc()), core, overlap, integrals, None, fitting)

    @property
    def electrons(self) -> tuple[int, int]:
        """Of spin α and β."""
        return electrons(self.system)

    @property
    def size(self) -> int:
        """Orbitals: the basis functions, less any linear dependence."""
        return int(self.hartree_fock[1].shape[1])

    @lazy
    def repulsive(self) -> bool:
        """Whether (pq|rs) is positive semidefinite, as convexity and factorisation need."""
        return is_repulsive(self.system)

    @lazy
    def _model_factors(self) -> PrincipalFactors:
        factors = self.integrals.factors(FINEST_MODEL)
        return PrincipalFactors(factors, self.hartree_fock[1], self.overlap, max(self.electrons))

    def truncated_factors(self, tolerance: float) -> TruncatedFactors:
        """For a model of the energy whose integrals may be off by `tolerance`."""
        return self._model_factors.truncated(tolerance)

    def with_rough_integrals(self) -> "Hamiltonian":
        """A copy that keeps the orbitals found so far."""
        rough = copy(self)
        rough.integrals = self.integrals.rough
        return rough

    def mean_field(self, start: Array | None = None, **options: Any) -> Any:
        """PySCF's RHF, or UHF for an open shell. Tight if it can be: see its `converged`."""
        kind = scf.uhf.UHF if self.system.spin else scf.hf.RHF
        tight = {"conv_tol": 1e-10, "conv_tol_grad": 1e-6, "max_cycle": 150}
        return iterated(self, kind, start, **tight | options)

    @lazy
    def hartree_fock(self) -> tuple[Matrix, Matrix]:
        """Loosely converged orbitals that both spins share, and before them each spin's levels.

        The doubly occupied orbitals come first, then the singly occupied ones.
        """
        kind = scf.rohf.ROHF if self.system.spin else scf.hf.RHF
        loose = {"conv_tol": _GUESS_TOL, "max_cycle": _GUESS_CYCLES, "conv_check": False}
        start = self.start_density
        if start is None and isinstance(self.system, gto.Mole):
            start = free_atoms_density(self.system)
        method = iterated(self.with_rough_integrals(), kind, start, **loose)
        order = np.argsort(-method.mo_occ, kind="stable")
        energies = method.mo_energy
        levels = np.array([getattr(energies, name, energies) for name in ("mo_ea", "mo_eb")])
        return levels[:, order], np.asarray(method.mo_coeff)[:, order]

    @lazy
    def unrestricted_orbitals(self) -> Array:
        """Those of α and of β, occupied first, from the lowest of several UHF calculations."""
        rough = self.with_rough_integrals()
        orbitals = self.hartree_fock[1]
        shared = np.array([orbitals[:, :count] @ orbitals[:, :count].T for count in self.electrons])
        guesses = ["1e"] if isinstance(self.system, ModelSystem) else _UNRESTRICTED_GUESSES
        starts = [shared, *rough._broken_symmetry_densities()]
        if self.start_density is not None:
            starts.append(self.start_density)
        found = [iterated(rough, scf.uhf.UHF, start, **_LOOSE_UHF) for start in starts]
        found += [
            iterated(rough, scf.uhf.UHF, None, init_guess=name, **_LOOSE_UHF) for name in guesses
        ]
        solved = [method for method in found if np.ndim(method.mo_coeff) == 3]
        if not solved:
            return np.array([orbitals] * 2)
        return np.array(min(solved, key=lambda method: method.e_tot).mo_coeff)

    @lazy
    def spin_polarised_starts(self) -> list[Array]:
        """For a closed shell, densities of α and β that differ. None unless a bond is breaking."""
        rough = self.with_rough_integrals()
        orbitals, pairs = self.hartree_fock[1], self.electrons[0]
        along_instability = spin_polarised_density(rough.integrals, self.core, orbitals, pairs)
        # An ionic bond has a state of neutral atoms even where its closed shell is stable.
        of_parts = list(rough._broken_symmetry_densities())
        return of_parts if along_instability is None else [along_instability, *of_parts]

    @lazy
    def broken_symmetry_orbitals(self) -> list[Array]:
        """Those of α and of β for each UHF state that those starts lead to, the lowest first."""
        rough = self.with_rough_integrals()
        by_energy = {}
        for start in self.spin_polarised_starts:
            method = iterated(rough, scf.uhf.UHF, start, **_LOOSE_UHF)
            if np.ndim(method.mo_coeff) == 3:
                by_energy[round(method.e_tot, 4)] = np.array(method.mo_coeff)
        return [by_energy[energy] for energy in sorted(by_energy)]

    def _broken_symmetry_densities(self) -> Iterator[Array]:
        """From the state with all parts' spins parallel, which has no trouble converging."""
        if isinstance(self.system, ModelSystem):
            return
        for spin, is_flipped in islice(spin_flips(self.system), _MOST_FLIPS):
            parallel = self.system.copy(deep=False)
            parallel.spin = spin
            method = iterated(replace(self, system=parallel), scf.uhf.UHF, None, **_LOOSE_UHF)
            if np.ndim(method.mo_coeff) == 3:
                density = np.array(method.make_rdm1())
                yield np.where(np.outer(is_flipped, is_flipped), density[::-1], density)


def _integrals(mol: gto.Mole, cholesky_tol: float | None, fitting: Fitting | None) -> Integrals:
    check = partial(check_memory, what="Holding the integrals", remedy="Use a smaller basis.")
    if fitting:
        check(fitting.planned_bytes(mol))
        return FittedIntegrals.of_fit(mol, fitting)
    if cholesky_tol is None:
        check(InCoreIntegrals.planned_bytes(mol.nao))
        return InCoreIntegrals.of(mol)
    check(CholeskyIntegrals.planned_bytes(mol.nao, cholesky_tol))
    return CholeskyIntegrals.of(mol, cholesky_tol)


def electrons(system: System) -> tuple[int, int]:
    """Of spin α and β, the more numerous first."""
    total = int(system.nelectron)
    unpaired = abs(int(system.spin))
    return (total + unpaired) // 2, (total - unpaired) // 2


def mean_field_name(system: System) -> str:
    return "UHF" if system.spin else "RHF"


def is_repulsive(system: System) -> bool:
    if not isinstance(system, ModelSystem):
        return True
    matrix = lib.unpack_tril(system.two_electron)
    matrix[np.diag_indices_from(matrix)] += 1e-9
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True
