"""The Convergence tab: the runs on the plots, and the one under way."""

from collections import Counter, deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import param

from ...diagnostics.branching import branched, check_repeatable
from ...diagnostics.diagnosis import diagnose
from ...diagnostics.trailing_counts import TrailingCounts
from ...driver.planning import plan
from ...driver.steering import Changes, Steering
from ...errors import InputError
from ...plots.style import PALETTE
from ...plots.traces import Trace, has_budget, with_changes
from ...registry import Feature
from ...result import Result
from ...settings import OPTIONS, Settings
from ...settings.labels import labels
from ..server.host import Request
from .count_scheduler import CountScheduler
from .run import Run, calculate
from .run_saver import RunSaver
from .workspace import Workspace


class ConvergenceTab(param.Parameterized):
    runs = param.List([], doc="The runs on the plots, oldest first.")
    busy = param.Boolean(False, doc="Whether a run is under way.")
    axis = param.String("index", doc="What the plots have on their horizontal axis.")
    detail = param.String("Occupations", doc="The plot beside the other three.")
    picked = param.Parameter(None, doc="The run whose name the visitor points at, if any.")
    steered = param.Event(doc="Triggered when a run is paused, stepped or resumed.")

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.active: Run | None = None
        self.counts = CountScheduler(workspace.host.pool)
        self._next: deque[Run] = deque()
        self.may_start: Callable[[], bool] = lambda: True

    def take_over(self, other: "ConvergenceTab") -> None:
        """Its runs, for a page that has been reloaded."""
        self.active = other.active
        other.active = None
        self.counts, other.counts = other.counts, self.counts
        self._next = other._next
        other._next = deque()
        shown = {"runs": other.runs, "axis": other.axis, "detail": other.detail, "busy": other.busy}
        with param.discard_events(other):
            other.param.update(runs=[], busy=False)
        self.param.update(**shown)

    def poll(self) -> None:
        if self.has_queue if self.active is None else not self.active.is_running:
            self._start_next()
        self.counts.poll()

    def stop(self) -> None:
        """Drop the runs that wait, and the counts that are pending."""
        self._next.clear()
        self.counts.stop()

    def drop(self, run: Run) -> None:
        """Stop it, or take it out of the queue."""
        if run in self._next:
            self._next.remove(run)
        run.stop()

    @property
    def has_queue(self) -> bool:
        return bool(self._next)

    def is_pending(self, run: Run) -> bool:
        """Whether it is under way, or waits its turn."""
        return run in self._next or run is self.active

    @property
    def latest(self) -> Run | None:
        return self.runs[-1] if self.runs else None

    @property
    def last_finished(self) -> Run | None:
        return next((run for run in reversed(self.runs) if run.result), None)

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

    def steer_damping(self) -> None:
        """Give the form's ε to the run under way, unless that is an experiment's."""
        run = self.active
        if run and not run.label and Feature.DAMPED in run.request.settings.features():
            run.steering.change(epsilon=self._workspace.form.settings.epsilon)

    def branch(self, run: Run, iteration: int) -> None:
        """Repeat `run` to `iteration`, then go on by the form's method. May raise `InputError`."""
        result = run.result
        wanted = self._workspace.form.settings.effective()
        assert result
        before = result.settings_at(iteration).effective()
        # A number with no effect stays out of the label. A dense mode's switches must be put back.
        used = [
            name
            for name, kind in OPTIONS.items()
            if kind.use.is_steerable
            and (not wanted.why_unused(name) or kind.use.is_refused_if_idle)
        ]
        values = {k: getattr(wanted, k) for k in used if getattr(wanted, k) != getattr(before, k)}
        if not values:
            raise InputError("Change the Hessian, ε or another setting of the method first.")
        self._repeat(
            run.request.name, result, branched(result, iteration, values), iteration, run.start
        )

    @property
    def diagnosed(self) -> Run | None:
        """The run whose worst finding is on show: the latest, or the one that it is to cure."""
        latest = self.latest
        for run in (latest, latest.cures if latest else None):
            if run and run.findings and run in self.runs:
                return run
        return None

    def try_remedy(self) -> None:
        """Of the finding on show, as a new run beside it. May raise `InputError`."""
        run = self.diagnosed
        if run is None or run.result is None or self.busy:
            return
        form = self._workspace.form
        remedy = run.findings[0].fair_remedy
        settings = run.result.settings.replace(**remedy)
        settings.check()
        request = self._workspace.host.request(run.request.name, run.request.system, settings)
        if form.system is run.request.system and form.settings.problem() == settings.problem():
            # The guess is kept for this comparison only: on the left it would bind later runs.
            kept = remedy.keys() - {"spectrum", "guess"}
            form.change(**{name: remedy[name] for name in remedy if name in kept})
        self.begin(Run(request, start=run.start, cures=run))

    def replay(self, name: str, result: Result) -> None:
        check_repeatable(result)
        self._repeat(name, result, result.changes, 0, None)

    def _repeat(
        self, name: str, result: Result, changes: Changes, until: int, start: Result | None
    ) -> None:
        steering = Steering(changes)
        request = self._workspace.host.request(name, result.system, result.settings)
        for stage in steering.stages(request.settings):
            cost = self._workspace.host.admit(result.system, stage)[1]
            request = replace(request, plan=max(request.plan, cost, key=lambda plan: plan.memory))
        self.begin(Run(request, start=start, steering=steering, trunk=(result, until)))

    def begin(self, run: Run) -> None:
        if not self.busy:
            self.queue([run])
            self._workspace.param.update(lesson=None, view="Convergence")

    def queue(self, runs: Iterable[Run]) -> None:
        """They run one after another, so that one visitor holds one place in the queue."""
        self._next.extend(runs)
        if not self.busy:
            self._start_next()

    def _start_next(self) -> None:
        ended = self.active
        self.active = None
        if ended and ended.result and not ended.label:
            kept = [run for run in self.runs if run is ended or not ended.repeats(run)]
            if len(kept) < len(self.runs):
                self.show(kept)
        if self._next and not self.may_start():
            self._workspace.working = True
        elif self._next:
            self.active = run = self._next.popleft()
            request = run.request
            host = self._workspace.host
            run.counts = TrailingCounts(request.counting.settings) if request.counting else None
            saver = RunSaver(self._workspace.archive, request, run.counts)
            run.key = saver.key
            self.counts.follow(run, saver)
            work = partial(calculate, run=run, saver=saver, host=host)
            run.begin(self._workspace, work, request.plan.memory)
            assert run.job
            host.under_way[run.key] = run.job.task
            self.show([*self.runs, run])
        self.busy = self.active is not None

    def open(self, results: Iterable[tuple[str, Result]], reference: float | None = None) -> None:
        """Show finished runs in place of those on the plots. `reference` is from a tight solve."""
        runs = self._finished(results, reference)
        self.clear()
        self.show(runs + self.runs)
        self._workspace.view = "Convergence"

    def add(self, results: Iterable[tuple[str, Result]]) -> None:
        """Show finished runs beside those on the plots, before any that is under way."""
        others = [run for run in self.runs if run is not self.active]
        self.show([*others, *self._finished(results), *filter(None, [self.active])])
        self._workspace.param.update(lesson=None, view="Convergence")

    def _finished(
        self, results: Iterable[tuple[str, Result]], reference: float | None = None
    ) -> list[Run]:
        runs = []
        for name, result in results:
            known = self._workspace.host.references.known(
                result.system, result.settings, result.integral_error
            )
            known.offer(result.energy)
            if reference is not None:
                known.offer(reference)
                known.tight = True
            missing = sum(not it.negative_eigenvalues for it in result.history)
            why = f"{missing} iterations were not counted." if missing else ""
            if missing == len(result.history):
                why = "Negative eigenvalues were not counted in this run."
            request = Request(
                name,
                result.system,
                result.settings,
                plan(result.system, Settings(**result.settings.problem())),
                why,
            )
            run = Run(request, history=result.history, reference=known, result=result)
            run.findings = diagnose(result)
            runs.append(run)
        return runs

    def show(self, runs: list[Run]) -> None:
        """Put these on the plots: the latest that there are colours for. Each keeps its own."""
        runs = runs[-len(PALETTE) :]
        taken = [run.colour for run in runs if run in self.runs]
        free = (colour for colour in PALETTE if colour not in taken)
        for run in runs:
            if run not in self.runs:
                run.colour = next(free)
        self.counts.stop(keeping=runs)
        self.runs = runs

    def clear(self) -> None:
        self._workspace.lesson = None
        self.show([self.active] if self.active else [])

    def hide_or_show(self, run: Run) -> None:
        run.is_hidden = not run.is_hidden
        self.param.trigger("picked")

    @property
    def visible(self) -> list[Run]:
        return [run for run in self.runs if not run.is_hidden]

    @property
    def foremost(self) -> Run | None:
        """For the plots that have room for one run: the one picked, or else the latest."""
        visible = self.visible
        return self.picked if self.picked in visible else next(reversed(visible), None)

    def traces(self) -> list[Trace]:
        """One for each of `runs`."""
        names = labels([run.traits for run in self.runs])
        if all(run.label for run in self.runs):
            names = [run.label for run in self.runs]
        names = _numbered(
            [with_changes(name, run.history) for name, run in zip(names, self.runs, strict=True)]
        )
        shaded = {}
        if diagnosed := self.diagnosed:
            shaded[diagnosed] = diagnosed.findings[0].first, diagnosed.findings[0].last
        return [
            Trace(
                name,
                run.colour,
                run.history,
                run.reference.energy,
                self.is_estimated(run),
                shaded.get(run),
            )
            for name, run in zip(names, self.runs, strict=True)
        ]

    def is_estimated(self, run: Run) -> bool:
        """Whether its error is the budget's, because no run has found its minimum yet."""
        alike = (other.result for other in self.runs if other.reference is run.reference)
        is_known = run.reference.tight or any(result and result.converged for result in alike)
        return not is_known and has_budget(run.history)


def _numbered(names: list[str]) -> list[str]:
    """A name that comes again gets a number."""
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(f"{name} ({seen[name]})" if seen[name] > 1 else name)
    return numbered
