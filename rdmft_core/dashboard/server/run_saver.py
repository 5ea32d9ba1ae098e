"""The saved copy of a run on the page."""

import threading
from dataclasses import replace

from ...diagnostics.trailing_counts import TrailingCounts
from ...errors import ignoring_errors
from ...result import Result
from ...status import Status
from .archive import Archive
from .host import Request


class RunSaver:
    """Saves one run, for the solver's thread and the counting thread alike."""

    def __init__(
        self, archive: Archive, key: str, request: Request, counts: TrailingCounts | None
    ) -> None:
        self._archive = archive
        self.key = key
        self._request = request
        self._counts = counts
        self._lock = threading.Lock()
        self._final: Result | None = None

    def counted(self, result: Result) -> Result:
        """With the counts that are known by now."""
        if self._counts is None or self._request.counting is None:
            return result
        counted = replace(result, history=self._counts.filled(result.history))
        if not self._request.counting.thorough:  # Else a repeat would count at every iteration.
            return counted
        return replace(counted, settings=self._request.counting.settings.frozen())

    def checkpoint(self, so_far: Result) -> None:
        with ignoring_errors():  # The last save reports it.
            self._archive.save(self.key, self.counted(so_far), self._request.name)

    def finish(self, result: Result) -> None:
        with self._lock:
            self._final = result
            self._archive.save(self.key, self.counted(result), self._request.name)

    def note_failure(self) -> None:
        """Its last checkpoint, if it has one, would else pass for a run that was stopped."""
        with ignoring_errors():
            self._archive.amend(self.key, status=Status.FAILED.value)

    def add_counts(self) -> None:
        with self._lock, ignoring_errors():
            if self._final:
                self._archive.save(self.key, self.counted(self._final), self._request.name)
