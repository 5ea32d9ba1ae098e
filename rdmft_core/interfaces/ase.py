"""RDMFT as an ASE calculator."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pyscf import gto, scf

from ..driver.planning import hamiltonian_for
from ..errors import InputError
from ..geometry.following import followed
from ..geometry.forces import nuclear_gradient, with_nuclei
from ..result import Result
from ..settings import OPTIONS, Settings
from ..system.geometry import Geometry, check_positions
from ..system.hamiltonian import Hamiltonian
from ..system.molecule import DEFAULT_BASIS, molecule
from ..system.moving import with_positions
from .ase_state import multiplicity, stated_info, total_charge

try:
    from ase import Atoms
    from ase.calculators.calculator import Calculator, SCFError, all_changes
    from ase.units import Bohr, Hartree
except ImportError as error:
    raise ImportError("The calculator needs ASE: in the checkout, pip install '.[ase]'.") from error

_SYSTEM = ("basis", "charge", "multiplicity")
_OWN = "functional_parameters"  # Our setting `parameters`, since ASE has its own use for that name.


class RDMFTCalculator(Calculator):
    """Energy, forces and dipole. Takes `basis`, `charge`, `multiplicity` and any setting.

    Left out, the charge and the spin are those of `atoms.info`, or the sums of the atoms' initial
    charges and moments. Dummy atoms (X) are left out, and feel no force.
    When only the positions change, a run starts from the last 1-RDM, which is in `result`.
    Once a distance has changed by 0.1 Å, it also searches for a lower minimum.
    """

    implemented_properties = ["energy", "free_energy", "forces", "dipole"]

    def __init__(
        self, basis: str = DEFAULT_BASIS, atoms: Atoms | None = None, **settings: Any
    ) -> None:
        self.result: Result | None = None
        self._hamiltonian: Hamiltonian | None = None  # Of `result`, kept for its forces.
        self._searched_at: gto.Mole | None = None
        self._asked: tuple[dict[str, Any], ...] = ()  # The parameters and the info behind it.
        super().__init__(atoms=atoms, basis=basis, **settings)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in (*OPTIONS, *_SYSTEM, "xc") and name != "parameters":
            self.set(**{name: value})
        super().__setattr__(name, value)

    def set(self, **values: Any) -> dict[str, Any]:
        if isinstance(values.get("parameters"), Mapping):
            values[_OWN] = dict(values.pop("parameters"))
        _settings({**self.parameters, **values}).check()
        changed: dict[str, Any] = super().set(**values)
        if changed:
            self.reset()
        return changed

    def check_state(self, atoms: Atoms, tol: float = 1e-15) -> list[str]:
        """ASE's own comparison sees neither `atoms.info` nor an edit of `parameters`."""
        changes = list(super().check_state(atoms, tol))
        if self._asked != (dict(self.parameters), stated_info(atoms)):
            changes.append("info")
        return changes

    def calculate(
        self,
        atoms: Atoms | None = None,
        properties: Sequence[str] | None = None,
        system_changes: Sequence[str] = all_changes,
    ) -> None:
        super().calculate(atoms, properties, system_changes)
        if self.atoms is None:
            raise InputError("The calculator has no atoms yet.")
        is_real = self.atoms.numbers > 0
        if system_changes or not self.results:
            last = self.result if list(system_changes) == ["positions"] else None
            self.results = {}
            self.result = self._hamiltonian = None
            self._asked = dict(self.parameters), stated_info(self.atoms)
            self.result = found = self._solved(self.atoms, last)
            energy = found.energy * Hartree
            dipole = scf.hf.dip_moment(found.molecule, found.density_matrix, "AU", verbose=0)
            self.results = {"energy": energy, "free_energy": energy, "dipole": dipole * Bohr}
        if "forces" in (properties or ()) and self.result:
            forces = np.zeros((len(is_real), 3))
            forces[is_real] = -nuclear_gradient(self.result, self._hamiltonian) * Hartree / Bohr
            self.results["forces"] = forces

    def _solved(self, atoms: Atoms, last: Result | None) -> Result:
        if atoms.pbc.any():
            raise InputError("RDMFT Lab is for molecules, and these atoms are periodic.")
        is_real = atoms.numbers > 0
        symbols = tuple(atoms.symbols[is_real])
        geometry = Geometry(symbols, atoms.positions[is_real])
        check_positions(geometry, "angstrom")
        first = last.molecule if last else self._molecule(atoms, geometry)
        mol = with_positions(first, geometry.coordinates / Bohr)
        settings = _settings(self.parameters)
        settings.check()
        self._hamiltonian = hamiltonian_for(mol, settings)
        found, self._searched_at = followed(self._hamiltonian, settings, last, self._searched_at)
        if not found.converged:
            raise SCFError(found.message)
        return found

    def _molecule(self, atoms: Atoms, geometry: Geometry) -> gto.Mole:
        rows = [
            f"{symbol} {x:.10f} {y:.10f} {z:.10f}"
            for symbol, (x, y, z) in zip(geometry.symbols, geometry.coordinates, strict=True)
        ]
        basis = self.parameters.get("basis")
        charge = total_charge(atoms, self.parameters.get("charge"))
        spin = multiplicity(atoms, self.parameters.get("multiplicity"))
        return with_nuclei(molecule("\n".join(rows), basis, charge, "angstrom", spin))


def _settings(parameters: dict[str, Any]) -> Settings:
    values = {name: value for name, value in parameters.items() if name not in _SYSTEM}
    own = values.pop(_OWN, {})
    return Settings(**values).replace(parameters=own)
