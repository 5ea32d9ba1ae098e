"""One visitor's whole state. It knows nothing of widgets, so it is tested without a browser."""

import param

from ..server.host import Host
from .convergence import ConvergenceTab
from .experiments import ExperimentsTab
from .form import CUSTOM
from .hessian import HessianTab
from .molecule import MoleculeTab
from .results import ResultsTab
from .saved_runs import RunsTab
from .scan import ScanTab, ScanWork
from .sweep import SweepTab
from .uploader import Uploader
from .workspace import Workspace


class Lab(Workspace):
    """The workspace, with the state of each tab."""

    def __init__(self, host: Host, visitor: str = "local", projector: bool = False) -> None:
        super().__init__(host, visitor, projector)
        self.convergence = ConvergenceTab(self)
        self.molecule = MoleculeTab(self)
        self.results = ResultsTab(self, self.convergence)
        self.hessian = HessianTab(self, self.convergence)
        self.scan = ScanTab(self)
        self.sweep = SweepTab(self)
        self.experiments = ExperimentsTab(self, self.convergence, self.scan)
        self.saved = RunsTab(self, self.convergence, self.scan)
        self.upload = Uploader(self, self.saved.keep_and_open)

    def take_over(self, other: "Lab") -> None:
        """Its work and its plots, for a page that has been reloaded.

        What the Results and Hessian tabs derive from a run is left behind, and computed again.
        """
        lesson = other.lesson
        answered = other.experiments.answered
        works = [
            *(work for attempt in answered.values() for work in attempt.works),
            *(other.convergence.active, other.molecule.work, other.scan.own, other.sweep.work),
        ]
        carried = [job for job in other.jobs if any(work and work.job is job for work in works)]
        self.jobs += carried
        other.jobs = [job for job in other.jobs if job not in carried]
        self.molecule.work, other.molecule.work = other.molecule.work, None
        self.scan.own, other.scan.own = other.scan.own, ScanWork()
        self.sweep.work, other.sweep.work = other.sweep.work, None
        self.experiments.answered, other.experiments.answered = answered, {}
        if other.form.molecule == CUSTOM:  # It may be too long for the address.
            self.form.geometry = other.form.geometry
        with param.discard_events(other):
            other.lesson = None
        self.own_query = other.own_query
        self.lesson = lesson
        self.convergence.take_over(other.convergence)
        self.working = True

    @property
    def has_work(self) -> bool:
        """Whether there is anything for a reloaded page to take over."""
        made = self.convergence.own, self.scan.own.scan.points, self.experiments.answered
        return any((*made, self.molecule.work, self.sweep.work))

    def stop(self) -> None:
        self.convergence.stop()
        for job in self.jobs:
            job.stop()

    @property
    def has_finished_work(self) -> bool:
        return self.convergence.counts.has_news or any(job.task.done.is_set() for job in self.jobs)

    def poll(self) -> None:
        """Take in what the background threads have posted. Called on the page's own thread."""
        for job in self.jobs:
            job.poll()
        self.jobs = [job for job in self.jobs if not job.finished]
        self.convergence.poll()
        try:
            self.param.trigger("progress")
        finally:  # A view that fails must not leave the buttons waiting.
            convergence = self.convergence
            self.working = bool(self.jobs) or convergence.counts.working or convergence.has_queue
