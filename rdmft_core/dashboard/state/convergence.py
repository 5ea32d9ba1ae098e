"""The Convergence tab: starting, steering and repeating runs, one at a time."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import param

from ...diagnostics.branching import branched, check_repeatable
from ...diagnostics.diagnosis import remedied
from ...diagnostics.trailing_counts import TrailingCounts
from ...driver.steering import Changes, Steering
from ...errors import InputError
from ...registry import Feature
from ...result import Result
from ...settings import OPTIONS, Settings
from ..server.run_saver import RunSaver
from .form import IN_FRONT
from .plotted_runs import PlottedRuns
from .run import Run, calculate
from .workspace import Workspace


class ConvergenceTab(PlottedRuns):
    busy = param.Boolean(False, doc="Whether a run is under way.")
    axis = param.String("index", doc="What the plots have on their horizontal axis.")
    detail = param.String("Occupations", doc="The plot beside the other three.")
    steered = param.Event(doc="Triggered when a run is paused, stepped or resumed.")

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.active: Run | None = None
        self._next: deque[Run] = deque()
        self.may_start: Callable[[], bool] = lambda: True

    def take_over(self, other: "ConvergenceTab") -> None:
        """Its runs, for a page that has been reloaded. The experiment comes over first."""
        self.active, other.active = other.active, None
        self.own, other.own = other.own, []
        self._next, other._next = other._next, deque()
        self.counts, other.counts = other.counts, self.counts
        shown = {name: getattr(other, name) for name in ("axis", "detail", "busy", "picked")}
        with param.discard_events(other):
            other.param.update(runs=[], busy=False, picked=None)
        with param.parameterized.batch_call_watchers(self):
            self.param.update(**shown)
            self._show()

    def poll(self) -> None:
        if self.has_queue if self.active is None else not self.active.is_running:
            self._start_next()
        self.counts.poll()

    def stop(self) -> None:
        """Drop the runs that wait, and the counts that are pending."""
        for run in list(self._next):
            self.drop(run)
        self.counts.stop()

    def drop(self, run: Run) -> None:
        """Stop it, or take it out of the queue."""
        if run in self._next:
            self._next.remove(run)
        run.is_waiting = False
        run.stop()

    @property
    def has_queue(self) -> bool:
        return bool(self._next)

    def is_pending(self, run: Run) -> bool:
        """Whether it is under way, or waits its turn."""
        return run.is_waiting or run is self.active

    def run(self, start: Result | None = None, paused: bool = False) -> None:
        """Start what the form describes."""
        self._workspace.form.change()  # Free memory may have changed since the estimate.
        if self._workspace.form.request:
            self.begin(
                Run(self._workspace.form.request, start=start, steering=Steering(paused=paused))
            )

    def step(self) -> None:
        """One iteration of the run under way, or else a new run that waits at its start."""
        if self.active:
            self.active.steering.step()
            self.param.trigger("steered")
        else:
            self.run(paused=True)

    def pause_or_resume(self) -> None:
        if self.active:
            steering = self.active.steering
            (steering.resume if steering.paused else steering.pause)()
            self.param.trigger("steered")

    @property
    def why_unsteerable(self) -> str:
        """Why ε does not reach the run under way. Empty if it does, or if there is none."""
        run = self.active
        if run and run.label:
            return "An experiment's runs keep their own ε."
        if run and Feature.DAMPED not in run.settings.features():
            return "The run under way has no ε."
        return ""

    def steer_damping(self) -> None:
        """Give the form's ε to the run under way."""
        if self.active and not self.why_unsteerable:
            self.active.steering.change(epsilon=self._workspace.form.settings.epsilon)

    def branch(self, run: Run, iteration: int) -> None:
        """Repeat `run` to `iteration`, then go on by the form's method. May raise `InputError`."""
        result = run.result
        form = self._workspace.form
        wanted = form.settings.effective()
        assert result
        before = result.settings_at(iteration).effective()
        # A number with no effect stays out of the label. A dense mode's switches must be put back.
        used = [
            name
            for name, kind in OPTIONS.items()
            if kind.use.is_steerable
            and (not wanted.why_unused(name) or kind.use.is_refused_if_idle)
        ]
        if run.is_from_experiment:  # The form was not given its settings under Advanced.
            chosen = {*IN_FRONT, *form.advanced}
            used = [name for name in used if name in chosen or wanted.why_unused(name)]
        values = {k: getattr(wanted, k) for k in used if getattr(wanted, k) != getattr(before, k)}
        if not values:
            raise InputError("Change the Hessian, ε or another setting of the method first.")
        changes = branched(result, iteration, values)
        self.begin(self._like(run, result.settings, changes, same_until=iteration))

    @property
    def has_untried_remedy(self) -> bool:
        run = self.diagnosed
        if run is None or not run.findings[0].remedy:
            return False
        return all(other.cures is not run for other in self.runs)

    def try_remedy(self) -> None:
        """Of the finding on show, as a new run beside it. May raise `InputError`."""
        run = self.diagnosed
        if run is None or run.result is None or self.busy or not run.findings[0].remedy:
            return
        finding = run.findings[0]
        settings, changes = remedied(run.result, finding)
        cure = self._like(run, settings, changes)
        cure.cures = run
        form = self._workspace.form
        if form.system is run.request.system and form.settings.problem() == settings.problem():
            # The guess is kept for this comparison only: on the left it would bind later runs.
            form.change(**{k: v for k, v in finding.remedy.items() if k != "spectrum"})
        self.begin(cure)

    def replay(self, name: str, result: Result) -> None:
        check_repeatable(result)
        original = Run.finished(self._workspace.host, name, result)
        self.begin(self._like(original, result.settings, result.changes, same_until=0))

    def _like(self, run: Run, settings: Settings, changes: Changes, same_until: int = -1) -> Run:
        """A new run from the start of a finished one, whose path it must keep to `same_until`."""
        host = self._workspace.host
        assert run.result
        run.check_start_known()
        steering = Steering(changes)
        request = host.request(run.request.name, run.request.system, settings)
        for stage in steering.stages(request.settings):
            cost = host.admit(request.system, stage)[1]
            request = replace(request, plan=max(request.plan, cost, key=lambda plan: plan.memory))
        return Run(
            request,
            start=run.start,
            steering=steering,
            trunk=(run.result, same_until),
            is_from_experiment=run.is_from_experiment,
        )

    def begin(self, run: Run) -> None:
        if not self.busy:
            self._leave_experiment()
            self.queue([run])

    def queue(self, runs: Iterable[Run]) -> None:
        """They run one after another, so that one visitor holds one place in the queue."""
        for run in runs:
            run.is_waiting = True
            self._next.append(run)
        if not self.busy:
            self._start_next()

    def _start_next(self) -> None:
        ended = self.active
        self.active = None
        if ended and ended.result and not ended.label:
            kept = [run for run in self.own if run is ended or not ended.repeats(run)]
            if len(kept) < len(self.own):
                self._keep(kept)
        if self._next and not self.may_start():
            self._workspace.working = True
        elif self._next:
            self._start(self._next.popleft())
        self.busy = self.active is not None

    def _start(self, run: Run) -> None:
        self.active = run
        request = run.request
        host = self._workspace.host
        run.is_waiting = False
        run.counts = TrailingCounts(request.counting.settings) if request.counting else None
        saver = RunSaver(self._workspace.archive, run.key, request, run.counts)
        self.counts.follow(run, saver)
        work = partial(calculate, run=run, saver=saver, host=host)
        run.begin(self._workspace, work, request.plan.memory, key=run.key)
        if run.label:
            self._show()
        else:
            self.picked = None
            self._keep([*self.own, run])

    def open(self, runs: Iterable[Run]) -> None:
        """Show finished runs in place of the others, except any that is under way or unsaved."""
        self._workspace.param.update(lesson=None, view="Convergence")
        self._take_off(lambda run: not (run.is_running or run.warning))
        self._join(runs)

    def add(self, runs: Iterable[Run]) -> None:
        """Show finished runs beside those on the plots."""
        self._leave_experiment()
        self._join(runs)
