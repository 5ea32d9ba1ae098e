"""A background task as the page follows it."""

import logging
import time
from collections.abc import Callable

from ..errors import reason_for
from .pool import Pool
from .task import Task

_log = logging.getLogger(__name__)


class Job:
    """Each `poll` makes the calls that the task has posted, on the caller's thread."""

    def __init__(
        self,
        pool: Pool,
        work: Callable[[Task], None],
        memory: float = 0.0,
        spare: bool = False,
    ) -> None:
        self._pool = pool
        self.task = Task(work, memory, spare)
        self.finished = False
        self.elapsed = 0.0
        self.succeeded = False
        self._started = time.monotonic()
        pool.submit(self.task)
        self._place = pool.place(self.task)

    def poll(self) -> None:
        done = self.task.done.is_set()  # Read first: updates may still arrive until it is set.
        self._place = self._pool.place(self.task)
        if self._place:
            self._started = time.monotonic()
        self.elapsed = time.monotonic() - self._started
        for update in self.task.drain():
            try:
                update()
            except Exception as error:  # The later updates must still be made.
                _log.exception("An update failed")
                self.task.failure = reason_for(error)
        self.finished = done
        self.succeeded = done and not (self.task.failure or self.task.cancel.is_set())

    def stop(self) -> None:
        if not self.finished:
            self._pool.stop(self.task)

    @property
    def activity(self) -> str:
        """What it is doing and how far it is, if that is taking long enough to be read."""
        return "" if self.finished else self.task.monitor.activity(longer_than=0.5)

    @property
    def state(self) -> tuple[str, str]:
        """One word, and a sentence if there is more to say."""
        task = self.task
        if task.failure:
            return "Failed", task.failure
        if task.timed_out:
            return (
                "Stopped",
                "Stopped at this server's time limit. Try matrix-free or a smaller basis.",
            )
        if task.cancel.is_set():
            return "Stopped" if self.finished else "Stopping", ""
        if self._place:
            return "Queued", f"The server is busy: you are number {self._place} in the queue."
        return "Finished" if self.finished else "Running", ""
