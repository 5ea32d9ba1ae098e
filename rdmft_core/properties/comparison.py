"""Energies from PySCF's wave-function methods, to set beside ours."""

import threading
from typing import Any

import numpy as np

from ..driver.planning import hamiltonian_for
from ..driver.solve import solve
from ..errors import InputError, ignoring_errors
from ..result import Result
from ..runtime import threads
from ..runtime.arguments import checks_arguments
from ..runtime.interruption import kept_if_interrupted
from ..runtime.machine import free_memory
from ..runtime.progress import ProgressMonitor, monitored_by, phase, raise_if_cancelled
from ..settings import Settings
from ..system.checks import check_system
from ..system.hamiltonian import Hamiltonian, System, mean_field_name
from ..system.integrals import Fitting
from .follow_ups import FollowUp, Table, add_follow_up, energy_cell
from .full_ci import fci_energy, fci_is_affordable, packed_integrals

_MOST_CCSD_FUNCTIONS = 120  # Beyond, CCSD takes many minutes.
_SHORT_CYCLES = 50  # Functions. Beyond, one cycle of CCSD outlasts a Stop.
_MOST_UHF_ITERATIONS = 60  # By then it has left any saddle, and only crawls along a flat valley.


@checks_arguments
def compare_methods(
    system: System | Hamiltonian, cancel: threading.Event | None = None
) -> dict[str, float | None]:
    """RHF (UHF for an open shell), MP2, CCSD and FCI. None where one is too costly, or fails."""
    with threads.job(), monitored_by(ProgressMonitor((cancel or threading.Event()).is_set)):
        if not isinstance(system, Hamiltonian):
            check_system(system)
            system = hamiltonian_for(system, Settings())
        with threads.wide_openmp():
            return _energies(system)


def stable_mean_field(hamiltonian: Hamiltonian) -> Any:
    """PySCF's UHF often stops at a saddle point, so it starts from our own minimum."""
    if not hamiltonian.system.spin:
        return hamiltonian.mean_field()
    with kept_if_interrupted(lambda: None):  # It is not the user's run.
        found = solve(hamiltonian, functional="hf", max_iterations=_MOST_UHF_ITERATIONS)
    raise_if_cancelled()
    orbitals = found.spin_orbitals
    density = (orbitals * found.spin_occupations[:, None]) @ orbitals.mT
    tight = hamiltonian.mean_field(density)
    if tight.converged and tight.e_tot < found.energy + 1e-6:
        return tight
    # In a flat valley DIIS wanders off. Plain cycles stay, though they never get as tight.
    return hamiltonian.mean_field(density, diis=False, conv_tol=1e-8, conv_tol_grad=1e-4)


def mp2_energy(mean_field: Any, hamiltonian: Hamiltonian) -> float:
    """It leaves the integrals with `mean_field`, for other methods."""
    from pyscf import mp

    mean_field._eri = packed_integrals(hamiltonian.system)
    mean_field.max_memory = max(mean_field.max_memory, free_memory() / 2e6)  # In MB.
    with phase("solving MP2"), np.errstate(divide="raise", invalid="raise", over="raise"):
        return float(mp.MP2(mean_field).run().e_tot)


def _energies(hamiltonian: Hamiltonian) -> dict[str, float | None]:
    from pyscf import cc

    name = mean_field_name(hamiltonian.system)
    size = hamiltonian.size
    energies: dict[str, float | None] = dict.fromkeys((name, "MP2", "CCSD", "FCI"))
    mean_field = stable_mean_field(hamiltonian)
    if mean_field.converged:
        energies[name] = float(mean_field.e_tot)
    if sum(hamiltonian.electrons) == 1 or set(hamiltonian.electrons) <= {0, size}:
        return dict.fromkeys(energies, energies[name])  # There is nothing to correlate.
    if mean_field.converged and size <= _MOST_CCSD_FUNCTIONS:
        # With no gap at the Fermi level both divide by zero, and then have no energy.
        with ignoring_errors(), np.errstate(divide="raise", invalid="raise", over="raise"):
            energies["MP2"] = mp2_energy(mean_field, hamiltonian)
            with phase("solving CCSD") as reached:
                clusters = cc.CCSD(mean_field).set(
                    conv_tol=1e-8, async_io=False, incore_complete=True
                )
                clusters.run(callback=lambda state: reached(f"cycle {state['istep'] + 1}"))
            energies["CCSD"] = float(clusters.e_tot) if clusters.converged else None
    if fci_is_affordable(size, hamiltonian.electrons):
        with ignoring_errors():
            energies["FCI"] = fci_energy(hamiltonian, mean_field.mo_coeff)
    return energies


def method_table(result: Result, others: dict[str, float | None]) -> Table:
    energies = others | {result.settings.choice("functional").label: result.energy}
    reference = mean_field_name(result.system)
    base = others[reference]
    rows = [
        [
            name,
            energy_cell(energy),
            energy_cell(None if energy is None or base is None else energy - base),
        ]
        for name, energy in energies.items()
    ]
    return [["Method", "Energy (Eh)", f"E − E({reference})"], *rows]


def _dashes(energies: dict[str, float | None]) -> str:
    return "A dash: too costly here, or it failed to converge." if None in energies.values() else ""


def check_unfitted(system: System, settings: Settings) -> None:
    if Fitting.of(system, settings):
        raise InputError(
            "The other methods take exact integrals, so the error of a fit would pass for the "
            "functional's. Run with integrals='auto' to compare."
        )


def _beside(result: Result, hamiltonian: Hamiltonian) -> dict[str, float | None]:
    """Never on the run's factorised integrals, which may be loose."""
    return compare_methods(result.system if result.integral_error else hamiltonian)


add_follow_up(
    FollowUp(
        "compare",
        "add Hartree-Fock, MP2, CCSD and FCI energies",
        _beside,
        lambda result, energies: [method_table(result, energies)],
        lambda energies: {"other_methods": energies},
        on_request=True,
        button=lambda result: f"Compare with {mean_field_name(result.system)}, MP2, CCSD and FCI",
        note=_dashes,
        check=check_unfitted,
        is_stoppable=lambda result: result.system.nao <= _SHORT_CYCLES,
        noun="comparison",
        position=30,
    )
)
