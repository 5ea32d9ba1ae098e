"""One run on the page: the work done for it in the background, and what has arrived so far."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from ..result import Iteration, Result
from ..solve import solve
from ..storage.archive import Archive
from ..studies.labels import traits
from ..studies.workbench import Reference
from ..system.identity import basis_label
from .host import Host, Request
from .job import Job
from .pool import Task


@dataclass(frozen=True)
class NotSaved:
    reason: str


@dataclass(eq=False)
class Run:
    request: Request
    colour: str = ""
    history: list[Iteration] = field(default_factory=list)
    reference: Reference = field(default_factory=Reference)
    result: Result | None = None
    job: Job | None = None  # None for a run that was opened, not computed here.
    warning: str = ""

    def receive(self, record: Iteration | Reference | Result | NotSaved) -> None:
        if isinstance(record, Iteration):
            self.history.append(record)
            self.reference.offer(record.energy)
        elif isinstance(record, Reference):
            self.reference = record
        elif isinstance(record, NotSaved):
            self.warning = (
                f"This run could not be saved: {record.reason}. Download it under Results."
            )
        else:
            self.result = record

    @property
    def traits(self) -> dict[str, Any]:
        request = self.request
        return traits(request.settings, molecule=request.name, basis=basis_label(request.system))

    @property
    def best(self) -> Iteration | None:
        accepted = [it for it in reversed(self.history) if it.accepted]
        return min(accepted, key=lambda it: it.energy, default=None)

    @property
    def seconds(self) -> float:
        return self.job.elapsed if self.job else self.history[-1].seconds

    @property
    def state(self) -> tuple[str, str]:
        """A word or two, and a sentence if there is more to say."""
        word, detail = self.job.state if self.job else ("Finished", "")
        if self.result and self.result.converged:
            return self.result.status.label, f"{self.result.spread} {self.warning}".strip()
        if self.result:
            return (
                self.result.status.label,
                f"{detail or self.result.status.message} {self.warning}".strip(),
            )
        return "Preparing" if word == "Running" and not self.history else word, detail


def calculate(
    task: Task, request: Request, host: Host, archive: Archive, start: Result | None
) -> None:
    """The solver thread's whole job. It saves the run itself, as the tab may be gone by then."""
    settings, bench = request.settings, host.workbench
    hamiltonian = bench.hamiltonian(request.system, settings, task.cancel)
    if "in-paper" in settings.features():
        task.post(bench.tight_reference(hamiltonian, settings, task.cancel))
    else:  # A reference solve would cost as much as the run.
        task.post(bench.reference(request.system, settings, hamiltonian.integrals.error))
    key = archive.new_key()

    def checkpoint(so_far: Result) -> None:
        with suppress(OSError):  # The last save reports it.
            archive.save(key, so_far, request.name)

    result = solve(
        hamiltonian, settings, task.post, start=start, cancel=task.cancel, checkpoint=checkpoint
    )
    try:
        archive.save(key, result, request.name)
    except OSError as error:
        task.post(NotSaved(error.strerror or str(error)))
    task.post(result)
