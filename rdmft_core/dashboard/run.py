"""One run on the page: the work done for it in the background, and what has arrived so far."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ..driver.solve import solve
from ..driver.steering import Steering
from ..errors import spared
from ..optimize.trust_region import Search
from ..result import Iteration, Result
from ..studies.branching import check_path
from ..studies.labels import traits
from ..studies.trailing_counts import TrailingCounts
from ..studies.workbench import Reference
from ..system.identity import basis_label
from .host import Host, Request
from .job import Job
from .keeper import Keeper
from .pool import Task


@dataclass(frozen=True)
class NotSaved:
    reason: str


@dataclass(eq=False)
class Run:
    request: Request
    colour: str = ""
    label: str = ""  # In place of the one made from its settings.
    history: list[Iteration] = field(default_factory=list)
    reference: Reference = field(default_factory=Reference)
    result: Result | None = None
    job: Job | None = None  # None for a run that was opened, or has yet to start.
    warning: str = ""
    key: str = ""  # In the archive.
    counts: TrailingCounts | None = None
    count_failure: str = ""
    start: Result | None = None  # In place of the guess.
    steering: Steering = field(default_factory=Steering)
    trunk: tuple[Result, int] | None = None  # For a branch: the run that it repeats, and how far.

    def receive(self, record: Iteration | Reference | Result | NotSaved) -> None:
        if isinstance(record, Iteration):
            self.history.append(record)
            self.reference.offer(record.energy)
        elif isinstance(record, Reference):
            self.reference = record
        elif isinstance(record, NotSaved):
            self.warning = (
                f"This run could not be saved: {record.reason} Download it under Results."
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
        return self.job.elapsed - self.steering.rested if self.job else self.history[-1].seconds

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
        if word == "Running" and self.steering.paused and self.history:
            return "Paused", ""
        return "Preparing" if word == "Running" and not self.history else word, detail


def calculate(task: Task, run: Run, keeper: Keeper, host: Host) -> None:
    """The solver thread's whole job. It saves the run itself, as the tab may be gone by then."""
    system, settings = run.request.system, run.request.settings
    bench, run.steering.on_rest = host.workbench, partial(host.pool.rest, task)
    hamiltonian = bench.hamiltonian(system, settings)
    task.post(bench.reference(system, settings, hamiltonian.integrals.error))

    def observe(search: Search, iteration: Iteration) -> None:
        if run.trunk:
            check_path(run.trunk[0], iteration, run.trunk[1])
        if run.counts:
            with spared(lambda reason: setattr(run, "count_failure", reason)):
                run.counts.note(search, iteration)
        task.post(iteration)
        # Only now, so that the first point is shown and counted meanwhile. For a matrix-free run
        # it would cost as much as the run itself.
        if iteration.index == 0 and "in-paper" in settings.features():
            with spared():
                bench.tight_reference(hamiltonian, settings)

    result = solve(
        hamiltonian,
        settings,
        start=run.start,
        checkpoint=keeper.checkpoint,
        observer=observe,
        steering=run.steering,
    )
    if not result.started:
        return
    with spared(lambda reason: task.post(NotSaved(reason))):
        keeper.finish(result)
    task.post(result)
