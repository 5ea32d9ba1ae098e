"""Energies from PySCF's wave-function methods, to set beside ours."""

import threading
from typing import Any

import numpy as np

from ..driver.planning import plan
from ..driver.solve import solve
from ..errors import spared
from ..runtime import threads
from ..runtime.progress import Watch, checkpoint, phase, watching
from ..settings import Settings
from ..system.checks import check_system
from ..system.hamiltonian import Hamiltonian, System, mean_field_name
from .full_ci import fci_energy, fci_is_affordable

_MOST_CCSD_FUNCTIONS = 120


def compare_methods(
    system: System | Hamiltonian, cancel: threading.Event | None = None
) -> dict[str, float | None]:
    """RHF (UHF for an open shell), MP2, CCSD and FCI. None where one is too costly, or fails."""
    with threads.job(), watching(Watch((cancel or threading.Event()).is_set)):
        if not isinstance(system, Hamiltonian):
            check_system(system)
            system = Hamiltonian.of(system, plan(system, Settings()).cholesky_tol)
        with threads.wide_openmp():
            return _energies(system)


def stable_mean_field(hamiltonian: Hamiltonian) -> Any:
    """PySCF's UHF often stops at a saddle point, so it starts from our own minimum."""
    if not hamiltonian.system.spin:
        return hamiltonian.mean_field()
    found = solve(hamiltonian, Settings(functional="hf"))
    checkpoint()
    orbitals = found.spin_orbitals
    return hamiltonian.mean_field((orbitals * found.spin_occupations[:, None]) @ orbitals.mT)


def _energies(hamiltonian: Hamiltonian) -> dict[str, float | None]:
    from pyscf import cc, mp

    name, size = mean_field_name(hamiltonian.system), hamiltonian.size
    energies: dict[str, float | None] = dict.fromkeys((name, "MP2", "CCSD", "FCI"))
    mean_field = stable_mean_field(hamiltonian)
    if mean_field.converged:
        energies[name] = float(mean_field.e_tot)
    if sum(hamiltonian.electrons) == 1 or set(hamiltonian.electrons) <= {0, size}:
        return dict.fromkeys(energies, energies[name])  # There is nothing to correlate.
    if mean_field.converged and size <= _MOST_CCSD_FUNCTIONS:
        # With no gap at the Fermi level both divide by zero, and then have no energy.
        with spared(), np.errstate(divide="raise", invalid="raise", over="raise"):
            with phase("solving MP2"):
                energies["MP2"] = float(mp.MP2(mean_field).run().e_tot)
            with phase("solving CCSD") as reached:
                clusters = cc.CCSD(mean_field).set(conv_tol=1e-8, async_io=False)
                clusters.run(callback=lambda state: reached(f"cycle {state['istep'] + 1}"))
            energies["CCSD"] = float(clusters.e_tot) if clusters.converged else None
    if fci_is_affordable(size, hamiltonian.electrons):
        with spared():
            energies["FCI"] = fci_energy(hamiltonian, mean_field.mo_coeff)
    return energies
