"""What all visitors of one server share."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from ..errors import InputError
from ..limits import Limits
from ..planning import Plan, format_bytes, plan
from ..settings import Settings
from ..studies.workbench import Workbench
from ..system.hamiltonian import System
from .pool import Pool

_CACHE_SHARE = 0.15
_AFFORDABLE_COUNTING = 6.0  # Seconds added to a run.


@dataclass(frozen=True)
class Request:
    """A run that the host has agreed to."""

    name: str
    system: System
    settings: Settings
    plan: Plan
    why_uncounted: str = ""


class Host:
    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        cache_bytes = min(_CACHE_SHARE * 1e9 * limits.max_memory, 2e9)
        self.memory = 1e9 * limits.max_memory - cache_bytes
        self.workbench = Workbench(cache_bytes)
        self.pool = Pool(limits.workers, self.memory, limits.max_seconds)

    def request(
        self, name: str, system: System, settings: Settings, spectrum: str = "auto"
    ) -> Request:
        """With `spectrum` "auto", negative eigenvalues are counted if that is cheap."""
        settings = settings.effective().replace(spectrum="off" if spectrum == "auto" else spectrum)
        plain = self.admit(system, settings)
        why = "Counting is switched off under Advanced." if spectrum == "off" else ""
        if spectrum == "auto":
            why = "Not counted: the Hessian of this system would not fit in memory."
            with suppress(InputError):
                counted = self.admit(system, settings.replace(spectrum="exact"))
                if counted[1].counting_seconds <= _AFFORDABLE_COUNTING:
                    return Request(name, system, *counted)
                why = "Not counted: it would slow this run. Turn it on under Advanced."
        return Request(name, system, *plain, why)

    def admit(self, system: System, settings: Settings) -> tuple[Settings, Plan]:
        """The settings as they can run here and their cost, or a refusal."""
        settings.check()
        if system.nao > self.limits.max_functions:
            raise InputError(
                f"This server allows {self.limits.max_functions:g} basis functions, and the system "
                f"has {system.nao}. Use a smaller basis."
            )
        cost = plan(system, settings)
        if cost.memory <= self.memory:
            return settings, cost
        try:  # Factorised integrals may still fit.
            settings = settings.replace(max_memory=max(self.memory / 1e9, 0.001))
            return settings, plan(system, settings)
        except InputError as error:
            raise InputError(f"This server allows {format_bytes(self.memory)}. {error}") from None


@cache
def shared_host() -> Host:
    return Host(Limits.from_environment())
