"""What all of one visitor's tabs share."""

from collections.abc import Callable

import param

from ...execution.job import Job
from ...execution.task import Task
from ..server.archive import Archive
from ..server.host import Host
from .form import Form


class Workspace(param.Parameterized):
    view = param.String("Convergence", doc="The title of the tab that is open.")
    lesson = param.Parameter(None, doc="The experiment that is open, if any.")
    working = param.Boolean(False, doc="Whether any work is under way, and needs polling.")
    alert = param.String("", doc="Something that the visitor must see, whichever tab is open.")
    help = param.String("", doc="The page of the manual that is open, if any.")
    progress = param.Event(doc="Triggered after each poll.")

    def __init__(self, host: Host, visitor: str = "local", projector: bool = False) -> None:
        super().__init__()
        self.host = host
        self.projector = projector
        self.form = Form(host)
        self.own_query: dict[str, str] = {}  # The form, as it was before an experiment set it.
        self.archive = Archive(visitor)
        self.jobs: list[Job] = []  # Those that have not finished.

    def tell(self, words: str) -> None:
        self.alert = words

    def submit(self, work: Callable[[Task], None], memory: float = 0.0, spare: bool = False) -> Job:
        self.archive.check_open()
        job = Job(self.host.pool, work, memory, spare)
        self.jobs.append(job)
        self.working = True
        return job
