"""Where searches are made, so that turning or relisting a molecule changes none of their choices.

Which minimum a descent finds can turn on round-off. For the molecule's canonical copy the
arithmetic is the same, however the molecule was given.
"""

import numpy as np
from pyscf import gto

from ..density.constraints import OccupationConstraints
from ..density.rdm import OneRDM
from ..functionals.pairing.frame import canonical
from ..system.custom_core import MoleWithCore
from ..system.hamiltonian import Hamiltonian


class CanonicalCopy:
    """Its `hamiltonian` is the molecule's own where no copy can be made."""

    def __init__(self, own: Hamiltonian, tolerance: float) -> None:
        self.hamiltonian = own
        self._basis = own.hartree_fock[1]
        turn = np.eye(len(own.core))
        # A given core Hamiltonian does not turn with the molecule.
        if isinstance(own.system, gto.Mole) and not isinstance(own.system, MoleWithCore):
            copy, to_own = canonical(own.system)
            found = Hamiltonian.of(copy, tolerance, own.fitting)
            if found.size == own.size:  # Else the basis is on the edge of linear dependence.
                self.hamiltonian, turn = found, to_own
        self._turn = turn
        self._to_basis = self._basis.T @ own.overlap @ turn

    def carried_there(self, rdm: OneRDM, constraints: OccupationConstraints) -> OneRDM:
        return OneRDM(constraints, np.linalg.solve(self._turn, rdm.orbitals), rdm.angles)

    def carried_back(self, rdm: OneRDM, constraints: OccupationConstraints) -> OneRDM:
        """Made orthonormal again in order of occupation, which disturbs the energy least."""
        turns = np.empty(constraints.rotations.shape)
        for turn, orbitals, order in zip(turns, rdm.orbitals, rdm.descending, strict=True):
            turn[:, order] = np.linalg.qr(self._to_basis @ orbitals[:, order])[0]
        return OneRDM(constraints, self._basis @ turns, rdm.angles)
