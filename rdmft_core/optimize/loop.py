"""The one loop: take a procedure's trials until the judge is satisfied or the run is ended."""

from collections.abc import Callable
from typing import Any

from ..errors import Cancelled
from ..settings import Settings
from ..status import Status
from .convergence import Judge
from .trust_region import Search, Trial

_NEAR_A_JUMP = 1e-4


def minimise(
    search: Search, settings: Settings, report: Callable[[Trial], None], stopped: Callable[[], bool]
) -> Status:
    """Leaves the best point in `search.point`."""
    procedure, judge = settings.choice("procedure").build, Judge(settings, search.model)
    trials = procedure(search, settings)
    trial: Trial | None = Trial(search.point, True, "start")
    search.point.expansion.functional.stopped = stopped
    remaining: Any = settings.max_iterations
    try:
        while trial is not None:
            try:
                verdict = judge(search.point)
            finally:  # Reported after the test, so that the test's Fock builds are counted.
                report(trial)
            if verdict.converged:
                return Status.CONVERGED
            if stopped():
                return Status.STOPPED
            if remaining == 0:
                return Status.ITERATION_LIMIT
            remaining -= 1
            if verdict.escape is None:
                trial = next(trials, None)
            else:
                trial, trials = search.jump(verdict.escape), procedure(search, settings)
    except Cancelled:
        return Status.STOPPED
    at_a_jump = search.point.expansion.distance_to_jump < _NEAR_A_JUMP
    return Status.DISCONTINUITY if at_a_jump else Status.STALLED
