"""Repeating a run, to its end or to an iteration at which it goes another way."""

import threading
from typing import Any

from ..driver.recorder import Callback
from ..driver.solve import solve
from ..driver.steering import Changes, Steering
from ..errors import InputError, quoted, warn
from ..registry import Feature
from ..result import SOLVER_REVISION, Course, Iteration, Result
from ..runtime.arguments import checks_arguments
from ..runtime.progress import phase, raise_if_cancelled
from ..system.hamiltonian import Hamiltonian, System

_SAME_PATH = 1e-6  # Eh.
_WHY = (
    "Either that began from another run, another version of this program took other steps, "
    "or round-off differs on this machine."
)


@checks_arguments
def replay(result: Result, callback: Callback | None = None, start: Result | None = None) -> Result:
    """The same run again, with the same changes at the same iterations.

    A run whose `start` was for another system needs it again. A warning says where the two part,
    if they do.
    """
    check_repeatable(result)
    again = _repeated(result, result.changes, 0, callback, start)
    partings = (_parting(result, it) for it in again.history[: result.iterations + 1])
    if parting := next(filter(None, partings), None):
        warn(f"The repeat parts from the original run: {parting}. {_WHY}")
    return again


@checks_arguments
def branch(
    result: Result,
    iteration: int,
    callback: Callback | None = None,
    start: Result | None = None,
    **values: Any,
) -> Result:
    """A run that is `result` up to `iteration`, and has other settings from there on."""
    return _repeated(result, branched(result, iteration, values), iteration, callback, start)


def branched(result: Result, iteration: int, values: dict[str, Any]) -> Changes:
    if not isinstance(iteration, int) or not 0 <= iteration < result.iterations:
        raise InputError(
            f"This run can branch after iterations 0 to {result.iterations - 1}, "
            f"not {quoted(iteration)}."
        )
    check_repeatable(result, iteration)
    earlier = {after: old for after, old in result.changes.items() if after < iteration}
    return earlier | {iteration: values}


def check_repeatable(result: Result, until: int | None = None) -> None:
    """Refuses a stored run whose steps, up to the iteration `until`, this version does not take."""
    if result.solver_revision >= SOLVER_REVISION:
        return
    last = result.iterations if until is None else until
    for index in (0, *(after + 1 for after in result.changes if after < last)):
        settings = result.settings_at(index)
        if Feature.SEPARABLE in settings.features() and settings.has_quick_method:
            raise InputError(
                "This run cannot be repeated: it was made by an older matrix-free solver, which "
                "checked every step with extra Fock builds. Run its settings afresh, and use that."
            )


def check_start_known(result: Result) -> None:
    if result.earlier_runs is None:
        raise InputError(
            "This run cannot be repeated: it began from a density, or from a run of another "
            "system, which it does not keep. Run its settings afresh, and use that."
        )


def rebuilt_start(result: Result, system: System | Hamiltonian) -> Result | None:
    """What a continued run began from, by repeating the runs before it. Else None."""
    start = None
    for course in result.earlier_runs or ():
        with phase("repeating the run before"):
            start = _followed(system, course, start)
            raise_if_cancelled()
    return start


def _followed(system: System | Hamiltonian, course: Course, start: Result | None) -> Result:
    stop = threading.Event()

    def follow(iteration: Iteration) -> None:
        if iteration.index == course.stopped_after:
            stop.set()

    steering = Steering(course.changes)
    return solve(system, course.settings, follow, start=start, cancel=stop, steering=steering)


def _parting(original: Result, iteration: Iteration) -> str | None:
    """In words, how an iteration of a repeat differs from the original's, if it does."""
    index = iteration.index
    apart = abs(iteration.energy - original.history[index].energy)
    return f"at iteration {index} it is {apart:.1e} Eh apart" if apart > _SAME_PATH else None


def check_path(original: Result, iteration: Iteration, until: int) -> None:
    if iteration.index <= until and (parting := _parting(original, iteration)):
        raise InputError(f"The run did not repeat: {parting}. {_WHY} Run it afresh first.")


def _repeated(
    result: Result, changes: Changes, until: int, callback: Callback | None, start: Result | None
) -> Result:
    def follow(iteration: Iteration) -> None:
        check_path(result, iteration, until)
        if callback:
            callback(iteration)

    start = start or rebuilt_start(result, result.system)
    return solve(result.system, result.settings, follow, start=start, steering=Steering(changes))
