"""The driver: system and settings in, result out."""

import math
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np

from .. import coordinates, functionals, hessians, optimize  # noqa: F401  (they register)
from ..analysis.minima import SAME_MINIMUM
from ..density.rdm import OneRDM
from ..errors import Cancelled, warn
from ..functionals.base import Expansion, Functional
from ..functionals.separable import SeparableExpansion
from ..optimize.guesses import shaken
from ..optimize.loop import minimise
from ..optimize.state import OptimiserState
from ..registry import Feature
from ..result import Iteration, Result
from ..runtime import threads
from ..runtime.arguments import checks_arguments
from ..runtime.interruption import kept_if_interrupted
from ..runtime.progress import ProgressMonitor, monitored_by, phase
from ..runtime.progress_bar import progress_bar
from ..runtime.users_code import NotFinite
from ..settings import Settings, warn_of_idle_choices
from ..status import Status
from ..system.checks import check_shape, check_system
from ..system.hamiltonian import Hamiltonian, System
from ..system.identity import fingerprint
from ..system.integrals import Fitting
from ..system.model import ModelSystem
from .basin_hopping import BasinHopping, hop_count
from .call_arguments import checked, named_system
from .hartree_fock_states import (
    broken_symmetry_descent,
    has_many_states,
    lowest_hartree_fock,
    start_at,
)
from .method import Method
from .planning import hamiltonian_for, plan
from .preconvergence import preconverged
from .recorder import Callback, Checkpoint, Observer, Recorder, unstarted
from .restart import carried_over, earlier_runs
from .steering import Steering

_GRACE_SECONDS = 0.8  # Longer saves more first points, but delays Stop.
# A jump of the energy is no minimum, and has no forces: it does not displace a minimum.
_MINIMUM_THEN_JUMP = Status.CONVERGED, Status.DISCONTINUITY


@checks_arguments
def solve(
    system: System | Hamiltonian | str,
    settings: Settings | None = None,
    callback: Callback | None = None,
    *,
    start: Result | None = None,
    cancel: threading.Event | None = None,
    checkpoint: Checkpoint | None = None,
    observer: Observer | None = None,
    steering: Steering | None = None,
    progress: bool = False,
    **values: Any,
) -> Result:
    """Minimise the energy of a system over its 1-RDM.

    The system may be a preset's name, with `basis`, `charge` and `multiplicity`. Other keywords
    are settings, and override `settings`: `solve("H2O", basis="6-31g", hessian="exact")`.

    `callback` receives each `Iteration`. Setting `cancel`, from any thread, ends the run with the
    best point so far, within two seconds. If there is none yet, its `started` is false.
    `start` replaces the guess by an earlier result, which may be for another
    geometry, basis or functional. `checkpoint` receives the best point so far every few seconds.
    `steering` pauses the run or changes its settings.
    Pass a `Hamiltonian` as the system to share integrals between runs.
    """
    started = time.perf_counter()
    system, values = named_system(system, values)
    settings = checked(settings, **values)
    cancel = cancel or threading.Event()
    bare = system.system if isinstance(system, Hamiltonian) else system
    check_shape(bare)
    stages = list(steering.stages(settings)) if steering else []
    for stage in stages:
        stage.check()
        plan(bare, stage)
    warn_of_idle_choices([settings, *stages])
    if isinstance(bare, ModelSystem) and settings.integrals in ("cholesky", "fitted"):
        warn(f"integrals={settings.integrals!r} has no effect: a model brings its own integrals.")
    recorder: Recorder | None = None

    def report(iteration: Iteration) -> None:
        advance(iteration.index, f"E {iteration.energy:.8f}, |g| {iteration.gradient_norm:.0e}")
        if callback:
            callback(iteration)

    def so_far() -> Result | None:
        return recorder.interrupted() if recorder and recorder.history else None

    with (
        threads.job(),
        progress_bar(progress, "iterations") as advance,
        kept_if_interrupted(so_far, "the best point so far"),
    ):
        method = Method.of(settings)
        try:
            with monitored_by(ProgressMonitor(_after_grace(cancel))):
                state, hopping = first_state(system, method, start)
        except Cancelled:
            return unstarted(bare, settings, started)
        recorder = Recorder(state, settings, started, report, observer, checkpoint)
        recorder.earlier_runs = earlier_runs(start, bare)
        steer = partial(_steer, steering, state, recorder) if steering else lambda: None
        recorder.search = hopping
        if start and _continues_search(start, bare, settings, hopping):
            recorder.earlier_minima = start.minima
        has_second_start = (
            _needs_search(start, bare, settings)
            and not method.is_hopping  # Its hops have that start among them.
            and has_many_states(state.point.expansion.functional, method.settings)
        )
        with monitored_by(ProgressMonitor(cancel.is_set)):
            return _from_each_start(state, recorder, steer, hopping, has_second_start)


def _from_each_start(
    state: OptimiserState,
    recorder: Recorder,
    steer: Callable[[], None],
    hopping: BasinHopping | None,
    has_second_start: bool,
) -> Result:
    settings = state.settings
    functional = state.point.expansion.functional

    def descend(start: Expansion | None, taken: int = 0) -> Status:
        try:
            if start:
                state.jump(start)
            status = minimise(state, recorder, steer, None if start else hopping, taken)
        except (FloatingPointError, np.linalg.LinAlgError, MemoryError) as error:
            if not recorder.history:
                raise
            if isinstance(error, NotFinite):
                warn(str(error))
            status = Status.FAILED
        recorder.end_of_start(status)
        return status

    try:
        status = descend(None)
        if has_second_start and status not in (Status.ITERATION_LIMIT, Status.FAILED):
            second, outcome = broken_symmetry_descent(functional, Method.of(settings))
            is_lower = second and second.energy < state.point.energy - SAME_MINIMUM
            if second and is_lower and (status, outcome) == _MINIMUM_THEN_JUMP:
                recorder.note_unconverged_start(second.energy)
            elif is_lower:
                descend(second, len(recorder.history))  # The two share the iteration limit.
            elif second:
                recorder.note_rival(second, outcome is Status.CONVERGED)
        for number in range(1, settings.starts):
            generator = np.random.default_rng((settings.seed + number) % 2**31)
            descend(functional.at(functional.random_start(generator)))
    except Cancelled:
        return recorder.interrupted()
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
    """Integrals that were passed in are used, unless the settings ask for better or other ones."""
    if not isinstance(system, Hamiltonian):
        check_system(system)
        return hamiltonian_for(system, settings)
    plan(system.system, settings)
    if system.fitting != Fitting.of(system.system, settings):
        return hamiltonian_for(system.system, settings)
    error = system.integrals.error
    if error <= (0 if settings.integrals == "in-core" else settings.cholesky_tol):
        return system
    if settings.changed().keys() & {"integrals", "cholesky_tol"}:
        return hamiltonian_for(system.system, settings)
    warn(
        f"The Hamiltonian that was passed in has integrals good only to {error:g} Eh. "
        f"Set cholesky_tol={error:g} if that is meant."
    )
    return system


def first_state(
    system: System | Hamiltonian, method: Method, start: Result | None
) -> tuple[OptimiserState, BasinHopping | None]:
    settings = method.settings
    hamiltonian = _prepare(system, settings)
    with phase("making the guess"):
        functional = method.functional(hamiltonian)
        hops = hop_count(method, functional.size, len(functional.constraints.traces))
        hopping = None
        if hops and _needs_search(start, hamiltonian.system, settings):
            hopping = _search(functional, method, hops, start)
        if hopping and start is None:
            return OptimiserState(hopping.guess(), settings), hopping
        memory = None
        if start is None:
            guess, memory = preconverged(_guess(functional, method), functional, method)
        else:
            guess = carried_over(start, functional, settings)
        if settings.shake:
            guess = shaken(guess, settings.shake)
        state = OptimiserState(functional.at(guess), settings)
        if memory:
            memory.visit(cast(SeparableExpansion, state.point.expansion))
            state.model.memory = memory
        return state, hopping


def _search(
    functional: Functional, method: Method, hops: int, start: Result | None
) -> BasinHopping:
    """It goes on where that of `start` was cut short, if that was for the same energy."""
    if start and start.search_stages and start.settings.problem() == method.settings.problem():
        best = carried_over(start, functional, method.settings)
        return BasinHopping(functional, method, hops, best, start.search_stages)
    return BasinHopping(functional, method, hops)


def _continues_search(
    start: Result, system: System, settings: Settings, hopping: BasinHopping | None
) -> bool:
    """Whether the hops of `start` go on, or the descent from the lowest of them."""
    if hopping:
        return bool(hopping.stages)
    return (
        bool(start.pairing)
        and not start.converged
        and start.settings.problem() == settings.problem()
        and fingerprint(start.system) == fingerprint(system)
    )


def _needs_search(start: Result | None, system: System, settings: Settings) -> bool:
    """A start is followed to its own minimum, unless it has none to offer.

    That is so if its own search was not finished, or if it has no pairs and these must be guessed.
    """
    if start is None or not start.history:  # A density that was given is taken at its word.
        return start is None
    if Feature.PAIRS in settings.features() and not start.pairing:
        return True
    is_unfinished = start.search_cut_short if start.pairing else not start.converged
    return is_unfinished and fingerprint(start.system) == fingerprint(system)


def _guess(functional: Functional, method: Method) -> OneRDM:
    if functional.hamiltonian.system.spin and has_many_states(functional, method.settings):
        minimum = lowest_hartree_fock(functional.hamiltonian)
        if not minimum.is_usual:
            return start_at(minimum.rdm, functional)
    return method.guess(functional, method.settings)


def _steer(steering: Steering, state: OptimiserState, recorder: Recorder) -> None:
    with recorder.off_the_clock():
        values, settings = steering.between(recorder.history[-1].index)
    if not values:
        return
    settings.check()
    recorder.note_change(values)
    if values.keys() <= {"epsilon", "prefactor"}:
        state.model.retune(settings)
    else:
        state.refit(settings, state.point.expansion)
