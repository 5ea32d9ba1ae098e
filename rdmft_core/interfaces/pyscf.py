"""RDMFT as a PySCF method."""

from copy import copy
from functools import partial
from typing import Any

import numpy as np
from pyscf import gto, lib, scf
from pyscf.grad.rhf import GradientsBase

from ..driver.planning import hamiltonian_for
from ..driver.restart import start_from_density
from ..driver.solve import solve
from ..errors import warn
from ..geometry.following import followed
from ..geometry.forces import nuclear_gradient, with_nuclei
from ..numerics.arrays import Array, Matrix, Vector
from ..result import Result
from ..settings import OPTIONS, Settings
from ..settings.kinds import Role
from ..settings.rules import with_role
from ..system.checks import check_is_system, check_system
from ..system.custom_core import MoleWithCore
from ..system.hamiltonian import Hamiltonian
from ..system.identity import fingerprint
from .pyscf_overrides import CHANGES_THE_ENERGY, check_attribute, check_mean_field, check_subclass

# Attributes that stand for settings.
_SETTINGS = {name: name for name in OPTIONS} | {
    "conv_tol": "energy_tol",
    "conv_tol_grad": "gradient_tol",
    "max_cycle": "max_iterations",
}
_ATTRIBUTES = (
    *("mol", "verbose", "stdout", "settings", "get_hcore", "energy_nuc"),
    *("result", "e_tot", "converged", "mo_coeff", "mo_occ"),
)
_MEANT_AS_MEGABYTES = 1000


class RDMFT(lib.StreamObject):
    """`RDMFT(mol, functional="gnof").run()`. Every setting is an attribute too.

    In place of `mol` it takes a mean field, whose core Hamiltonian and orbitals it starts from.
    `max_memory` is our setting, and so in GB.
    `mo_coeff` and `mo_occ` are the natural orbitals and occupations of both spins together.
    """

    mo_energy = None  # Natural orbitals have none.
    chkfile = None  # PySCF's CASSCF reads these two.
    _eri = None

    def __init__(self, mol: Any, **settings: Any) -> None:
        self._mean_field = None
        if isinstance(mol, scf.hf.SCF):
            self._mean_field = mol
            mol = mol.mol
        check_is_system(mol)
        if self._mean_field:
            check_mean_field(self._mean_field)
        self.mol = with_nuclei(mol)
        self.verbose = mol.verbose
        self.stdout = mol.stdout
        self.settings = Settings()
        self._change(settings)
        self.result: Result | None = None
        self.e_tot = 0.0
        self.converged = False
        self.mo_coeff: Matrix | None = None
        self.mo_occ: Vector | None = None
        self._hamiltonian: Hamiltonian | None = None  # Of `result`, kept for its forces.
        self._searched_at: gto.Mole | None = None
        self._asked: dict[str, Any] = {}  # The settings at the time of `result`.

    def __getattr__(self, name: str) -> Any:
        if name not in _SETTINGS:
            raise AttributeError(f"'{type(self).__name__}' object has no attribute '{name}'")
        if name == "max_memory" and self.settings.max_memory is None:
            return self.mol.max_memory  # PySCF's CASSCF needs a number.
        return getattr(self.settings, _SETTINGS[name])

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _SETTINGS:
            self._change({name: value})
            return
        if (
            type(self).__module__ == __name__ or name in CHANGES_THE_ENERGY
        ):  # A subclass has its own.
            check_attribute(name, value, (*_SETTINGS, *_ATTRIBUTES))
        super().__setattr__(name, value)

    def _change(self, values: dict[str, Any]) -> None:
        self.settings = self.settings.replace(**{_SETTINGS.get(k, k): v for k, v in values.items()})
        if (values.get("max_memory") or 0) >= _MEANT_AS_MEGABYTES:
            warn(f"max_memory={values['max_memory']} is in GB here, not in MB as in PySCF.")

    def density_fit(self, auxbasis: str | None = None) -> "RDMFT":
        """A copy that takes fitted integrals, as with PySCF's own methods."""
        fitted = copy(self)
        fitted.settings = self.settings.replace(integrals="fitted", auxbasis=auxbasis)
        return fitted

    def kernel(self, dm0: Array | None = None) -> float:
        """The energy. It starts from `dm0`, or else from the last 1-RDM if that still suits."""
        mol = self._system()
        if dm0 is None and self._has_given_orbitals():
            dm0 = self.make_rdm1(self.mo_coeff, self.mo_occ)
        start = None if dm0 is None else start_from_density(mol, dm0)
        last = self.result if self.result and self._can_go_on(self.result, mol) else None
        self._hamiltonian = None  # Frees the old integrals first.
        hamiltonian = self._integrals(mol)
        log = partial(lib.logger.info, self, "%s")
        if start:
            self._searched_at = mol
            found = solve(hamiltonian, self.settings, log, start=start)
        else:
            found, self._searched_at = followed(
                hamiltonian, self.settings, last, self._searched_at, log
            )
        self.result = found
        self._hamiltonian = hamiltonian
        self._asked = self.settings.to_dict()
        self.e_tot = found.energy
        self.converged = found.converged
        self.mo_coeff = found.orbitals.copy()
        self.mo_occ = found.occupations.copy()
        if found.converged:
            lib.logger.note(self, "converged RDMFT energy = %.15g", found.energy)
        else:
            lib.logger.warn(self, "RDMFT energy = %.15g. %s", found.energy, found.message)
        return self.e_tot

    def _system(self) -> gto.Mole:
        """A copy, as PySCF's optimisers move theirs in place, with any core Hamiltonian given."""
        check_subclass(type(self), RDMFT)
        check_is_system(self.mol)
        if not self.mol._built:
            self.mol.build()
        check_system(self.mol)
        mol = self.mol.copy()
        core = self.get_hcore(self.mol)
        constant = self.energy_nuc()
        changed = MoleWithCore.of(mol, core, constant)
        is_plain = np.allclose(changed.core, scf.hf.get_hcore(mol), rtol=0, atol=1e-11)
        return mol if is_plain and constant == mol.energy_nuc() else changed

    def _integrals(self, mol: gto.Mole) -> Hamiltonian:
        self.settings.check()
        hamiltonian = hamiltonian_for(mol, self.settings)
        given = self._mean_field
        if given and given.mo_coeff is not None and _kind(given.mol) == _kind(mol):
            density = np.asarray(given.make_rdm1())
            is_summed = density.ndim == 3 and not mol.spin
            hamiltonian.start_density = density.sum(axis=0) if is_summed else density
        return hamiltonian

    def _has_given_orbitals(self) -> bool:
        """Whether `mo_coeff` or `mo_occ` is the caller's: PySCF's way to give a start."""
        found = self.result
        if self.mo_coeff is None or self.mo_occ is None:
            return False
        return not (
            found
            and np.array_equal(self.mo_coeff, found.orbitals)
            and np.array_equal(self.mo_occ, found.occupations)
        )

    def _can_go_on(self, last: Result, mol: gto.Mole) -> bool:
        same_start = all(
            getattr(self.settings, k) == self._asked.get(k) for k in with_role(Role.START)
        )
        same_energy = last.settings.problem() == self.settings.problem()
        is_kept = self.mo_coeff is not None
        return is_kept and same_start and same_energy and _kind(last.molecule) == _kind(mol)

    def solved(self) -> Result:
        """The last result, after a new run if anything that it depends on has changed."""
        last = self.result
        if (
            last is None
            or self._asked != self.settings.to_dict()
            or self._has_given_orbitals()
            or fingerprint(last.system) != fingerprint(self._system())
        ):
            self.kernel()
        assert self.result
        return self.result

    def get_hcore(self, mol: gto.Mole | None = None) -> Matrix:
        mol = mol or self.mol
        return np.asarray((self._mean_field or scf.hf).get_hcore(mol))

    def energy_nuc(self) -> float:
        if self._mean_field is None:
            return float(self.mol.energy_nuc())
        moved = copy(self._mean_field)
        moved.mol = self.mol
        return float(moved.energy_nuc())

    def get_ovlp(self, mol: gto.Mole | None = None) -> Matrix:
        return np.asarray(scf.hf.get_ovlp(mol or self.mol))

    def get_jk(self, mol: Any = None, dm: Any = None, hermi: int = 1, **options: Any) -> Any:
        """PySCF's own, for its CASSCF."""
        density = self.make_rdm1() if dm is None else dm
        return scf.hf.get_jk(mol or self.mol, density, hermi, **options)

    def eig(self, fock: Matrix, overlap: Matrix) -> Any:
        """PySCF's own, for its CASSCF."""
        return scf.hf.eig(fock, overlap)

    def get_wfnsym(self, *arguments: Any, **options: Any) -> None:
        """A 1-RDM does not fix the state's symmetry, so PySCF's CASSCF is left to find it."""

    def make_rdm1(self, mo_coeff: Array | None = None, mo_occ: Array | None = None) -> Array:
        """Over atomic orbitals. As in ROHF and UHF, an open shell has one for α and one for β.

        With `mo_coeff` or `mo_occ`, it is the density of just those.
        """
        if mo_coeff is not None or mo_occ is not None:
            orbitals = np.asarray(self.solved().orbitals if mo_coeff is None else mo_coeff)
            held = np.asarray(self.solved().occupations if mo_occ is None else mo_occ)
            return np.asarray((orbitals * held[..., None, :]) @ orbitals.mT)
        found = self.solved()
        if not found.system.spin:
            return found.density_matrix
        spin = np.sign(found.system.spin) * found.spin_density_matrix
        return np.asarray(np.array([found.density_matrix + spin, found.density_matrix - spin]) / 2)

    def dip_moment(
        self, mol: Any = None, dm: Any = None, unit: str = "Debye", **options: Any
    ) -> Vector:
        if isinstance(mol, str):  # The unit may also come first.
            mol, unit = None, mol
        options = {"verbose": self.verbose} | options
        return np.asarray(scf.hf.dip_moment(mol or self.mol, self._summed(dm), unit, **options))

    def mulliken_pop(self, mol: Any = None, dm: Any = None, s: Any = None, **options: Any) -> Any:
        """The population of each basis function, and the charge of each atom."""
        options = {"verbose": lib.logger.new_logger(self)} | options
        return scf.hf.mulliken_pop(mol or self.mol, self._summed(dm), s, **options)

    def mulliken_meta(self, mol: Any = None, dm: Any = None, **options: Any) -> Any:
        """As `mulliken_pop`, over PySCF's meta-Löwdin orbitals."""
        options = {"verbose": lib.logger.new_logger(self)} | options
        return scf.hf.mulliken_meta(mol or self.mol, self._summed(dm), **options)

    def analyze(self, verbose: Any = None, with_meta_lowdin: bool = True) -> tuple[Any, Vector]:
        """Log the natural occupations. Like PySCF's, it gives the populations and the dipole."""
        log = lib.logger.new_logger(self, verbose)
        log.note("Natural occupations: %s", np.array2string(self.solved().occupations, precision=6))
        populations = self.mulliken_meta if with_meta_lowdin else self.mulliken_pop
        return populations(verbose=log), self.dip_moment(verbose=log)

    def _summed(self, density: Any) -> Matrix:
        matrix = np.asarray(self.solved().density_matrix if density is None else density)
        return matrix.sum(axis=0) if matrix.ndim == 3 else matrix

    def reset(self, mol: gto.Mole | None = None) -> "RDMFT":
        self.mol = self.mol if mol is None else mol
        return self

    def nuc_grad_method(self) -> "Gradients":
        return Gradients(self)

    Gradients = nuc_grad_method

    def as_scanner(self) -> "Scanner":
        """A copy that is called with a `Mole` or a geometry, and returns the energy."""
        if isinstance(self, Scanner):
            return self
        kind = Scanner if type(self) is RDMFT else type("Scanner", (Scanner, type(self)), {})
        scanner: Scanner = self.view(kind)
        return scanner


class Scanner(RDMFT, lib.SinglePointScanner):
    def __call__(self, mol_or_geometry: Any, dm0: Array | None = None) -> float:
        mol = mol_or_geometry
        if not isinstance(mol, gto.MoleBase):
            mol = self.mol.set_geom_(mol_or_geometry, inplace=False)
        return self.reset(mol).kernel(dm0)


class Gradients(GradientsBase):
    def kernel(self, atmlst: Any = None) -> Matrix:
        for name, value in vars(self).items():
            check_attribute(name, value, {"verbose", "stdout", "max_memory", *GradientsBase._keys})
        self.atmlst: Any = self.atmlst if atmlst is None else atmlst
        gradient = nuclear_gradient(self.base.solved(), self.base._hamiltonian)
        self.de = gradient if self.atmlst is None else gradient[self.atmlst]
        self._finalize()
        return self.de

    grad = kernel


def _kind(mol: gto.Mole) -> tuple[Any, ...]:
    return mol.elements, mol.cart, mol.nao, mol.nelec
