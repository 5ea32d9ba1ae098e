"""The cores and memory that this process may really use, inside a container or a batch job too."""

import math
import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from ..errors import InputError

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def cores() -> int:
    count = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    for folder in _control_groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                if quota > 0:
                    count = min(count, math.ceil(quota / period))
    return count


def free_memory() -> float:
    """In bytes."""
    free = float(psutil.virtual_memory().available)
    for folder in _control_groups("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                free = min(free, int((folder / name).read_text()) - _in_use(folder))
    for kind, used in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):  # ulimit.
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            free = min(free, limit - getattr(psutil.Process().memory_info(), used, 0))
    return max(free, 0.0)


def memory_budget(max_memory: float | None) -> float:
    """In bytes, given the setting in GB."""
    return min(free_memory(), 1e9 * (max_memory or math.inf))


def check_memory(needed: float, what: str, remedy: str, max_memory: float | None = None) -> None:
    if needed > (budget := memory_budget(max_memory)):
        raise InputError(
            f"{what} needs about {format_bytes(needed)} of memory, "
            f"and {format_bytes(budget)} is available. {remedy}"
        )


def format_bytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{max(count / 1e6, 1):.0f} MB"


def _in_use(folder: Path) -> int:
    """By all the group's processes, less the cached files that it would give up."""
    with suppress(OSError, ValueError):
        figures = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        return int(figures.get("anon", figures.get("total_rss", "")))
    return int(psutil.Process().memory_info().rss)


def _control_groups(controller: str) -> Iterator[Path]:
    """Linux's, of version 1 or 2: this process's and those above it, as any may set the limit."""
    with suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                yield from (_GROUPS / controllers / group for group in (own, *own.parents))


def check_two_rdm_fits(orbitals: int, max_memory: float | None = None) -> None:
    what = f"The 2-RDM over {orbitals} orbitals"
    check_memory(3 * 8.0 * orbitals**4, what, "Use a smaller basis.", max_memory)
