"""The minimum of a pair functional, as NOF-MP2 and the excitations need it."""

from typing import cast

from ..driver.method import Method
from ..driver.tightening import tightened
from ..driver.timing import Workload
from ..errors import InputError
from ..functionals.general import GeneralExpansion
from ..registry import Feature
from ..result import Result
from ..runtime.machine import check_memory
from ..settings import Settings
from ..system.hamiltonian import Hamiltonian


def has_pairs(settings: Settings) -> bool:
    return Feature.PAIRS in settings.choice("functional").provides


def check_pairs(settings: Settings) -> None:
    if not has_pairs(settings):
        raise InputError(
            "NOF-MP2 and excitations need a pair functional, such as pnof7s, "
            f"and not {settings.choice('functional').label}."
        )


def pair_minimum(result: Result, hamiltonian: Hamiltonian | None) -> GeneralExpansion:
    """Tightened, because neither is stationary there: both feel what is left of the gradient."""
    if not result.converged:
        raise InputError(f"NOF-MP2 and excitations need a converged minimum. {result.message}")
    needed = Workload.of(result.system, Method.of(result.settings)).general_bytes
    check_memory(
        needed, "Refining this minimum", "Use a smaller basis.", result.settings.max_memory
    )
    return cast(GeneralExpansion, tightened(result, result.hamiltonian(hamiltonian)))
