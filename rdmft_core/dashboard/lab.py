"""One visitor's state. It knows nothing of widgets, so it is tested without a browser."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import param

from ..driver.planning import plan
from ..driver.steering import STEERABLE, Changes, Steering
from ..errors import InputError, spared
from ..plots.style import PALETTE
from ..plots.traces import Trace
from ..properties.curves import Scan
from ..result import Result
from ..settings import OPTIONS, Settings
from ..storage.archive import Archive
from ..studies.branching import branched
from ..studies.experiments import Experiment
from ..studies.labels import labels, with_changes
from ..studies.scan import scan_distances
from ..studies.trailing_counts import TrailingCounts
from ..system.hamiltonian import System
from .counter import Counter
from .form import CUSTOM, Form
from .host import Host, Request
from .job import Job
from .keeper import Keeper
from .lesson import Lesson
from .pool import Task
from .relaxing import Relaxing
from .run import Run, calculate
from .scanning import Scanning
from .sweeping import Sweeping
from .uploader import Uploader

# What follows a browser tab from one page to the next, beside the parameters.
_WORK = ("active", "counter", "relaxing", "scanning", "sweeping", "lesson_query", "_next", "_jobs")


class Lab(param.Parameterized):
    runs = param.List([], doc="The runs on the plots, oldest first.")
    busy = param.Boolean(False, doc="Whether a run is under way.")
    working = param.Boolean(False, doc="Whether anything at all is, and needs polling.")
    view = param.String("Convergence")
    axis = param.String("index", doc="What the plots have on their horizontal axis.")
    lesson = param.Parameter(None, doc="The experiment that is open, if any.")
    steered = param.Event(doc="Triggered when a run is paused, stepped or resumed.")
    progress = param.Event(doc="Triggered after each poll.")

    def __init__(self, host: Host, visitor: str = "local", projector: bool = False) -> None:
        super().__init__()
        self.host, self.form, self.projector = host, Form(host), projector
        self.active: Run | None = None
        self.counter = Counter(host.pool)
        self.archive = Archive(visitor)
        self.relaxing: Relaxing | None = None
        self.scanning = Scanning()
        self.sweeping = Sweeping()
        self.lesson_query: dict[str, str] = {}  # The form, as the experiment set it.
        self.upload = Uploader(self.form, self.submit, self._keep_and_open)
        self._next: deque[Run] = deque()
        self._jobs: list[Job] = []

    def take_over(self, other: "Lab") -> None:
        """Its work and its plots, for a page that has been reloaded."""
        for name in _WORK:
            mine = getattr(self, name)
            setattr(self, name, getattr(other, name))
            setattr(other, name, mine)
        shown = {name: getattr(other, name) for name in ("runs", "lesson", "axis", "busy")}
        with param.discard_events(other):
            other.param.update(runs=[], lesson=None, busy=False)
        if other.form.molecule == CUSTOM:  # It may be too long for the address.
            self.form.geometry = other.form.geometry
        self.param.update(**shown, working=True)

    def forget_jobs_of_views(self) -> None:
        """They hold on to widgets."""
        works = (self.active, self.relaxing, self.scanning, self.sweeping)
        own = [work.job for work in works if work]
        self._jobs = [job for job in self._jobs if job in own]

    @property
    def latest(self) -> Run | None:
        return self.runs[-1] if self.runs else None

    @property
    def last_finished(self) -> Run | None:
        return next((run for run in reversed(self.runs) if run.result), None)

    def run(self, start: Result | None = None, paused: bool = False) -> None:
        """Start what the form describes."""
        self.form.change()  # Free memory may have changed since the estimate.
        if self.form.request:
            self.begin(Run(self.form.request, start=start, steering=Steering(paused=paused)))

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
        if run and not run.label and "damped" in run.request.settings.features():
            run.steering.change(epsilon=self.form.settings.epsilon)

    def branch(self, run: Run, iteration: int) -> None:
        """Repeat `run` to `iteration`, then go on by the form's method. May raise `InputError`."""
        result, wanted = run.result, self.form.settings.effective()
        assert result
        before = result.settings_at(iteration).effective()
        # A number with no effect stays out of the label. A dense mode's switches must be put back.
        used = [k for k in STEERABLE if not wanted.why_unused(k) or OPTIONS[k].needs == "dense"]
        values = {k: getattr(wanted, k) for k in used if getattr(wanted, k) != getattr(before, k)}
        if not values:
            raise InputError("Change the Hessian, ε or another setting of the method first.")
        self._repeat(
            run.request.name, result, branched(result, iteration, values), iteration, run.start
        )

    def replay(self, name: str, result: Result) -> None:
        self._repeat(name, result, result.changes, 0, None)

    def _repeat(
        self, name: str, result: Result, changes: Changes, until: int, start: Result | None
    ) -> None:
        steering, request = (
            Steering(changes),
            self.host.request(name, result.system, result.settings),
        )
        for stage in steering.stages(request.settings):
            cost = self.host.admit(result.system, stage)[1]
            request = replace(request, plan=max(request.plan, cost, key=lambda plan: plan.memory))
        self.begin(Run(request, start=start, steering=steering, trunk=(result, until)))

    def open_experiment(self, experiment: Experiment) -> None:
        """Clear the plots and ask its question."""
        self.stop()
        # The case whose results will be on show: a scan's first method, or the last run.
        shown, lesson = (
            list(experiment.cases.values())[0 if experiment.scan else -1],
            Lesson(experiment),
        )
        usual = shown.settings.replace(max_iterations=OPTIONS["max_iterations"].default)
        self.form.adopt(shown.molecule, shown.basis, usual)
        self.lesson_query = self.form.to_query()
        if experiment.scan:
            self.scanning = Scanning()
        else:
            self.show([])
        self.param.update(lesson=lesson, axis="index", view=lesson.view)

    def predict(self, answer: int | None) -> None:
        """Note the answer to the open experiment's question, and run it."""
        if self.lesson is None or self.lesson.is_running:
            return
        experiment = self.lesson.experiment
        lesson, cases = Lesson(experiment, True, answer), list(experiment.cases.values())
        try:
            if experiment.scan:
                methods, distances = [c.settings for c in cases], scan_distances(*experiment.scan)
                self.start_scan(cases[0].system(), methods, (1, 2), distances)
                lesson.scanning = self.scanning
            else:
                lesson.runs = [
                    Run(self.host.request(case.molecule, case.system(), case.settings), label=label)
                    for label, case in experiment.cases.items()
                ]
                self.show([])
                self._queue(lesson.runs)
            if compute := experiment.reference:
                lesson.reference_job = self.submit(
                    lambda task: task.post(compute()), lesson.reference.append
                )
        except InputError as error:
            self.form.notice = str(error)
        else:
            self.lesson = lesson

    def begin(self, run: Run) -> None:
        if not self.busy:
            self._queue([run])
            self.param.update(lesson=None, view="Convergence")

    def _queue(self, runs: Iterable[Run]) -> None:
        """They run one after another, so that one visitor holds one place in the queue."""
        self._next.extend(runs)
        if not self.busy:
            self._start_next()

    def _start_next(self) -> None:
        self.active = None
        if self._next:
            run = self._next.popleft()
            self.active, request = run, run.request
            run.counts = TrailingCounts(request.counting.settings) if request.counting else None
            keeper = Keeper(self.archive, request, run.counts)
            self.counter.follow(run, keeper)
            work = partial(calculate, run=run, keeper=keeper, host=self.host)
            run.key, run.job = keeper.key, self.submit(work, run.receive, request.plan.memory)
            self.host.under_way[run.key] = run.job.task
            self.show([*self.runs, run])
        self.busy = self.active is not None

    def open(self, results: Iterable[tuple[str, Result]], reference: float | None = None) -> None:
        """Show finished runs in place of those on the plots. `reference` is from a tight solve."""
        runs = []
        for name, result in results:
            known = self.host.workbench.reference(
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
            runs.append(Run(request, history=result.history, reference=known, result=result))
        self.clear()
        self.show(runs + self.runs)
        self.view = "Convergence"

    def open_scan(self, scan: Scan) -> None:
        self._replace_scan(Scanning(scan))
        self.param.update(lesson=None, view="Scan")
        self.param.trigger("progress")

    def _keep_and_open(self, name: str, saved: Result | Scan) -> None:
        """An uploaded run or scan joins the visitor's own."""
        with spared(lambda why: setattr(self.form, "notice", f"The file was not kept: {why}")):
            self.archive.save(self.archive.new_key(), saved, name)
        if isinstance(saved, Scan):
            self.open_scan(saved)
        else:
            self.open([(name, saved)])

    def start_scan(
        self,
        system: System,
        methods: Iterable[Settings],
        atoms: tuple[int, int],
        distances: list[float],
    ) -> None:
        """Raises `InputError` before anything changes."""
        set_up = system, methods, atoms, distances
        self._replace_scan(Scanning.start(self.host, self.archive, self.submit, *set_up))

    def _replace_scan(self, scanning: Scanning) -> None:
        if self.scanning.job:
            self.scanning.job.stop()
        self.scanning = scanning

    def relax(self) -> None:
        """Relax what the form describes. Raises `InputError` before anything changes."""
        if not (self.relaxing and self.relaxing.is_running):
            self.relaxing = Relaxing(self.form, self.archive, self.submit)

    def submit(
        self,
        work: Callable[[Task], None],
        receive: Callable[[Any], None],
        memory: float = 0.0,
        spare: bool = False,
    ) -> Job:
        """Do `work` in the background, and pass what it posts to `receive`."""
        self._jobs.append(Job(self.host.pool, work, receive, memory, spare))
        self.working = True
        return self._jobs[-1]

    def show(self, runs: list[Run]) -> None:
        """Put these on the plots: the latest that there are colours for. Each keeps its own."""
        runs = runs[-len(PALETTE) :]
        taken = [run.colour for run in runs if run in self.runs]
        free = (colour for colour in PALETTE if colour not in taken)
        for run in runs:
            if run not in self.runs:
                run.colour = next(free)
        self.counter.stop(keeping=runs)
        self.runs = runs

    def clear(self) -> None:
        self.lesson = None
        self.show([self.active] if self.active else [])

    def stop(self) -> None:
        self._next.clear()
        self.counter.stop()
        for job in self._jobs:
            job.stop()

    @property
    def has_finished_work(self) -> bool:
        return self.counter.has_news or any(job.task.done.is_set() for job in self._jobs)

    def poll(self) -> None:
        """Drain the solvers' queues. Called on the page's own thread."""
        for job in self._jobs:
            job.poll()
        self._jobs = [job for job in self._jobs if not job.finished]
        if self.active and self.active.job not in self._jobs:
            self._start_next()
        self.counter.poll()
        self.param.trigger("progress")
        self.working = bool(self._jobs) or self.counter.working

    def traces(self) -> list[Trace]:
        names = labels([run.traits for run in self.runs])
        if all(run.label for run in self.runs):
            names = [run.label for run in self.runs]
        return [
            Trace(with_changes(name, run.history), run.colour, run.history, run.reference.energy)
            for name, run in zip(names, self.runs, strict=True)
        ]
