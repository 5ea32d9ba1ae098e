"""Integrals that several runs on one system share."""

import threading
from collections import OrderedDict

from ..driver.planning import hamiltonian_for, plan
from ..settings import Settings
from ..system.hamiltonian import Hamiltonian, System
from ..system.identity import fingerprint
from ..system.integrals import Fitting
from .keyed_lock import KeyedLock


class IntegralCache:
    """Safe to share between threads. Integrals are kept, newest first, within `memory` bytes."""

    def __init__(self, memory: float = 1e9) -> None:
        self._memory = memory
        self._lock = threading.Lock()
        self._computing = KeyedLock()
        self._hamiltonians: OrderedDict[object, Hamiltonian] = OrderedDict()

    @property
    def nbytes(self) -> int:
        return sum(
            hamiltonian.integrals.nbytes for hamiltonian in list(self._hamiltonians.values())
        )

    def hamiltonian(self, system: System, settings: Settings) -> Hamiltonian:
        key = fingerprint(system), plan(system, settings).cholesky_tol, Fitting.of(system, settings)
        with self._computing.held(key):
            found = self._hamiltonians.get(key) or hamiltonian_for(system, settings)
            _ = found.hartree_fock
            if found.integrals.nbytes <= self._memory:
                with self._lock:
                    self._hamiltonians[key] = found
                    self._hamiltonians.move_to_end(key)
                    while self.nbytes > self._memory:
                        self._hamiltonians.popitem(last=False)
        return found
