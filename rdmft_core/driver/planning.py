"""What a run will cost, and whether it fits, before anything is computed."""

from dataclasses import dataclass

from ..errors import InputError
from ..optimize.steps.exact_in_subspace import MOST_VECTORS
from ..runtime.machine import format_bytes, free_memory
from ..settings import Settings
from ..system.hamiltonian import Hamiltonian, System
from ..system.integrals import CholeskyIntegrals, Fitting, InCoreIntegrals
from ..system.integrals.in_core import MAX_FUNCTIONS
from ..system.model import ModelSystem
from ..system.spin import spin_name
from .method import Method
from .timing import Workload

# Arrays the size of the Hessian.
_DIAGONALISING = 6  # It, its eigenvectors, and LAPACK's copy and workspace.
_BUILDING = 2.2  # It, and the integrals half transformed.
_IN_CORE_SHARE = 0.25  # Of free memory: the machine has other work, and other runs.
# Functions. A field for each orbital costs N⁵ in core and N⁴ from factors, in less memory.
_FACTORS_WIN = 140
_AS_GOOD_AS_EXACT = 1e-10  # Eh. The energy is then off by about its own tolerance.


@dataclass(frozen=True)
class Plan:
    cholesky_tol: float | None  # None: exact integrals in core, or fitted ones.
    memory: float  # Bytes.
    seconds: float  # Good to a factor of a few, on a laptop.
    workload: Workload


def hamiltonian_for(system: System, settings: Settings) -> Hamiltonian:
    """With the integrals that a run with these settings takes."""
    return Hamiltonian.of(system, plan(system, settings).cholesky_tol, Fitting.of(system, settings))


def plan(system: System, settings: Settings) -> Plan:
    """Choose the integral back end and estimate the cost. Refuses a run that cannot fit."""
    method = Method.of(settings)
    if method.needs_closed_shell and system.spin:
        raise InputError(
            f"The functional '{settings.functional}' is only for closed shells, and this is "
            f"a {spin_name(abs(system.spin) + 1)}. Use a separable one, such as muller, or a pair "
            "functional, such as gnof."
        )
    work = Workload.of(system, method)
    size = int(system.nao)
    free = free_memory()
    budget = free if settings.max_memory is None else min(free, 1e9 * settings.max_memory)
    own = _DIAGONALISING if work.diagonalises else _BUILDING if work.builds_matrix else 0
    dense = 8.0 * (own + (_BUILDING if method.is_counted else 0)) * work.variables**2
    working = 4e3 * work.blocks * size**2
    if method.has_chart:  # The subspace and the BFGS vectors.
        working += 8.0 * work.variables * (2 * MOST_VECTORS + 4 * work.iterations)
    if not method.is_separable:
        working += work.general_bytes

    tolerance: float = settings.cholesky_tol
    in_core = InCoreIntegrals.planned_bytes(size)
    share = budget if settings.max_memory else _IN_CORE_SHARE * budget
    fits = size <= MAX_FUNCTIONS and in_core <= min(share, budget - dense - working)
    if settings.integrals == "auto" and not method.is_separable and size > _FACTORS_WIN:
        tight = min(tolerance, _AS_GOOD_AS_EXACT)
        has_room = dense + working + CholeskyIntegrals.planned_bytes(size, tight) <= budget
        if fits or (has_room and "cholesky_tol" not in settings.changed()):
            tolerance = tight
        fits = False
    factorised = CholeskyIntegrals.planned_bytes(size, tolerance)
    if fitting := Fitting.of(system, settings):
        factorised = fitting.planned_bytes(system)
    exact = settings.integrals == "in-core" or isinstance(system, ModelSystem)
    exact = exact or (settings.integrals == "auto" and (fits or in_core <= factorised))
    if exact and size > MAX_FUNCTIONS:
        raise InputError(
            f"In-core integrals reach {MAX_FUNCTIONS} basis functions, and this system has {size}. "
            "Use integrals='cholesky'."
        )
    memory = dense + working + (in_core if exact else factorised)
    if memory > budget:
        if method.diagonalises and method.has_products:
            remedy = "Use the default step solver or the matrix-free Hessian: they store no matrix."
        elif own:
            remedy = "Use the matrix-free Hessian, which stores no matrix, or a smaller basis."
        elif dense:
            remedy = "Turn the eigenvalue counts off: the run by itself stores no Hessian."
        elif exact and factorised < in_core:
            remedy = "Use integrals='cholesky', or a smaller basis."
        else:
            remedy = "Use a smaller basis" + ("." if fitting else ", or a larger cholesky_tol.")
        raise InputError(
            f"This run ({size} basis functions) needs about {format_bytes(memory)} of memory, "
            f"and {format_bytes(budget)} is available. {remedy}"
        )
    return Plan(None if exact or fitting else tolerance, memory, work.seconds(exact), work)
