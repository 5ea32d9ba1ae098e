"""Where a sweep's runs are computed: local processes or a Dask cluster, behind one interface."""

import os
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import closing
from typing import Any, Protocol

from ..errors import InputError, quoted
from ..progress import checkpoint


class Executor(Protocol):
    @property
    def slots(self) -> int:
        """How many calls to keep under way."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        """A future that raises if the call's worker is lost for good."""

    def close(self) -> None:
        """Abandon what is under way."""


class LocalExecutor:
    """A pool of its own for each process, so that a crash takes only its own call with it."""

    def __init__(self, workers: int | None = None) -> None:
        self.slots = (os.cpu_count() or 1) if workers is None else workers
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
        # The timeout also ends a worker whose parent was killed.
        pool = pool or loky.ProcessPoolExecutor(1, timeout=5, env={"OMP_NUM_THREADS": "1"})
        self._last_call[pool] = pool.submit(function, *arguments)
        return self._last_call[pool]

    def close(self) -> None:
        for pool in self._last_call:
            pool.shutdown(kill_workers=True)
        self._last_call.clear()


def in_another_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """For work that holds the GIL or has no checkpoints: a process can be ended at any time."""
    with closing(LocalExecutor(1)) as executor:
        call = executor.submit(function, *arguments)
        while not wait([call], timeout=0.1).done:
            checkpoint()
        return call.result()


class DaskExecutor:
    """The scheduler itself hands a lost worker's call to another."""

    def __init__(self, address: str) -> None:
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

    @property
    def slots(self) -> int:
        return 2 * max(1, sum(self._client.nthreads().values()))

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        return self._executor.submit(function, *arguments)

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        self._client.close()
