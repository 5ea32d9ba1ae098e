"""RDMFT as a PySCF method."""

from typing import Any

import numpy as np
from pyscf import gto, lib, scf
from pyscf.grad.rhf import GradientsBase

from ..driver.solve import solve
from ..numerics.arrays import Array, Matrix, Vector
from ..properties.forces import nuclear_gradient, with_nuclei
from ..result import Result
from ..settings import OPTIONS, Settings
from ..system.identity import fingerprint

# Attributes that stand for settings.
_SETTINGS = {name: name for name in OPTIONS} | {
    "conv_tol": "energy_tol",
    "conv_tol_grad": "gradient_tol",
    "max_cycle": "max_iterations",
}


class RDMFT(lib.StreamObject):
    """`RDMFT(mol, functional="gnof").run()`. Every setting is an attribute too.

    `max_memory` is our setting, and so in GB.
    `mo_coeff` and `mo_occ` are the natural orbitals and occupations of both spins together.
    """

    mo_energy = None  # Natural orbitals have none.

    def __init__(self, mol: gto.Mole, **settings: Any) -> None:
        self.settings = Settings(**{_SETTINGS.get(k, k): v for k, v in settings.items()})
        self.mol, self.verbose, self.stdout = with_nuclei(mol), mol.verbose, mol.stdout
        self.result: Result | None = None
        self.e_tot, self.converged = 0.0, False
        self.mo_coeff: Matrix | None = None
        self.mo_occ: Vector | None = None

    def __getattr__(self, name: str) -> Any:
        if name not in _SETTINGS:
            raise AttributeError(f"'{type(self).__name__}' object has no attribute '{name}'")
        return getattr(self.settings, _SETTINGS[name])

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _SETTINGS:
            name, value = "settings", self.settings.replace(**{_SETTINGS[name]: value})
        super().__setattr__(name, value)

    def kernel(self) -> float:
        """The energy. It starts from the last 1-RDM, if that was for these atoms and functional."""
        if not self.mol._built:
            self.mol.build()
        mol, last = self.mol.copy(), self.result  # PySCF's optimisers move theirs in place.
        if last and _kind(last.molecule, last.settings) != _kind(mol, self.settings):
            last = None
        settings = self.settings.replace(starts=1) if last else self.settings
        self.result = found = solve(
            mol, settings, lambda iteration: lib.logger.info(self, "%s", iteration), start=last
        )
        self.e_tot, self.converged = found.energy, found.converged
        self.mo_coeff, self.mo_occ = found.orbitals, found.occupations
        if found.converged:
            lib.logger.note(self, "converged RDMFT energy = %.15g", found.energy)
        else:
            lib.logger.warn(self, "RDMFT energy = %.15g. %s", found.energy, found.status.message)
        return self.e_tot

    def solved(self) -> Result:
        """The last result, after a new run if the molecule or the functional has changed."""
        last = self.result
        if not last or _problem(last.molecule, last.settings) != _problem(self.mol, self.settings):
            self.kernel()
        assert self.result
        return self.result

    def make_rdm1(self) -> Array:
        """Over atomic orbitals. As in ROHF and UHF, an open shell has one for α and one for β."""
        found = self.solved()
        if not found.system.spin:
            return found.density_matrix
        spin = np.sign(found.system.spin) * found.spin_density_matrix
        return np.array([found.density_matrix + spin, found.density_matrix - spin]) / 2

    def dip_moment(self, unit: str = "Debye", **options: Any) -> Vector:
        found, options = self.solved(), {"verbose": self.verbose} | options
        return scf.hf.dip_moment(found.molecule, found.density_matrix, unit, **options)

    def reset(self, mol: gto.Mole | None = None) -> "RDMFT":
        self.mol = self.mol if mol is None else mol
        return self

    def nuc_grad_method(self) -> "Gradients":
        return Gradients(self)

    Gradients = nuc_grad_method

    def as_scanner(self) -> "Scanner":
        """A copy that is called with a `Mole` or a geometry, and returns the energy."""
        return self if isinstance(self, Scanner) else self.view(Scanner)


class Scanner(RDMFT, lib.SinglePointScanner):
    def __call__(self, mol_or_geometry: Any) -> float:
        mol = mol_or_geometry
        if not isinstance(mol, gto.MoleBase):
            mol = self.mol.set_geom_(mol_or_geometry, inplace=False)
        return self.reset(mol).kernel()


class Gradients(GradientsBase):
    def kernel(self, atmlst: Any = None) -> Matrix:
        self.atmlst: Any = self.atmlst if atmlst is None else atmlst
        gradient = nuclear_gradient(self.base.solved())
        self.de = gradient if self.atmlst is None else gradient[self.atmlst]
        self._finalize()
        return self.de

    grad = kernel


def _kind(mol: gto.Mole, settings: Settings) -> tuple[Any, ...]:
    return mol.elements, mol.cart, mol.nao, mol.nelec, settings.problem()


def _problem(mol: gto.Mole, settings: Settings) -> tuple[Any, ...]:
    return fingerprint(mol), settings.problem()
