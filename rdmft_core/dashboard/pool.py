"""Background work for all visitors: a bounded number of threads within one memory budget."""

import logging
import math
import queue
import threading
from collections import deque
from collections.abc import Callable
from typing import Any

from ..errors import Cancelled, InputError

_log = logging.getLogger(__name__)


class Task:
    """Work on another thread. It talks to the page only by posting immutable records."""

    def __init__(self, work: Callable[["Task"], None], memory: float = 0.0) -> None:
        self._work: Callable[[Task], None] | None = work
        self.memory = memory
        self.cancel, self.done = threading.Event(), threading.Event()
        self.timed_out = False
        self.failure: str | None = None
        self._records: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def post(self, record: Any) -> None:
        self._records.put(record)

    def drain(self) -> list[Any]:
        return [self._records.get() for _ in range(self._records.qsize())]

    def run(self, seconds: float) -> None:
        timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), self._time_out)
        timer.daemon = True
        timer.start()
        try:
            if self._work and not self.cancel.is_set():
                self._work(self)
        except Cancelled:
            pass
        except InputError as error:
            self.failure = str(error)
        except MemoryError:
            self.failure = "Out of memory. Try the matrix-free Hessian or a smaller basis."
        except Exception as error:  # The page must hear of it, whatever it is.
            _log.exception("A calculation failed")
            self.failure = f"{type(error).__name__}: {error}. Try other settings."
        finally:
            timer.cancel()
            self._work = None

    def _time_out(self) -> None:
        self.timed_out = True
        self.cancel.set()


class Pool:
    """First come, first served. A thread lives only as long as its task."""

    def __init__(self, workers: float, memory: float, seconds: float = math.inf) -> None:
        self._workers, self._memory, self._seconds = workers, memory, seconds
        self._lock = threading.Lock()
        self._waiting: deque[Task] = deque()
        self._running: set[Task] = set()

    def submit(self, task: Task) -> None:
        with self._lock:
            self._waiting.append(task)
            self._dispatch()

    def stop(self, task: Task) -> None:
        task.cancel.set()
        with self._lock:
            if task in self._waiting:
                self._waiting.remove(task)
                task.done.set()
                self._dispatch()

    def place(self, task: Task) -> int:
        """1 for the next to start, and 0 for a task that is not waiting."""
        with self._lock:
            return self._waiting.index(task) + 1 if task in self._waiting else 0

    def _dispatch(self) -> None:
        while self._waiting and len(self._running) < self._workers:
            needed = sum(task.memory for task in (*self._running, self._waiting[0]))
            if self._running and needed > self._memory:
                return
            task = self._waiting.popleft()
            self._running.add(task)
            threading.Thread(
                target=self._run, args=(task,), name="rdmft-solver", daemon=True
            ).start()

    def _run(self, task: Task) -> None:
        try:
            task.run(self._seconds)
        finally:
            with self._lock:
                self._running.discard(task)
                self._dispatch()
            task.done.set()
