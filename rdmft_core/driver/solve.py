"""The driver: system and settings in, result out."""

import math
import threading
import time
from collections.abc import Callable

import numpy as np

from .. import coordinates, functionals, hessians, optimize  # noqa: F401  (they register)
from ..errors import Cancelled, InputError
from ..hessians.base import HessianModel
from ..optimize.guesses import random, shaken
from ..optimize.loop import minimise
from ..optimize.step_solvers import solver_for_a_run
from ..optimize.steps import StepSolver
from ..optimize.trust_region import Search
from ..result import Result
from ..runtime import threads
from ..runtime.progress import Watch, phase, watching
from ..settings import Settings
from ..status import Status
from ..system.checks import check_system
from ..system.hamiltonian import Hamiltonian, System
from .planning import plan
from .recorder import Callback, Checkpoint, Observer, Recorder, unstarted
from .restart import carried_over
from .steering import Steering

_GRACE_SECONDS = 0.8


def solve(
    system: System | Hamiltonian,
    settings: Settings | None = None,
    callback: Callback | None = None,
    *,
    start: Result | None = None,
    cancel: threading.Event | None = None,
    checkpoint: Checkpoint | None = None,
    observer: Observer | None = None,
    steering: Steering | None = None,
) -> Result:
    """Minimise the energy of a closed-shell system over its 1-RDM.

    `callback` receives each `Iteration`. Setting `cancel`, from any thread, ends the run with the
    best point so far (with an energy of NaN, if there is none yet).
    `start` replaces the guess by an earlier result, which may be for another
    geometry, basis or functional. `checkpoint` receives the best point so far every few seconds.
    `steering` pauses the run or changes its settings.
    Pass a `Hamiltonian` as the system to share integrals between runs.
    """
    started = time.perf_counter()
    if not isinstance(settings, Settings | None):
        raise InputError(f"settings must be a Settings, not a {type(settings).__name__}.")
    settings = (settings or Settings()).frozen()
    settings.check()
    cancel = cancel or threading.Event()
    for stage in steering.stages(settings) if steering else ():
        stage.check()
        plan(getattr(system, "system", system), stage)
    with threads.job():
        effective = settings.effective()
        try:
            with watching(Watch(_after_grace(cancel))):
                search = _first_point(_prepare(system, settings), effective, start)
        except Cancelled:
            return unstarted(getattr(system, "system", system), settings, started)
        recorder = Recorder(search, settings, started, callback, observer, checkpoint)
        functional = search.point.expansion.functional
        current = settings

        def steer() -> Settings | None:
            nonlocal current
            if steering is None:
                return None
            with recorder.off_the_clock():
                values = steering.between(recorder.history[-1].index)
            if not values:
                return None
            current = current.replace(**values)
            current.check()
            recorder.note_change(values)
            if values.keys() <= {"epsilon", "prefactor"}:
                search.model.retune(current)
                return None
            search.refit(*_parts(current.effective()))
            return current.effective()

        for number in range(settings.starts):
            try:
                with watching(Watch(cancel.is_set)):
                    if number:
                        seeded = effective.replace(seed=(settings.seed + number) % 2**31)
                        search.jump(functional.at(random(functional, seeded)))
                    status = minimise(search, current.effective(), recorder, steer)
            except Cancelled:
                return recorder.interrupted()
            except (FloatingPointError, np.linalg.LinAlgError, MemoryError):
                if not recorder.history:
                    raise
                status = Status.FAILED
            recorder.end_of_start(status)
        return recorder.result()


def _after_grace(cancel: threading.Event) -> Callable[[], bool]:
    """True a moment after `cancel` is set: time for a small system to reach its first point."""
    noticed = math.inf

    def stopped() -> bool:
        nonlocal noticed
        if cancel.is_set():
            noticed = min(noticed, time.monotonic())
        return time.monotonic() > noticed + _GRACE_SECONDS

    return stopped


def _prepare(system: System | Hamiltonian, settings: Settings) -> Hamiltonian:
    if isinstance(system, Hamiltonian):
        plan(system.system, settings)
        return system
    check_system(system)
    return Hamiltonian.of(system, plan(system, settings).cholesky_tol)


def _first_point(hamiltonian: Hamiltonian, settings: Settings, start: Result | None) -> Search:
    functional = settings.choice("functional").build(hamiltonian, settings)
    with phase("making the guess"):
        if start is None:
            guess = settings.choice("guess").build(functional, settings)
        else:
            guess = carried_over(start, functional, settings)
        expansion = functional.at(shaken(guess, settings.shake) if settings.shake else guess)
    return Search(expansion, *_parts(settings))


def _parts(settings: Settings) -> tuple[HessianModel, StepSolver, float, float]:
    model = settings.choice("hessian").build(settings)
    solver = solver_for_a_run(settings.choice("step_solver"))
    return model, solver, settings.energy_tol, settings.initial_radius
