"""One visitor's state. It knows nothing of widgets, so it is tested without a browser."""

from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import param

from ..errors import InputError
from ..planning import plan
from ..plots.style import PALETTE
from ..plots.traces import Trace
from ..result import Result
from ..settings import Settings
from ..storage.archive import Archive
from ..studies.experiments import Experiment
from ..studies.labels import labels
from ..studies.scan import Scan, bond_scan, scan_distances, stretched
from ..studies.trailing_counts import TrailingCounts
from ..system.hamiltonian import System
from .counter import Counter
from .form import Form
from .host import Host, Request
from .job import Job
from .keeper import Keeper
from .pool import Task
from .run import Run, calculate
from .uploader import Uploader


class Lab(param.Parameterized):
    runs = param.List([], doc="The runs on the plots, oldest first.")
    busy = param.Boolean(False, doc="Whether a run is under way.")
    working = param.Boolean(False, doc="Whether anything at all is, and needs polling.")
    view = param.String("Convergence")
    axis = param.String("index", doc="What the plots have on their horizontal axis.")
    guide = param.String("", doc="What to look for in the runs on the plots.")
    progress = param.Event(doc="Triggered after each poll.")

    def __init__(self, host: Host, visitor: str = "local") -> None:
        super().__init__()
        self.host, self.form = host, Form(host)
        self.active: Run | None = None
        self.counter = Counter(host.pool)
        self.archive = Archive(visitor)
        self.scan, self.scan_guide = Scan(), ""
        self.scan_job: Job | None = None
        self.upload = Uploader(self.form, self.submit)
        self._next: deque[tuple[Request, Result | None]] = deque()
        self._jobs: list[Job] = []

    @property
    def latest(self) -> Run | None:
        return self.active or (self.runs[-1] if self.runs else None)

    @property
    def last_finished(self) -> Run | None:
        return next((run for run in reversed(self.runs) if run.result), None)

    def run(self, start: Result | None = None) -> None:
        """Start what the form describes."""
        self.form.change()  # Free memory may have changed since the estimate.
        if self.form.request:
            self.run_all([self.form.request], start)

    def run_experiment(self, experiment: Experiment) -> None:
        if self.busy:
            return
        last, guide = experiment.cases[-1], f"{experiment.title}. {experiment.look_for}"
        self.form.adopt(last.molecule, last.basis, last.settings)
        try:
            if experiment.scan:
                methods = [case.settings for case in experiment.cases]
                self.start_scan(last.system(), methods, (1, 2), scan_distances(*experiment.scan))
                self.scan_guide, self.view = guide, "Scan"
            else:
                requests = [
                    self.host.request(c.molecule, c.system(), c.settings) for c in experiment.cases
                ]
                self.clear()
                self.param.update(guide=guide, axis="index")
                self.run_all(requests)
        except InputError as error:
            self.form.notice = str(error)

    def run_all(self, requests: Iterable[Request], start: Result | None = None) -> None:
        """Start these one after another, so that one visitor holds one place in the queue."""
        if not self.busy:
            self._next.extend((request, start) for request in requests)
            self._start_next()
            self.view = "Convergence"

    def _start_next(self) -> None:
        self.active = None
        if self._next:
            request, start = self._next.popleft()
            counts = TrailingCounts(request.counting.settings) if request.counting else None
            self.active = run = Run(request, counts=counts)
            keeper, bench = Keeper(self.archive, request, counts), self.host.workbench
            self.counter.follow(run, keeper)
            work = partial(calculate, run=run, keeper=keeper, bench=bench, start=start)
            run.job = self.submit(work, run.receive, request.plan.memory)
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

    def start_scan(
        self,
        system: System,
        methods: Iterable[Settings],
        atoms: tuple[int, int],
        distances: list[float],
    ) -> None:
        """Raises `InputError` before anything changes."""
        for distance in distances:
            stretched(system, atoms, distance)
        admitted = [self.host.admit(system, method.effective()) for method in methods]

        def work(task: Task) -> None:
            settings = [settings for settings, _ in admitted]
            bond_scan(
                system, distances, settings, atoms=atoms, callback=task.post, cancel=task.cancel
            )

        if self.scan_job:
            self.scan_job.stop()
        self.scan, self.scan_guide = Scan(), ""
        self.scan_job = self.submit(
            work, self.scan.points.append, 2 * max(cost.memory for _, cost in admitted)
        )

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
        self.guide = ""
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
        return [
            Trace(name, run.colour, run.history, run.reference.energy)
            for name, run in zip(names, self.runs, strict=True)
        ]
