"""The thread policy: one thread, except inside the few kernels that gain from more.

PySCF's OpenMP pool and the BLAS pools spin while idle, so with both on they slow each other.
BLAS limits are process-wide, hence the shared count of running jobs; OpenMP limits are per thread.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, cast

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the pools are listed)
from pyscf import lib
from threadpoolctl import ThreadpoolController

from .machine import cores
from .progress import phase

# Multiply-adds below which waking a second thread costs more than it saves.
_WORTH_THREADS = 2e8
# More shares of a sum keep more threads busy, but each holds a result.
_MOST_SHARES = 16
_ITEMS_FOR_TWO_MORE = 24

_lock = threading.Lock()
_jobs = 0
_blas_limits: list[int] = []
_local = threading.local()
_cores = cache(cores)
_is_shared = ContextVar("is_shared", default=False)  # Within `mapped`, which has the free threads.


@cache
def _blas_pools() -> list[Any]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _openmp(count: int | None) -> AbstractContextManager[object]:
    """PySCF warns of any attempt to set its threads if it lacks OpenMP, as on macOS."""
    wanted = None if count == lib.num_threads() else count
    return cast(AbstractContextManager[object], lib.with_omp_threads(wanted))


def _set_blas(wide: bool) -> None:
    for pool, limit in zip(_blas_pools(), _blas_limits, strict=True):
        # From threadpoolctl 3.8, only the thread that first set OpenBLAS may set it again.
        release = getattr(pool, "clear_controlling_thread", lambda force: None)
        release(force=True)
        pool.set_num_threads(limit if wide else 1)
        release(force=True)


def limits_for_process(count: int) -> dict[str, str]:
    """The environment of a process with this many threads, whatever the user has exported."""
    libraries = ("OMP", "OPENBLAS", "GOTO", "MKL", "BLIS")
    names = [f"{library}_NUM_THREADS" for library in libraries] + ["VECLIB_MAXIMUM_THREADS"]
    return dict.fromkeys(names, str(count))


@contextmanager
def job() -> Iterator[None]:
    """Run a calculation on one thread, and restore the caller's limits afterwards."""
    global _jobs, _blas_limits
    if getattr(_local, "openmp", None):
        yield
        return
    with _lock:
        if _jobs == 0:
            _blas_limits = [pool.num_threads for pool in _blas_pools()]
        _jobs += 1
        _set_blas(wide=False)
    _local.openmp = lib.num_threads()
    try:
        with _openmp(1):
            yield
    finally:
        _local.openmp = None
        with _lock:
            _jobs -= 1
            _set_blas(wide=_jobs == 0)


@contextmanager
def wide_blas(operations: float) -> Iterator[None]:
    """Give a large NumPy kernel all the caller's threads, if no other job needs them."""
    with _lock:
        widened = _jobs == 1 and not _is_shared.get() and operations > _WORTH_THREADS
        if widened:
            _set_blas(wide=True)
    try:
        yield
    finally:
        if widened:
            with _lock:
                _set_blas(wide=_jobs == 0)


def free_threads() -> int:
    """How many threads a kernel may use now."""
    is_alone = _jobs == 1 and not _is_shared.get()
    return min(max(_blas_limits, default=1), _cores()) if is_alone else 1


@cache
def _helpers() -> ThreadPoolExecutor:
    """Kept, because starting a thread costs as much as a small kernel."""
    return ThreadPoolExecutor(_cores(), "rdmft-kernel")


os.register_at_fork(after_in_child=_helpers.cache_clear)


def mapped(
    function: Callable[[Any], Any], items: Sequence[Any], is_large: bool = True
) -> list[Any]:
    """`function` of each item, side by side if the work is large and threads are free.

    The caller's thread does the first.
    """
    if not is_large or min(len(items), free_threads()) <= 1:
        return list(map(function, items))

    def on_one_thread(item: Any) -> Any:
        _is_shared.set(True)
        with _openmp(1):
            return function(item)

    # Each in a copy of the context, so that it can be cancelled too.
    others = [_helpers().submit(copy_context().run, on_one_thread, item) for item in items[1:]]
    try:
        first = copy_context().run(on_one_thread, items[0])
    finally:
        wait(others)
    return [first, *(other.result() for other in others)]


def shared_out(
    function: Callable[[Any], None],
    items: Sequence[Any],
    name: str,
    cost: Callable[[Any], float] = lambda item: 1.0,
) -> None:
    """Call `function` on items of uneven cost, as a phase. A thread takes the next when it can."""
    waiting = deque(items)
    total = sum(map(cost, items))
    done = 0.0

    def work(_: int) -> None:
        nonlocal done
        try:
            while (item := _next_of(waiting)) is not None:
                reached(done / total)
                function(item)
                done += cost(item)
        finally:
            waiting.clear()  # After an error or Ctrl-C, the other threads stop too.

    with phase(name) as reached:
        mapped(work, range(min(free_threads(), len(items))))


def _next_of(waiting: deque[Any]) -> Any:
    try:
        return waiting.popleft()
    except IndexError:
        return None


def summed(function: Callable[[range], Any], items: range, name: str) -> Any:
    """The sum of `function` over shares of `items`, as a phase.

    For many medium-sized products, which BLAS's own threads speed up poorly. The shares are the
    same for any number of threads, and so is the round-off, which can decide a search.
    """
    shares = 2 * min(1 + len(items) // _ITEMS_FOR_TWO_MORE, _MOST_SHARES // 2)
    parts: list[Any] = [0] * min(len(items), shares)

    def work(first: int) -> None:
        parts[first] = function(items[first::shares])

    shared_out(work, range(len(parts)), name)
    return sum(parts)


@contextmanager
def wide_openmp() -> Iterator[None]:
    """Give PySCF's integral code all the caller's threads, if no other job needs them."""
    with _openmp(getattr(_local, "openmp", None) if _jobs == 1 else None):
        yield
