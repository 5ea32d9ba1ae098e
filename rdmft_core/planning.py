"""What a run will cost, and whether it fits, before anything is computed."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from .arrays import pair_count
from .errors import InputError
from .settings import Settings
from .system.hamiltonian import System
from .system.integrals import CholeskyIntegrals, InCoreIntegrals
from .system.integrals.in_core import MAX_FUNCTIONS
from .system.model import ModelSystem

_DENSE_MATRICES = 6  # The Hessian, its eigenvectors, and LAPACK's copy and workspace.
_IN_CORE_SHARE = 0.25  # Of free memory: the machine has other work, and other runs.


@dataclass(frozen=True)
class Plan:
    cholesky_tol: float | None  # None: exact integrals in core.
    memory: float  # Bytes.
    seconds: float  # Good to a factor of a few, on a laptop.
    counting_seconds: float  # The part of `seconds` spent on eigenvalue counts.


def free_memory() -> float:
    """Bytes available, within the limit of a container if there is one."""
    free = float(psutil.virtual_memory().available)
    with suppress(OSError, ValueError):
        limit = int(Path("/sys/fs/cgroup/memory.max").read_text())
        free = min(free, limit - psutil.Process().memory_info().rss)
    return free


def plan(system: System, settings: Settings) -> Plan:
    """Choose the integral back end and estimate the cost. Refuses a run that cannot fit."""
    size, features = int(system.nao), settings.features()
    free = free_memory()
    budget = free if settings.max_memory is None else min(free, 1e9 * settings.max_memory)
    matrices = _DENSE_MATRICES * ("dense" in features or "counted" in features)
    matrices += 2 * ("dense" in features and "counted" in features)
    dense = 8.0 * matrices * pair_count(size) ** 2
    working = 4e3 * size**2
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
        if "dense" in features:
            remedy = "Use the matrix-free Hessian, which stores no matrix, or a smaller basis."
        elif dense:
            remedy = "Turn the eigenvalue counts off: matrix-free by itself stores no Hessian."
        elif exact and factorised < in_core:
            remedy = "Use integrals='cholesky', or a smaller basis."
        else:
            remedy = "Use a smaller basis, or a larger cholesky_tol."
        raise InputError(
            f"This run ({size} basis functions) needs about {format_bytes(memory)} of memory, "
            f"and {format_bytes(budget)} is available. {remedy}"
        )
    seconds, counting = _seconds(size, settings, exact)
    return Plan(None if exact else settings.cholesky_tol, memory, seconds + counting, counting)


def _seconds(size: int, settings: Settings, in_core: bool) -> tuple[float, float]:
    """Time to solve, and to count eigenvalues. The constants are fitted to the benchmarks."""
    features, variables = settings.features(), pair_count(size)
    factorise = 1.5e-10 * variables**3 + 1e-7 * variables**2
    transform = 5e-10 * size**5
    build = 2e-3 + (3e-10 if in_core else 1e-9) * size**4
    solving = 0.05 + 1.5e-8 * size**4
    if "separable" not in features:
        build, solving = 4e-3 + 2e-10 * size**5, 2 * solving
    is_exact = settings.hessian == "exact"
    if "dense" in features:
        iterations = min(30 if is_exact else 50, settings.max_iterations)
        solving += iterations * (build + factorise + is_exact * transform)
    else:
        iterations = 8 if "separable" in features else 40
        solving += 3 * iterations * build
    own_matrix = settings.spectrum == "exact" and not (is_exact and settings.coupling)
    return solving, own_matrix * iterations * (factorise + transform)


def format_bytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{max(count / 1e6, 1):.0f} MB"
