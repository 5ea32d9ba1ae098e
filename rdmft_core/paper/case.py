"""One calculation of a study, named by plain values."""

from dataclasses import dataclass

from ..settings import Settings
from ..system.hamiltonian import System
from ..system.molecule import molecule


@dataclass(frozen=True, eq=False)
class Case:
    molecule: str  # A preset's name, or a geometry.
    basis: str | None
    settings: Settings
    multiplicity: int | None = None
    charge: int | None = None

    def system(self) -> System:
        return molecule(self.molecule, self.basis, self.charge, multiplicity=self.multiplicity)
