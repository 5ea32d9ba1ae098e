"""Energies from PySCF's wave-function methods, to set beside ours."""

import math
import threading
from collections.abc import Callable
from typing import Any

from .. import threads
from ..arrays import pair_count
from ..errors import Cancelled
from ..planning import plan
from ..settings import Settings
from ..system.checks import check_system
from ..system.hamiltonian import Hamiltonian, System

_MOST_CCSD_FUNCTIONS = 120
FCI_WORK = 2e10  # Determinants × pairs²: about a minute.


def fci_is_affordable(orbitals: int, pairs: int, work: float = FCI_WORK) -> bool:
    return math.comb(orbitals, pairs) ** 2 * pair_count(orbitals) ** 2 <= work and orbitals < 64


def fci_energy(mean_field: Any, callback: Callable[[Any], None] | None = None) -> float | None:
    """The lowest singlet. It does not depend on the orbitals, so RHF need not have converged."""
    from pyscf import fci

    solver = fci.addons.fix_spin_(fci.FCI(mean_field), ss=0)
    solver.max_cycle = 500
    energy = solver.kernel(callback=callback)[0]
    return float(energy) if solver.converged else None


def compare_methods(
    system: System | Hamiltonian, cancel: threading.Event | None = None
) -> dict[str, float | None]:
    """RHF, MP2, CCSD and FCI total energies. None where one is too costly or does not converge."""
    from pyscf import cc, mp

    def check(_: object) -> None:
        if cancel and cancel.is_set():
            raise Cancelled

    energies: dict[str, float | None] = dict.fromkeys(("RHF", "MP2", "CCSD", "FCI"))
    if not isinstance(system, Hamiltonian):
        check_system(system)
        system = Hamiltonian.of(system, plan(system, Settings()).cholesky_tol)
    with threads.job(), threads.wide_openmp():
        mean_field = system.restricted_hartree_fock()
        size = mean_field.mo_coeff.shape[1]
        if mean_field.converged:
            energies["RHF"] = float(mean_field.e_tot)
        if size == system.pairs:  # Nothing to excite into.
            return dict.fromkeys(energies, energies["RHF"])
        if mean_field.converged and size <= _MOST_CCSD_FUNCTIONS:
            energies["MP2"] = float(mp.MP2(mean_field).run().e_tot)
            clusters = cc.CCSD(mean_field).run(callback=check, conv_tol=1e-8)
            energies["CCSD"] = float(clusters.e_tot) if clusters.converged else None
        if fci_is_affordable(size, system.pairs):
            energies["FCI"] = fci_energy(mean_field, check)
    return energies
