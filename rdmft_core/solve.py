"""The driver: system and settings in, result out."""

import threading
import time

import numpy as np

from . import coordinates, functionals, hessians, optimize, threads  # noqa: F401  (they register)
from .errors import Cancelled, InputError
from .optimize.guesses import random
from .optimize.loop import minimise
from .optimize.trust_region import Search
from .planning import plan
from .recorder import Callback, Checkpoint, Observer, Recorder
from .restart import carried_over
from .result import Result
from .settings import Settings
from .status import Status
from .system.checks import check_system
from .system.hamiltonian import Hamiltonian, System


def solve(
    system: System | Hamiltonian,
    settings: Settings | None = None,
    callback: Callback | None = None,
    *,
    start: Result | None = None,
    cancel: threading.Event | None = None,
    checkpoint: Checkpoint | None = None,
    observer: Observer | None = None,
) -> Result:
    """Minimise the energy of a closed-shell system over its 1-RDM.

    `callback` receives each `Iteration`. Setting `cancel`, from any thread, ends the run with the
    best point so far. `start` replaces the guess by an earlier result, which may be for another
    geometry, basis or functional. `checkpoint` receives the best point so far every few seconds.
    Pass a `Hamiltonian` as the system to share integrals between runs.
    """
    started = time.perf_counter()
    if not isinstance(settings, Settings | None):
        raise InputError(f"settings must be a Settings, not a {type(settings).__name__}.")
    settings = (settings or Settings()).frozen()
    settings.check()
    with threads.job():
        hamiltonian = _prepare(system, settings)
        functional = settings.choice("functional").build(hamiltonian, settings)
        effective = settings.effective()
        if start is None:
            guess = effective.choice("guess").build(functional, effective)
        else:
            guess = carried_over(start, functional, effective)
        search = Search(
            functional.at(guess),
            effective.choice("hessian").build(effective),
            effective.choice("step_solver").build,
            settings.energy_tol,
        )
        recorder = Recorder(search, settings, started, callback, observer, checkpoint)
        for number in range(settings.starts):
            try:
                if number:
                    seeded = effective.replace(seed=(settings.seed + number) % 2**31)
                    search.jump(functional.at(random(functional, seeded)))
                status = minimise(search, effective, recorder, (cancel or threading.Event()).is_set)
            except Cancelled:
                status = Status.STOPPED
            except (FloatingPointError, np.linalg.LinAlgError, MemoryError):
                if not recorder.history:
                    raise
                status = Status.FAILED
            if status is Status.STOPPED:
                return recorder.interrupted()
            recorder.end_of_start(status)
        return recorder.result()


def _prepare(system: System | Hamiltonian, settings: Settings) -> Hamiltonian:
    if isinstance(system, Hamiltonian):
        plan(system.system, settings)
        return system
    check_system(system)
    return Hamiltonian.of(system, plan(system, settings).cholesky_tol)
