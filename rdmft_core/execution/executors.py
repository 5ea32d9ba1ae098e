"""Where runs are computed: local processes or a Dask cluster, behind one interface."""

import logging
import os
import signal
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, contextmanager
from typing import Any, Protocol, TypeVar

from ..errors import InputError, ignoring_errors, quoted
from ..runtime.arguments import check_kind
from ..runtime.machine import cores
from ..runtime.progress import raise_if_cancelled
from ..runtime.threads import limits_for_process

_log = logging.getLogger(__name__)
_DASK_LOG = logging.getLogger("distributed.client")
PATIENCE = 30.0  # Seconds to wait for a cluster's first or next worker.
_IDLE_SECONDS = 5  # Then a worker gives its memory back, and costs a second to start again.
_ATTEMPTS = 2  # A call whose worker dies gets one more.
Key = TypeVar("Key")


class ExecutorLost(Exception):
    """No more calls can be computed. The message says why."""


class Executor(Protocol):
    @property
    def slots(self) -> int:
        """How many calls to keep under way. May raise `ExecutorLost`, as may `submit`."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        """A future that raises if the call's worker is lost for good."""


def answers(
    calls: Mapping[Key, Callable[[], Any]], executor: Executor, stopped: Callable[[], object]
) -> Iterator[tuple[Key, Any]]:
    """What each call returns, as it ends; or in words, that its worker was lost."""
    waiting = deque(calls)
    running: dict[Future[Any], Key] = {}
    attempts: Counter[Key] = Counter()
    while (waiting or running) and not stopped():
        try:
            slots = executor.slots  # Asked each time round, which is how a lost cluster shows.
            while waiting and len(running) < slots:
                key = waiting.popleft()
                attempts[key] += 1
                running[executor.submit(calls[key])] = key
        except ExecutorLost:
            for future, key in running.items():
                if future.done() and not future.cancelled() and not future.exception():
                    yield key, future.result()
            raise
        for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
            key = running.pop(future)
            try:
                answer = future.result()
            except BaseException as error:  # Each executor has its own ways to lose a worker.
                if not future.cancelled() and error is not future.exception():
                    raise  # Our own Ctrl-C.
                if attempts[key] < _ATTEMPTS:
                    waiting.append(key)
                    continue
                answer = (
                    f"Its worker was lost ({type(error).__name__}), perhaps for want of memory."
                )
            yield key, answer


class LocalExecutor:
    """A pool of its own for each process, so that a crash takes only its own call with it."""

    def __init__(self, workers: int | None = None) -> None:
        check_kind("workers", workers, int | None)
        self.slots = cores() if workers is None else workers
        if self.slots < 1:
            raise InputError(f"There must be at least one worker, not {workers}.")
        self._last_call: dict[Any, Future[Any]] = {}

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        import loky

        pool = next((pool for pool, call in self._last_call.items() if call.done()), None)
        if pool and self._last_call[pool].exception():
            del self._last_call[pool]
            pool.shutdown(kill_workers=True)
            pool = None
        pool = pool or loky.ProcessPoolExecutor(
            1,
            timeout=_IDLE_SECONDS,
            initializer=_follow_parent,
            initargs=(os.getpid(),),
            env=limits_for_process(1),
        )
        try:
            with _deaf_to_interrupts():
                self._last_call[pool] = pool.submit(function, *arguments)
        except RuntimeError as error:  # As when the program ends while another thread has work.
            raise ExecutorLost(f"The worker processes take no more work: {error}.") from error
        return self._last_call[pool]

    def close(self) -> None:
        for pool in self._last_call:
            pool.shutdown(kill_workers=True)
        self._last_call.clear()


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """A process started inside never hears Ctrl-C, which a terminal sends to the whole group.

    It inherits the blocked signal, so this holds even while it is still importing.
    """
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow_parent(parent: int) -> None:
    """In a worker: end once the parent is gone, whatever it is computing or sending by then."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def in_another_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """For work that holds the GIL or cannot be cancelled: a process can be ended at any time."""
    with closing(LocalExecutor(1)) as executor:
        call = executor.submit(function, *arguments)
        while not wait([call], timeout=0.1).done:
            raise_if_cancelled()
        return call.result()


class DaskExecutor:
    """The scheduler itself hands a lost worker's call to another."""

    def __init__(self, address: str, patience: float = PATIENCE) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise InputError(
                "A scheduler needs Dask: in the checkout, pip install '.[dask]'."
            ) from error
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {quoted(address)}: {error}") from error
        self._executor = self._client.get_executor(pure=False)
        self._address = quoted(address, 100)
        self._patience = patience
        self._empty_since: float | None = None
        _DASK_LOG.addFilter(self._is_news)

    def _is_news(self, record: logging.LogRecord) -> bool:
        """Dask logs each failure to reconnect with a traceback, and `ExecutorLost` has said it."""
        return self._client.status == "running" or not record.exc_info

    @property
    def slots(self) -> int:
        with self._in_touch():
            threads = sum(self._client.nthreads(callback_timeout=10).values())
        if threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            _log.warning("The Dask cluster has no workers. Waiting %g s for one.", self._patience)
        elif time.monotonic() > self._empty_since + self._patience:
            raise ExecutorLost(
                f"The Dask cluster at {self._address} had no workers for {self._patience:g} s."
            )
        return 2 * max(1, threads)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        with self._in_touch():
            future: Future[Any] = self._executor.submit(function, *arguments)
        return future

    @contextmanager
    def _in_touch(self) -> Iterator[None]:
        lost = ExecutorLost(f"The Dask scheduler at {self._address} was lost.")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except Exception as error:  # Which one depends on when the connection broke.
            raise lost from error

    def close(self) -> None:
        with ignoring_errors():
            self._executor.shutdown(wait=False)
        with ignoring_errors():
            self._client.close(timeout=5)
        _DASK_LOG.removeFilter(self._is_news)
