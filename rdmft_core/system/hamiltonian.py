"""The integrals of a system and its Hartree-Fock orbitals: all that runs on it can share."""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from pyscf import gto, lib, scf

from ..numerics.arrays import Array, Matrix
from ..runtime import threads
from ..runtime.lazy import lazy
from .integrals import CholeskyIntegrals, InCoreIntegrals, Integrals
from .integrals.pivoting import leading
from .integrals.rough import RoughFactors
from .mean_field import iterated
from .model import ModelSystem

System: TypeAlias = gto.Mole | ModelSystem

# The orbitals are only a guess: more cycles cost more than they save.
_GUESS_TOL, _GUESS_CYCLES = 1e-3, 12
FINEST_MODEL = 1e-7  # Eh: the least error of the integrals in any model.


@dataclass(eq=False)
class Hamiltonian:
    system: System
    constant: float
    core: Matrix
    overlap: Matrix
    integrals: Integrals

    @classmethod
    def of(cls, system: System, cholesky_tol: float | None = None) -> "Hamiltonian":
        """Compute the integrals: in core, or factorised if `cholesky_tol` is given."""
        with threads.job():
            integrals: Integrals
            if isinstance(system, ModelSystem):
                integrals = InCoreIntegrals(system.two_electron, system.nao)
                unit = np.eye(system.nao)
                return cls(system, system.constant, system.one_electron, unit, integrals)
            if cholesky_tol is None:
                integrals = InCoreIntegrals.of(system)
            else:
                integrals = CholeskyIntegrals.of(system, cholesky_tol)
            core, overlap = scf.hf.get_hcore(system), scf.hf.get_ovlp(system)
            return cls(system, float(system.energy_nuc()), core, overlap, integrals)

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
        if not isinstance(self.system, ModelSystem):
            return True
        matrix = lib.unpack_tril(self.system.two_electron)
        matrix[np.diag_indices_from(matrix)] += 1e-9
        try:
            np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            return False
        return True

    @lazy
    def _model_factors(self) -> Matrix:
        return self.integrals.factors(FINEST_MODEL)

    def rough_factors(self, tolerance: float) -> RoughFactors:
        """For a model of the energy whose integrals may be off by `tolerance`."""
        return RoughFactors.of(leading(self._model_factors, tolerance), tolerance)

    def mean_field(self, start: Array | None = None) -> Any:
        """PySCF's RHF, or UHF for an open shell. Tight if it can be: see its `converged`."""
        kind = scf.uhf.UHF if self.system.spin else scf.hf.RHF
        return iterated(self, kind, start, conv_tol=1e-10, conv_tol_grad=1e-6, max_cycle=150)

    @lazy
    def hartree_fock(self) -> tuple[Matrix, Matrix]:
        """Loosely converged orbitals that both spins share, and before them each spin's levels.

        The doubly occupied orbitals come first, then the singly occupied ones.
        """
        kind = scf.rohf.ROHF if self.system.spin else scf.hf.RHF
        loose = {"conv_tol": _GUESS_TOL, "max_cycle": _GUESS_CYCLES, "conv_check": False}
        method = iterated(replace(self, integrals=self.integrals.rough), kind, None, **loose)
        order, energies = np.argsort(-method.mo_occ, kind="stable"), method.mo_energy
        levels = np.array([getattr(energies, name, energies) for name in ("mo_ea", "mo_eb")])
        return levels[:, order], np.asarray(method.mo_coeff)[:, order]


def electrons(system: System) -> tuple[int, int]:
    """Of spin α and β, the more numerous first."""
    total, unpaired = int(system.nelectron), abs(int(system.spin))
    return (total + unpaired) // 2, (total - unpaired) // 2


def mean_field_name(system: System) -> str:
    return "UHF" if system.spin else "RHF"
