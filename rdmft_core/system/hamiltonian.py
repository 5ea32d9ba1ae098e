"""The integrals of a system and its Hartree-Fock orbitals: all that runs on it can share."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from pyscf import gto, lib, scf

from ..errors import spared
from ..numerics.arrays import Matrix, Vector
from ..runtime import threads
from ..runtime.lazy import lazy
from ..runtime.progress import phase
from .integrals import CholeskyIntegrals, InCoreIntegrals, Integrals
from .model import ModelSystem

System: TypeAlias = gto.Mole | ModelSystem

# The orbitals are only a guess: more cycles cost more than they save.
_GUESS_TOL, _GUESS_CYCLES = 1e-3, 12
_DEPENDENT = 1e-6  # An overlap eigenvalue that marks linear dependence, as in PySCF.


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
    def pairs(self) -> int:
        """Electron pairs."""
        return int(self.system.nelectron) // 2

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
    def factors(self) -> Matrix:
        """The integrals' Cholesky factors."""
        return self.integrals.factors()

    def mean_field(self) -> Any:
        """A silent PySCF RHF object that builds J and K from these integrals."""
        if isinstance(self.system, ModelSystem):
            mol = gto.M(verbose=0)
            mol.nelectron, mol.nao, mol.incore_anyway = self.system.nelectron, self.system.nao, True
            method = scf.hf.RHF(mol)
            method._eri, method.init_guess = self.system.two_electron, "1e"
        else:
            mol = self.system.copy(deep=False)
            mol.verbose, mol.symmetry = 0, False
            method = scf.hf.RHF(mol)
        method.chkfile = None
        method.gcp = None  # Left unset, PySCF imports all its modules in search of it.
        # The closures must not hold `self`: PySCF objects sit in reference cycles.
        core, overlap, constant, integrals = self.core, self.overlap, self.constant, self.integrals
        method.get_hcore = lambda *_: core
        method.get_ovlp = lambda *_: overlap
        method.energy_nuc = lambda *_: constant

        def potential(mol: gto.Mole, dm: Matrix, *_: Any, **__: Any) -> Matrix:
            coulomb, exchange = integrals.builds(np.asarray(dm), [np.asarray(dm)])
            return coulomb - 0.5 * exchange

        method.get_veff = potential
        return method

    def restricted_hartree_fock(self, start: Matrix | None = None) -> Any:
        """PySCF's RHF, tightly converged if it can be: see its `converged`."""
        return self._iterated(start, conv_tol=1e-10, conv_tol_grad=1e-6, max_cycle=150)

    @lazy
    def hartree_fock(self) -> tuple[Vector, Matrix]:
        """Loosely converged orbital energies and orbitals, less any linear dependence."""
        method = self._iterated(conv_tol=_GUESS_TOL, max_cycle=_GUESS_CYCLES, conv_check=False)
        return np.asarray(method.mo_energy), np.asarray(method.mo_coeff)

    def _iterated(self, start: Matrix | None = None, **options: Any) -> Any:
        """DIIS can break down. Then damped cycles are tried, and last the bare core's orbitals."""
        with threads.job(), phase("solving Hartree-Fock") as reached:
            for remedy in ({}, {"diis": False, "damp": 0.5, "level_shift": 0.5}):
                method = self.mean_field()
                method.callback = lambda state: reached(f"cycle {state['cycle'] + 1}")
                with spared():
                    if np.isfinite(method.run(start, **options, **remedy).mo_coeff).all():
                        return method
            return self._without_interaction()

    def _without_interaction(self) -> Any:
        method = self.mean_field()
        values, vectors = np.linalg.eigh(self.overlap)
        basis = vectors[:, values > _DEPENDENT] / np.sqrt(values[values > _DEPENDENT])
        method.mo_energy, turn = np.linalg.eigh(basis.T @ self.core @ basis)
        method.mo_coeff, method.mo_occ = basis @ turn, 2.0 * (np.arange(len(turn)) < self.pairs)
        return method
