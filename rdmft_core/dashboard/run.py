"""One run on the page: the work done for it in the background, and what has arrived so far."""

from dataclasses import dataclass, field
from typing import Any

from ..result import Iteration, Result
from ..solve import solve
from ..studies.labels import traits
from ..studies.workbench import Reference
from ..system.identity import basis_label
from .host import Host, Request
from .job import Job
from .pool import Task


@dataclass(eq=False)
class Run:
    request: Request
    colour: str = ""
    history: list[Iteration] = field(default_factory=list)
    reference: Reference = field(default_factory=Reference)
    result: Result | None = None
    job: Job | None = None

    def receive(self, record: Iteration | Reference | Result) -> None:
        if isinstance(record, Iteration):
            self.history.append(record)
            self.reference.offer(record.energy)
        elif isinstance(record, Reference):
            self.reference = record
        else:
            self.result = record

    @property
    def traits(self) -> dict[str, Any]:
        request = self.request
        return traits(request.settings, molecule=request.name, basis=basis_label(request.system))

    @property
    def best(self) -> Iteration | None:
        return next((it for it in reversed(self.history) if it.accepted), None)

    @property
    def seconds(self) -> float:
        return self.job.elapsed if self.job else self.history[-1].seconds

    @property
    def state(self) -> tuple[str, str]:
        """A word or two, and a sentence if there is more to say."""
        word, detail = self.job.state if self.job else ("Finished", "")
        if self.result and self.result.converged:
            return self.result.status.label, ""
        if self.result:
            return self.result.status.label, detail or self.result.status.message
        return "Preparing" if word == "Running" and not self.history else word, detail


def calculate(task: Task, request: Request, host: Host) -> None:
    """The solver thread's whole job."""
    settings, bench = request.settings, host.workbench
    hamiltonian = bench.hamiltonian(request.system, settings, task.cancel)
    if "dense" in settings.features() or "trust-region" not in settings.features():
        task.post(bench.tight_reference(hamiltonian, settings, task.cancel))
    else:  # A reference solve would cost as much as the run.
        task.post(bench.reference(request.system, settings, hamiltonian.integrals.error))
    task.post(solve(hamiltonian, settings, task.post, cancel=task.cancel))
