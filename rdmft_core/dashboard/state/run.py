"""One run on the page: the work done for it in the background, and what has arrived so far."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ...diagnostics.branching import check_path
from ...diagnostics.diagnosis import Finding, diagnose
from ...diagnostics.trailing_counts import TrailingCounts
from ...driver.solve import solve
from ...driver.steering import Steering
from ...errors import ignoring_errors
from ...execution.reference_energies import Reference
from ...execution.task import Task
from ...optimize.state import OptimiserState
from ...registry import Feature
from ...result import Iteration, Result
from ...settings.labels import traits
from ...system.identity import basis_label
from ..server.host import Host, Request
from .run_saver import RunSaver
from .work import Work

_SAME_ENERGY = 1e-9  # Eh. Threads add up the integrals in a varying order.


@dataclass(eq=False)
class Run(Work):
    request: Request
    colour: str = ""
    label: str = ""  # In place of the one made from its settings.
    history: list[Iteration] = field(default_factory=list)
    reference: Reference = field(default_factory=Reference)
    result: Result | None = None
    key: str = ""  # In the archive.
    counts: TrailingCounts | None = None
    count_failure: str = ""
    start: Result | None = None  # In place of the guess.
    steering: Steering = field(default_factory=Steering)
    trunk: tuple[Result, int] | None = None  # For a branch: the run that it repeats, and how far.
    findings: list[Finding] = field(default_factory=list)
    cures: "Run | None" = None  # The run whose remedy this is.
    is_hidden: bool = False  # By a click on the legend.

    def add(self, iteration: Iteration) -> None:
        self.history.append(iteration)
        self.reference.offer(iteration.energy)

    @property
    def traits(self) -> dict[str, Any]:
        request = self.request
        return traits(request.settings, molecule=request.name, basis=basis_label(request.system))

    def repeats(self, other: "Run") -> bool:
        """Whether it had the other's settings, and went the same way at least as far."""
        if self.traits != other.traits or len(self.history) < len(other.history):
            return False
        return all(
            math.isclose(ours.energy, theirs.energy, rel_tol=0, abs_tol=_SAME_ENERGY)
            and ours.changed == theirs.changed
            for ours, theirs in zip(self.history, other.history, strict=False)
        )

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
                f"{detail or self.result.message} {self.warning}".strip(),
            )
        if word == "Running" and self.steering.paused and self.history:
            return "Paused", ""
        return "Preparing" if word == "Running" and not self.history else word, detail


def calculate(task: Task, run: Run, saver: RunSaver, host: Host) -> None:
    """The solver thread's whole job."""
    system, settings = run.request.system, run.request.settings
    run.steering.on_rest = partial(host.pool.rest, task)
    hamiltonian = host.integrals.hamiltonian(system, settings)
    run.post(task, reference=host.references.known(system, settings, hamiltonian.integrals.error))

    def observe(state: OptimiserState, iteration: Iteration) -> None:
        if run.trunk:
            check_path(run.trunk[0], iteration, run.trunk[1])
        if run.counts:
            with ignoring_errors(lambda reason: setattr(run, "count_failure", reason)):
                run.counts.note(state, iteration)
        task.post(run.add, iteration)
        # Only now, so that the first point is shown and counted meanwhile. For a matrix-free run
        # it would cost as much as the run itself.
        if iteration.index == 0 and Feature.IN_PAPER in settings.features():
            with ignoring_errors():
                host.references.tight(hamiltonian, settings)

    result = solve(
        hamiltonian,
        settings,
        start=run.start,
        checkpoint=saver.checkpoint,
        observer=observe,
        steering=run.steering,
    )
    if not result.started:
        return
    with run.saving(task, "This run", "Download it under Results."):
        saver.finish(result)
    with ignoring_errors():
        run.post(task, findings=diagnose(result))
    run.post(task, result=result)
