"""What a run will cost, and whether it fits, before anything is computed."""

from dataclasses import dataclass

from ..errors import InputError
from ..numerics.arrays import pair_count
from ..optimize.subspace import MOST_VECTORS
from ..runtime.machine import free_memory
from ..settings import Settings
from ..system.hamiltonian import System
from ..system.integrals import CholeskyIntegrals, InCoreIntegrals
from ..system.integrals.in_core import MAX_FUNCTIONS
from ..system.model import ModelSystem
from .timing import builds_matrix, diagonalises, run_seconds, usual_iterations

# Arrays the size of the Hessian.
_DIAGONALISING = 6  # It, its eigenvectors, and LAPACK's copy and workspace.
_BUILDING = 2.2  # It, and the integrals half transformed.
_IN_CORE_SHARE = 0.25  # Of free memory: the machine has other work, and other runs.


@dataclass(frozen=True)
class Plan:
    cholesky_tol: float | None  # None: exact integrals in core.
    memory: float  # Bytes.
    seconds: float  # Good to a factor of a few, on a laptop.


def plan(system: System, settings: Settings) -> Plan:
    """Choose the integral back end and estimate the cost. Refuses a run that cannot fit."""
    size, features = int(system.nao), settings.features()
    free = free_memory()
    budget = free if settings.max_memory is None else min(free, 1e9 * settings.max_memory)
    own = _own_matrices(size, settings)
    matrices = own + (_BUILDING if "counted" in features else 0)
    dense = 8.0 * matrices * pair_count(size) ** 2
    working = 4e3 * size**2
    if "dense" in features:  # The subspace and the BFGS vectors.
        working += (
            8.0 * pair_count(size) * (2 * MOST_VECTORS + 4 * usual_iterations(size, settings))
        )
    if "separable" not in features:
        working += 8 * 90.0 * size**3

    in_core = InCoreIntegrals.planned_bytes(size)
    factorised = CholeskyIntegrals.planned_bytes(size, settings.cholesky_tol)
    share = budget if settings.max_memory else _IN_CORE_SHARE * budget
    fits = size <= MAX_FUNCTIONS and in_core <= min(share, budget - dense - working)
    exact = {"auto": fits or in_core <= factorised, "in-core": True, "cholesky": False}[
        settings.integrals
    ] or isinstance(system, ModelSystem)
    if exact and size > MAX_FUNCTIONS:
        raise InputError(
            f"In-core integrals reach {MAX_FUNCTIONS} basis functions, and this system has {size}. "
            "Use integrals='cholesky'."
        )
    memory = dense + working + (in_core if exact else factorised)
    if memory > budget:
        if "diagonalised" in features and "separable" in features:
            remedy = "Use the default step solver or the matrix-free Hessian: they store no matrix."
        elif own:
            remedy = "Use the matrix-free Hessian, which stores no matrix, or a smaller basis."
        elif dense:
            remedy = "Turn the eigenvalue counts off: the run by itself stores no Hessian."
        elif exact and factorised < in_core:
            remedy = "Use integrals='cholesky', or a smaller basis."
        else:
            remedy = "Use a smaller basis, or a larger cholesky_tol."
        raise InputError(
            f"This run ({size} basis functions) needs about {format_bytes(memory)} of memory, "
            f"and {format_bytes(budget)} is available. {remedy}"
        )
    seconds = run_seconds(size, settings, exact)
    return Plan(None if exact else settings.cholesky_tol, memory, seconds)


def _own_matrices(size: int, settings: Settings) -> float:
    if diagonalises(size, settings):
        return _DIAGONALISING
    return _BUILDING if builds_matrix(size, settings) else 0


def format_bytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{max(count / 1e6, 1):.0f} MB"
