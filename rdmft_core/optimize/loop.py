"""The one loop: take a procedure's trials until the convergence test is met or the run ends."""

from collections.abc import Callable, Iterator
from typing import Protocol

from ..functionals.base import Expansion
from ..runtime.progress import phase, raise_if_cancelled
from ..status import Status
from .convergence import Verdict
from .state import PROCEDURES, OptimiserState, Trial, check_finite

_NEAR_A_JUMP = 1e-4  # A stall this near to a change of classes is put down to it.


class Hops(Protocol):
    """Other minima to try, before the lowest is refined."""

    @property
    def left(self) -> bool: ...

    def hop(self) -> tuple[Expansion, str]: ...


class _Interruption(BaseException):
    """Leaves a procedure. It is no `Exception`, which a user's optimiser might catch."""

    def __init__(self, status: Status | None = None, trial: Trial | None = None) -> None:
        """With a `status` the run ends. Else the procedure starts afresh, after any `trial`."""
        self.status = status
        self.trial = trial


def minimise(
    state: OptimiserState,
    report: Callable[[Trial], None],
    steer: Callable[[], None],
    hops: Hops | None = None,
    taken: int = 0,
) -> Status:
    """Leaves the best point in `state.point`, also if it raises `Cancelled`.

    Between iterations, `steer` may refit the state with another method. `taken` iterations
    already count towards the limit.
    """

    def take(trial: Trial) -> None:
        nonlocal taken
        try:
            check_finite(state.point)
            with phase("testing for convergence"):
                verdict = Verdict() if hops and hops.left else state.test(state.point)
        finally:  # Reported after the test, so that the test's Fock builds are counted.
            report(trial)
        if verdict.converged:
            raise _Interruption(Status.CONVERGED)
        raise_if_cancelled()
        settings = state.settings
        steer()
        is_refitted = state.settings is not settings
        if taken >= state.settings.max_iterations:
            raise _Interruption(Status.ITERATION_LIMIT)
        taken += 1
        if hops and hops.left:
            raise _Interruption(trial=state.hop(*hops.hop()))
        if verdict.escape is not None:
            raise _Interruption(trial=state.jump(verdict.escape, verdict.escape_length))
        if is_refitted:
            raise _Interruption

    def next_of(trials: Iterator[Trial]) -> Trial | None:
        with phase(f"taking step {taken}"):
            return next(trials, None)

    first: Trial | None = Trial(state.point, True, "start")
    try:
        state.take = take
        while True:
            try:
                if first:
                    take(first)
                trials = PROCEDURES[state.settings.procedure].build(state)
                while trial := next_of(trials):
                    take(trial)
                break
            except _Interruption as interruption:
                if interruption.status:
                    return interruption.status
                first = interruption.trial
    finally:
        del state.take  # It refers to the state, whose arrays would else wait for the collector.
    at_a_jump = state.point.expansion.distance_to_jump < _NEAR_A_JUMP
    return Status.DISCONTINUITY if at_a_jump else Status.STALLED
