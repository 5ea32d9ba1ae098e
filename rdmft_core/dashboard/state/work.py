"""The one way in which the page computes anything: on another thread, which posts its updates."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Generic, TypeVar

from ...errors import ignoring_errors
from ...execution.job import Job
from ...execution.task import Task
from ...runtime import threads
from .workspace import Workspace

Value = TypeVar("Value")


class Work:
    """A run, a scan, a sweep and the rest. Each adds what has arrived so far."""

    job: Job | None = None  # None until it starts, and for what was opened from a file.
    warning = ""  # Why it could not be saved.

    def begin(
        self,
        workspace: Workspace,
        work: Callable[[Task], None],
        memory: float = 0.0,
        spare: bool = False,
        key: str = "",
    ) -> None:
        """`key` is that of its file in the archive, if it has one."""
        self.job = workspace.submit(work, memory, spare)
        if key:
            workspace.host.under_way[key] = self.job.task

    @property
    def is_running(self) -> bool:
        return self.job is not None and not self.job.finished

    @property
    def succeeded(self) -> bool:
        return self.job is not None and self.job.succeeded

    @property
    def timed_out(self) -> bool:
        return self.job is not None and self.job.task.timed_out

    def stop(self) -> None:
        if self.job:
            self.job.stop()

    def post(self, task: Task, **values: object) -> None:
        """From the task's thread: set these attributes on the page's."""
        task.post(vars(self).update, values)

    def saving(
        self, task: Task, what: str, remedy: str = "Download it."
    ) -> AbstractContextManager[None]:
        """The task saves for itself, as the tab may be gone. A failure becomes the `warning`."""
        return ignoring_errors(
            lambda reason: self.post(task, warning=f"{what} could not be saved: {reason} {remedy}")
        )


class Computation(Work, Generic[Value]):
    """Work with a single `value`, which is None until it is there."""

    def __init__(
        self,
        workspace: Workspace,
        compute: Callable[[], Value],
        memory: float = 0.0,
        spare: bool = False,
        then: Callable[[Value], object] = lambda value: None,
    ) -> None:
        """`then` gets the value on the page's thread, unless this was stopped first."""
        self.value: Value | None = None

        def work(task: Task) -> None:
            with threads.job():
                value = compute()
            task.post(arrive, task, value)

        def arrive(task: Task, value: Value) -> None:
            if not task.cancel.is_set():
                self.value = value
                then(value)

        self.begin(workspace, work, memory, spare)
