"""Takes a file as the molecule. A large one is read elsewhere, so that nobody waits for it."""

from collections.abc import Callable

from ..errors import InputError
from ..progress import phase
from ..studies.executors import in_another_process
from ..system.molecule import Parsed, parse
from .form import Form
from .job import Job
from .pool import Task

_READ_AT_ONCE = 50_000  # Bytes.


class Uploader:
    def __init__(self, form: Form, submit: Callable[..., Job]) -> None:
        self._form, self._submit = form, submit
        self.job: Job | None = None
        form.param.watch(self._drop, ["molecule", "geometry"])

    def __call__(self, contents: bytes) -> None:
        self._drop()
        if len(contents) <= _READ_AT_ONCE:
            self._form.upload(contents)
            return

        def work(task: Task) -> None:
            try:
                with phase("reading the file"):
                    task.post(in_another_process(parse, contents))
            except InputError as refusal:
                task.post(refusal)

        def receive(outcome: Parsed | InputError) -> None:
            if self.job is job:
                self.job = None
                self._form.upload(outcome)

        # It reserves no memory, so that no run can turn it out.
        job = self.job = self._submit(work, receive, spare=True)

    def _drop(self, *events: object) -> None:
        """Another molecule has been chosen since."""
        if self.job:
            self.job.stop()
            self.job = None
