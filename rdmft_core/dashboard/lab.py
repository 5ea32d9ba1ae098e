"""One visitor's state. It knows nothing of widgets, so it is tested without a browser."""

from collections import deque
from collections.abc import Iterable

import param

from ..plots.style import PALETTE
from ..plots.traces import Trace
from ..studies.labels import labels
from .form import Form, Request
from .host import Host
from .run import Run


class Lab(param.Parameterized):
    runs = param.List([], doc="The runs on the plots, oldest first.")
    busy = param.Boolean(False)
    axis = param.String("index", doc="What the plots have on their horizontal axis.")
    progress = param.Event(doc="Triggered when a run has news.")

    def __init__(self, host: Host) -> None:
        super().__init__()
        self.host, self.form = host, Form(host)
        self.active: Run | None = None
        self._next: deque[Request] = deque()

    @property
    def latest(self) -> Run | None:
        return self.active or (self.runs[-1] if self.runs else None)

    def run(self) -> None:
        """Start what the form describes."""
        self.form.change()  # Free memory may have changed since the estimate.
        if self.form.request:
            self.run_all([self.form.request])

    def run_all(self, requests: Iterable[Request]) -> None:
        """Start these one after another, so that one visitor holds one place in the queue."""
        if not self.busy:
            self._next.extend(requests)
            self._start_next()

    def _start_next(self) -> None:
        self.active = Run(self._next.popleft(), "") if self._next else None
        if self.active:
            self.active.start(self.host)
            self.show([*self.runs, self.active])
        self.busy = self.active is not None

    def show(self, runs: list[Run]) -> None:
        """Put these on the plots: the latest that there are colours for. Each keeps its own."""
        runs = runs[-len(PALETTE) :]
        taken = [run.colour for run in runs if run in self.runs]
        free = (colour for colour in PALETTE if colour not in taken)
        for run in runs:
            if run not in self.runs:
                run.colour = next(free)
        self.runs = runs

    def clear(self) -> None:
        self.show([self.active] if self.active else [])

    def stop(self) -> None:
        self._next.clear()
        if self.active and self.active.task:
            self.host.pool.stop(self.active.task)

    @property
    def has_finished_work(self) -> bool:
        return bool(self.active and self.active.task and self.active.task.done.is_set())

    def poll(self) -> None:
        """Drain the solver's queue. Called on the page's own thread."""
        if self.active:
            finished = self.active.receive(self.host)
            self.param.trigger("progress")
            if finished:
                self._start_next()

    def traces(self) -> list[Trace]:
        names = labels([run.traits for run in self.runs])
        return [
            Trace(name, run.colour, run.history, run.reference.energy)
            for name, run in zip(names, self.runs, strict=True)
        ]
