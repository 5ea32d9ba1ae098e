"""RDMFT as an ASE calculator."""

from collections.abc import Sequence
from typing import Any

from pyscf import scf

from ..driver.solve import solve
from ..errors import InputError
from ..properties.forces import nuclear_gradient, with_nuclei
from ..result import Result
from ..settings import Settings
from ..system.checks import check_system
from ..system.molecule import DEFAULT_BASIS, molecule
from ..system.moving import with_positions

try:
    from ase import Atoms
    from ase.calculators.calculator import Calculator, SCFError, all_changes
    from ase.units import Bohr, Hartree
except ImportError as error:
    raise ImportError("The calculator needs ASE: in the checkout, pip install '.[ase]'.") from error

_SYSTEM = ("basis", "charge", "multiplicity")


class RDMFTCalculator(Calculator):
    """Energy, forces and dipole. Takes `basis`, `charge`, `multiplicity` and any setting.

    Left out, the charge and the spin are the sums of the atoms' initial charges and moments.
    When only the positions change, a run starts from the last 1-RDM, which is in `result`.
    """

    implemented_properties = ["energy", "free_energy", "forces", "dipole"]

    def __init__(
        self, basis: str = DEFAULT_BASIS, atoms: Atoms | None = None, **settings: Any
    ) -> None:
        self.result: Result | None = None
        super().__init__(atoms=atoms, basis=basis, **settings)

    def set(self, **values: Any) -> dict[str, Any]:
        _settings({**self.parameters, **values}).check()
        if changed := super().set(**values):
            self.reset()
        return changed

    def calculate(
        self,
        atoms: Atoms | None = None,
        properties: Sequence[str] = ("energy",),
        system_changes: Sequence[str] = all_changes,
    ) -> None:
        super().calculate(atoms, properties, system_changes)
        if system_changes or not self.results:
            self.results, last, self.result = {}, self.result, None
            self.result = self._solved(last if list(system_changes) == ["positions"] else None)
            found, energy = self.result, self.result.energy * Hartree
            dipole = scf.hf.dip_moment(found.molecule, found.density_matrix, "AU", verbose=0)
            self.results = {"energy": energy, "free_energy": energy, "dipole": dipole * Bohr}
        if "forces" in properties and self.result:
            self.results["forces"] = -nuclear_gradient(self.result) * Hartree / Bohr

    def _solved(self, last: Result | None) -> Result:
        atoms, settings = self.atoms, _settings(self.parameters)
        assert atoms is not None
        if atoms.pbc.any():
            raise InputError("RDMFT Lab is for molecules, and these atoms are periodic.")
        mol = with_positions(
            last.molecule if last else self._molecule(atoms), atoms.positions / Bohr
        )
        check_system(mol)
        found = solve(mol, settings.replace(starts=1) if last else settings, start=last)
        if not found.converged:
            raise SCFError(found.status.message)
        return found

    def _molecule(self, atoms: Atoms) -> Any:
        rows = [f"{atom.symbol} {atom.x:.10f} {atom.y:.10f} {atom.z:.10f}" for atom in atoms]
        basis, charge, multiplicity = map(self.parameters.get, _SYSTEM)
        if charge is None:
            charge = round(atoms.get_initial_charges().sum())
        if multiplicity is None and atoms.get_initial_magnetic_moments().any():
            multiplicity = round(abs(atoms.get_initial_magnetic_moments().sum())) + 1
        return with_nuclei(molecule("\n".join(rows), basis, charge, "angstrom", multiplicity))


def _settings(parameters: dict[str, Any]) -> Settings:
    return Settings(**{name: value for name, value in parameters.items() if name not in _SYSTEM})
