"""What runs on the same system can share: its integrals, and the lowest energy known."""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from weakref import WeakValueDictionary

from ..driver.planning import plan
from ..driver.solve import solve
from ..runtime.progress import checkpoint, phase
from ..settings import Settings
from ..system.hamiltonian import Hamiltonian, System
from ..system.identity import fingerprint

_MOST_REFERENCES = 10_000


@dataclass
class Reference:
    """The lowest energy known for one system and functional. Never a stored table."""

    energy: float = float("inf")
    tight: bool = False  # Whether a tight matrix-free solve stands behind it.

    def offer(self, energy: float) -> None:
        self.energy = min(self.energy, energy)


class Workbench:
    """Safe to share between threads. Integrals are kept, newest first, within `memory` bytes."""

    def __init__(self, memory: float = 1e9) -> None:
        self._memory = memory
        self._lock = threading.Lock()
        self._busy: WeakValueDictionary[object, threading.Semaphore] = WeakValueDictionary()
        self._hamiltonians: OrderedDict[object, Hamiltonian] = OrderedDict()
        self._references: OrderedDict[object, Reference] = OrderedDict()

    @property
    def nbytes(self) -> int:
        return sum(
            hamiltonian.integrals.nbytes for hamiltonian in list(self._hamiltonians.values())
        )

    def hamiltonian(self, system: System, settings: Settings) -> Hamiltonian:
        tolerance = plan(system, settings).cholesky_tol
        key = fingerprint(system), tolerance
        with self._turn(key):
            found = self._hamiltonians.get(key) or Hamiltonian.of(system, tolerance)
            _ = found.hartree_fock
            if found.integrals.nbytes <= self._memory:
                with self._lock:
                    self._hamiltonians[key] = found
                    self._hamiltonians.move_to_end(key)
                    while self.nbytes > self._memory:
                        self._hamiltonians.popitem(last=False)
        return found

    def reference(self, system: System, settings: Settings, integral_error: float) -> Reference:
        """The shared record for this problem. Nothing is computed."""
        key = (
            fingerprint(system),
            integral_error,
            repr(settings.problem()),
            settings.choice("functional"),
        )
        with self._lock:
            found = self._references.setdefault(key, Reference())
            self._references.move_to_end(key)
            if len(self._references) > _MOST_REFERENCES:
                self._references.popitem(last=False)
        return found

    def tight_reference(self, hamiltonian: Hamiltonian, settings: Settings) -> Reference:
        """The record, after a tight matrix-free solve if it has not had one."""
        found = self.reference(hamiltonian.system, settings, hamiltonian.integrals.error)
        with self._turn(id(found)):
            if not found.tight:
                tight = Settings(**settings.problem()).replace(
                    gradient_tol=1e-6, energy_tol=1e-11, max_iterations=200
                )
                with phase("finding the reference energy") as reached:
                    result = solve(hamiltonian, tight, lambda it: reached(f"iteration {it.index}"))
                    checkpoint()
                found.offer(result.energy)
                found.tight = result.converged
        return found

    @contextmanager
    def _turn(self, key: object) -> Iterator[None]:
        """So that a class asking for the same thing at once computes it once."""
        with self._lock:
            turn = self._busy.setdefault(key, threading.Semaphore())
        with phase("waiting for the same work in another run"):
            while not turn.acquire(timeout=0.1):
                checkpoint()
        try:
            yield
        finally:
            turn.release()
