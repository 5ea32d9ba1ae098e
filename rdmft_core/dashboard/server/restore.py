"""Lets a reloaded page find what its browser tab was doing."""

import secrets
import time
from dataclasses import dataclass

from ..state.lab import Lab

_KEPT_SECONDS = 1800
_MOST_KEPT = 32


@dataclass
class _Entry:
    lab: Lab
    closed: float | None = None


class SessionRestore:
    """Each page has a secret ticket, which its tab shows to the next page that it loads."""

    def __init__(self) -> None:
        self._entries: dict[str, _Entry] = {}

    def register(self, lab: Lab) -> str:
        ticket = secrets.token_hex(16)
        self._entries[ticket] = _Entry(lab)
        return ticket

    def claim(self, ticket: str, lab: Lab) -> bool:
        entry = self._entries.get(ticket)
        if entry is None or entry.lab is lab or entry.lab.archive.folder != lab.archive.folder:
            return False
        lab.take_over(self._entries.pop(ticket).lab)
        return True

    def close(self, ticket: str) -> None:
        """The page is gone and its work stopped. Its plots are kept a while, but no widget."""
        if entry := self._entries.pop(ticket, None):
            entry.lab.convergence.counts.release()
            if entry.lab.has_work:
                bare = Lab(entry.lab.host)
                bare.take_over(entry.lab)
                bare.archive = entry.lab.archive
                self._entries[ticket] = _Entry(bare, time.monotonic())
        closed = [(entry.closed, key) for key, entry in self._entries.items() if entry.closed]
        for rank, (when, key) in enumerate(sorted(closed, reverse=True)):
            if rank >= _MOST_KEPT or when < time.monotonic() - _KEPT_SECONDS:
                del self._entries[key]
