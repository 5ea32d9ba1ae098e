"""Decides when a visitor's negative eigenvalues are counted. One count is under way at a time."""

import math
import time
from dataclasses import dataclass
from functools import partial

from ...diagnostics.trailing_counts import TrailingCounts
from ...execution.job import Job
from ...execution.pool import Pool
from ...execution.task import Task
from ...runtime import threads
from ..server.host import Counting
from ..server.run_saver import RunSaver
from .run import Run

FILL_SECONDS = 45.0  # For a finished run. What is left after that is skipped.
_LONGEST_REST = 2.0  # Between counts beside a solver, which shares the GIL with them.
_BATCH_SECONDS = 1.0  # Between saves.


@dataclass(eq=False)
class _CountedRun:
    run: Run
    counts: TrailingCounts
    counting: Counting
    saver: RunSaver
    filling: float = 0.0  # Seconds spent since the solver ended.
    shown: int | None = None  # Counts in the run's result.

    @property
    def solving(self) -> bool:
        return self.run.job is not None and not self.run.job.finished


@dataclass(frozen=True)
class _Count:
    """The work under way."""

    followed: _CountedRun
    job: Job
    is_filling: bool  # Whether it began after the solver had ended.


class CountScheduler:
    """The newest run comes first. While it is being solved, the others wait."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._rest_until = 0.0
        self._followed: list[_CountedRun] = []
        self._current: _Count | None = None

    @property
    def working(self) -> bool:
        return bool(self._followed)

    @property
    def has_news(self) -> bool:
        """Whether the next poll should come at once. Quick counts can wait for their frame."""
        if self._current is None:
            if not self._followed:
                return False
            counted, pending, _ = self._followed[-1].counts.tally()
            return counted == 0 and pending == 1  # A run's first point waits.
        job = self._current.job
        return job.task.done.is_set() and (job.elapsed > 0.5 or job.task.cancel.is_set())

    def follow(self, run: Run, saver: RunSaver) -> None:
        if run.counts and run.request.counting:
            self._followed.append(_CountedRun(run, run.counts, run.request.counting, saver))
        if self._current:
            self._current.job.stop()  # Its point stays pending.

    def stop(self, runs: list[Run] | None = None) -> None:
        """Skip what is pending in these runs, or in all."""
        for followed in self._followed:
            if runs is None or followed.run in runs:
                followed.counts.close()
                if self._current and self._current.followed is followed:
                    self._current.job.stop()

    def release(self) -> None:
        """Stop for good, with no further poll."""
        self.stop()
        self._followed = []
        self._current = None

    def poll(self) -> None:
        if self._current:
            self._current.job.poll()
            if self._current.job.finished:
                self._finish(self._current)
        for followed in list(self._followed):
            self._show_counts(followed)
            if self._is_done_with(followed):
                followed.counts.close()
                self._followed.remove(followed)
        if self._followed and not self._current:
            self._start(self._followed[-1])

    def _start(self, followed: _CountedRun) -> None:
        counted, pending, _ = followed.counts.tally()
        is_resting = followed.solving and counted and time.monotonic() < self._rest_until
        if pending and not is_resting:
            is_filling = not followed.solving
            work = partial(_count, followed=followed, filling=is_filling)
            job = Job(self._pool, work, followed.counting.memory, spare=True)
            self._current = _Count(followed, job, is_filling)

    def _finish(self, count: _Count) -> None:
        followed, job = count.followed, count.job
        self._current = None
        if count.is_filling:
            followed.filling += job.elapsed
        # Twice as long a rest leaves the solver two thirds of the time.
        self._rest_until = time.monotonic() + min(2 * job.elapsed, _LONGEST_REST)
        if job.task.failure or job.task.timed_out:
            followed.run.count_failure = job.task.failure or "The time limit was reached."
            followed.counts.close()

    def _show_counts(self, followed: _CountedRun) -> None:
        run = followed.run
        counted = followed.counts.tally()[0]
        run.history[:] = followed.counts.filled(run.history)
        if run.result and counted != followed.shown:
            run.result = followed.saver.counted(run.result)
            followed.shown = counted

    def _is_done_with(self, followed: _CountedRun) -> bool:
        if followed.solving or (self._current and self._current.followed is followed):
            return False
        pending = followed.counts.tally()[1]
        allowed = min(math.inf if followed.counting.thorough else FILL_SECONDS, self._pool.seconds)
        return not pending or followed.filling > allowed

    def note(self, run: Run) -> str:
        """What is pending or skipped in this run, in words. Empty if all is counted."""
        if run.counts is None:
            return run.request.why_uncounted
        counted, pending, skipped = run.counts.tally()
        parts = [f"{n} {word}" for n, word in ((pending, "pending"), (skipped, "skipped")) if n]
        if not parts:
            return run.count_failure
        return f"{', '.join([f'{counted} counted', *parts])}. {run.count_failure}".strip()

    @property
    def activity(self) -> str:
        return self._current.job.activity if self._current else ""


def _count(task: Task, followed: _CountedRun, filling: bool) -> None:
    """One point beside a solver, which a stream of quick counts would slow; else a batch."""
    until = time.monotonic() + (_BATCH_SECONDS if filling else 0.0)
    try:
        with threads.job():
            while followed.counts.count_next() and time.monotonic() < until:
                pass
    finally:
        followed.saver.add_counts()
