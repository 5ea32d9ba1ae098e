"""One run on the page: the work done for it in the background, and what has arrived so far."""

import time
from dataclasses import dataclass, field
from typing import Any

from ..result import Iteration, Result
from ..solve import solve
from ..status import Status
from ..studies.labels import traits
from ..studies.workbench import Reference
from ..system.identity import basis_label
from .form import Request
from .host import Host
from .pool import Task


@dataclass(eq=False)
class Run:
    request: Request
    colour: str
    history: list[Iteration] = field(default_factory=list)
    reference: Reference = field(default_factory=Reference)
    result: Result | None = None
    task: Task | None = None
    elapsed: float = 0.0
    place: int = 0

    def start(self, host: Host) -> None:
        request = self.request
        self.task = Task(lambda task: _calculate(task, request, host), request.plan.memory)
        self._started = time.monotonic()
        host.pool.submit(self.task)

    def receive(self, host: Host) -> bool:
        """Take in what the solver has posted. True once there will be no more."""
        assert self.task
        finished = self.task.done.is_set()
        self.place = host.pool.place(self.task)
        if self.place:
            self._started = time.monotonic()
        self.elapsed = time.monotonic() - self._started
        for record in self.task.drain():
            if isinstance(record, Iteration):
                self.history.append(record)
                self.reference.offer(record.energy)
            elif isinstance(record, Reference):
                self.reference = record
            else:
                self.result = record
        self._finished = finished
        return finished

    _finished = False

    @property
    def traits(self) -> dict[str, Any]:
        request = self.request
        return traits(request.settings, molecule=request.name, basis=basis_label(request.system))

    @property
    def best(self) -> Iteration | None:
        return next((it for it in reversed(self.history) if it.accepted), None)

    @property
    def state(self) -> tuple[str, str]:
        """A word or two, and a sentence if there is more to say."""
        task = self.task
        if self.result and not (task and task.timed_out and not self.result.converged):
            status = self.result.status
            return status.label, "" if status is Status.CONVERGED else status.message
        assert task
        if task.timed_out:
            return (
                "Stopped",
                "Stopped at this server's time limit. Try matrix-free or a smaller basis.",
            )
        if task.failure:
            return "Failed", task.failure
        if self._finished:
            return "Stopped", "Stopped before the first iteration."
        if task.cancel.is_set():
            return "Stopping", ""
        if self.place:
            return "Queued", f"The server is busy: you are number {self.place} in the queue."
        return ("Running", "") if self.history else ("Preparing", "")


def _calculate(task: Task, request: Request, host: Host) -> None:
    settings, bench = request.settings, host.workbench
    hamiltonian = bench.hamiltonian(request.system, settings, task.cancel)
    if "dense" in settings.features() or "trust-region" not in settings.features():
        task.post(bench.tight_reference(hamiltonian, settings, task.cancel))
    else:  # A reference solve would cost as much as the run.
        task.post(bench.reference(request.system, settings, hamiltonian.integrals.error))
    task.post(solve(hamiltonian, settings, task.post, cancel=task.cancel))
