"""What all visitors of one server share."""

from functools import cache

from ..errors import InputError
from ..limits import Limits
from ..planning import Plan, format_bytes, plan
from ..settings import Settings
from ..studies.workbench import Workbench
from ..system.hamiltonian import System
from .pool import Pool

_CACHE_SHARE = 0.15


class Host:
    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        cache_bytes = min(_CACHE_SHARE * 1e9 * limits.max_memory, 2e9)
        self.memory = 1e9 * limits.max_memory - cache_bytes
        self.workbench = Workbench(cache_bytes)
        self.pool = Pool(limits.workers, self.memory, limits.max_seconds)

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
