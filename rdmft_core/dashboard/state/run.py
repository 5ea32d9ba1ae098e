"""One run on the page: the work done for it in the background, and what has arrived so far."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ...diagnostics.branching import check_path, check_start_known, rebuilt_start
from ...diagnostics.diagnosis import Finding, diagnose
from ...diagnostics.trailing_counts import TrailingCounts
from ...driver.planning import plan
from ...driver.solve import solve
from ...driver.steering import Steering
from ...errors import Cancelled, ignoring_errors
from ...execution.reference_energies import Reference
from ...execution.task import Task
from ...optimize.state import OptimiserState
from ...result import Iteration, Result, changes_in, steered
from ...settings import Settings
from ...settings.labels import traits
from ...system.identity import basis_label
from ..server.archive import Archive
from ..server.host import Host, Request
from ..server.run_saver import RunSaver
from .work import Work

_SAME_ENERGY = 1e-9  # Eh. Threads add up the integrals in a varying order.


@dataclass(eq=False)
class Run(Work):
    """The page knows it by its `key`, which also names its file among its owner's."""

    request: Request  # With the settings of its start.
    key: str = field(default_factory=Archive.new_key)
    colour: str = ""
    label: str = ""  # Only an experiment's runs have one, in place of what their settings give.
    history: list[Iteration] = field(default_factory=list)
    reference: Reference = field(default_factory=Reference)
    result: Result | None = None
    counts: TrailingCounts | None = None
    count_failure: str = ""
    start: Result | None = None  # In place of the guess.
    steering: Steering = field(default_factory=Steering)
    trunk: tuple[Result, int] | None = None  # A run whose start it shares, and its path so far.
    findings: list[Finding] = field(default_factory=list)
    cures: "Run | None" = None  # The run whose remedy this is.
    is_from_experiment: bool = False  # Also a branch or a cure of an experiment's run.
    is_hidden: bool = False  # By a click on the legend.
    is_set_aside: bool = False  # Hidden for an experiment's runs, until Back is pressed.
    is_waiting: bool = False  # For the visitor's run before it.

    @classmethod
    def finished(
        cls, host: Host, name: str, result: Result, lowest: float | None = None, key: str = ""
    ) -> "Run":
        """One that was made elsewhere. `lowest` is the energy of a tight solve."""
        known = host.references.known(result.system, result.settings, result.integral_error)
        known.offer(result.energy)
        if lowest is not None:
            known.offer(lowest)
            known.tight = True
        missing = sum(not it.negative_eigenvalues for it in result.history)
        why = f"{missing} iterations were not counted." if missing else ""
        if missing == len(result.history):
            why = "Negative eigenvalues were not counted in this run."
        cost = plan(result.system, Settings(**result.settings.problem()))
        return cls(
            Request(name, result.system, result.settings, cost, why),
            key or Archive.new_key(),
            history=result.history,
            reference=known,
            result=result,
            findings=diagnose(result),
        )

    def add(self, iteration: Iteration) -> None:
        self.history.append(iteration)
        self.reference.offer(iteration.energy)

    @property
    def is_running(self) -> bool:
        return self.is_waiting or super().is_running

    def settings_at(self, iteration: int) -> Settings:
        return steered(self.request.settings, self.history[: iteration + 1])

    @property
    def settings(self) -> Settings:
        """Those of its latest iteration."""
        return self.settings_at(len(self.history))

    @property
    def changes(self) -> dict[int, dict[str, Any]]:
        return changes_in(self.history)

    @property
    def is_continued(self) -> bool:
        """Whether it began from another run."""
        known = self.result or (self.trunk[0] if self.trunk else None)
        return self.start is not None or (known is not None and known.earlier_runs != ())

    def check_start_known(self) -> None:
        if self.result and self.start is None:
            check_start_known(self.result)

    @property
    def traits(self) -> dict[str, Any]:
        """What it started with. An experiment's iteration limit is none of the visitor's choice."""
        request = self.request
        found = traits(request.settings, molecule=request.name, basis=basis_label(request.system))
        if self.is_from_experiment:
            del found["max_iterations"]
        return found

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
        if iteration.index == 0 and not settings.has_quick_method:
            with ignoring_errors():
                host.references.tight(hamiltonian, settings)

    try:
        result = solve(
            hamiltonian,
            settings,
            start=run.start or (rebuilt_start(run.trunk[0], hamiltonian) if run.trunk else None),
            checkpoint=saver.checkpoint,
            observer=observe,
            steering=run.steering,
        )
    except Cancelled:
        raise
    except Exception:
        saver.note_failure()
        raise
    if not result.started:
        return
    with run.saving(task, "This run", "Download it under Results."):
        saver.finish(result)
    with ignoring_errors():
        run.post(task, findings=diagnose(result))
    run.post(task, result=result)
