"""What all visitors of one server share."""

import sys
from dataclasses import dataclass, replace
from functools import cache
from weakref import WeakValueDictionary

from ...driver.planning import Plan, plan
from ...driver.timing import duration
from ...errors import InputError
from ...execution.integral_cache import IntegralCache
from ...execution.limits import Limits, server_processes
from ...execution.pool import Pool
from ...execution.reference_energies import ReferenceEnergies
from ...execution.task import Task
from ...runtime.machine import format_bytes
from ...settings import Settings
from ...system.hamiltonian import System

_UNCOUNTED = "Negative eigenvalues are not counted"
_CACHE_SHARE = 0.15
_LONGEST_COUNT = 120.0  # Seconds for one point, beyond which counting must be asked for.


@dataclass(frozen=True)
class Counting:
    """How a run's negative eigenvalues are counted, behind its solver."""

    settings: Settings  # With `spectrum` on.
    memory: float
    thorough: bool  # Whether every iteration is counted, however long that takes.


@dataclass(frozen=True)
class Request:
    """A run that the host has agreed to."""

    name: str
    system: System
    settings: Settings
    plan: Plan
    why_uncounted: str = ""
    counting: Counting | None = None


class Host:
    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        cache_bytes = min(_CACHE_SHARE * 1e9 * limits.max_memory, 2e9)
        self.memory = 1e9 * limits.max_memory - cache_bytes
        self.integrals = IntegralCache(cache_bytes)
        self.references = ReferenceEnergies()
        self.pool = Pool(limits.workers, self.memory, limits.max_seconds)
        self.under_way: WeakValueDictionary[str, Task] = WeakValueDictionary()  # By archive key.

    def activity(self, key: str) -> str:
        """Of the work that is saved under this key: "running", "paused", or nothing."""
        task = self.under_way.get(key)
        if task is None or task.done.is_set():
            return ""
        return "paused" if task.resting else "running"

    def request(
        self, name: str, system: System, settings: Settings, spectrum: str = "auto"
    ) -> Request:
        """With `spectrum` "auto", negative eigenvalues are counted as time and memory allow."""
        settings, cost = self.admit(system, settings.effective().replace(spectrum="off"))
        request = Request(name, system, settings, cost)
        asked = spectrum != "auto"
        if spectrum == "off":
            return replace(request, why_uncounted=f"{_UNCOUNTED}: that is off under Advanced.")
        try:
            counted = settings.replace(spectrum=spectrum if asked else "exact")
            memory = self.admit(system, counted)[1].memory
        except InputError:
            if asked:
                raise
            why = f"{_UNCOUNTED}: this Hessian would not fit in memory."
            return replace(request, why_uncounted=why)
        if not asked and (seconds := cost.workload.count_seconds) > _LONGEST_COUNT:
            why = f"{_UNCOUNTED}: each point would take {duration(seconds)}. See Advanced."
            return replace(request, why_uncounted=why)
        return replace(request, counting=Counting(counted, memory, thorough=asked))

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
    return Host(Limits.from_environment().shared_among(server_processes(sys.argv)))
