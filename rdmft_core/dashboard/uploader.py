"""Takes a file: a molecule, or a saved run or scan. A large one is read elsewhere."""

from collections.abc import Callable

from ..errors import InputError
from ..properties.curves import Scan
from ..result import Result
from ..runtime.progress import phase
from ..storage.container import SIGNATURE
from ..storage.run_file import load, read_header
from ..storage.scan_file import load_scan
from ..studies.executors import in_another_process
from ..system.molecule import Parsed, parse
from .form import Form
from .job import Job
from .pool import Task

LARGEST_UPLOAD = 50_000_000
_READ_AT_ONCE = 50_000  # Bytes.


class Uploader:
    def __init__(
        self, form: Form, submit: Callable[..., Job], show: Callable[[str, Result | Scan], None]
    ) -> None:
        self._form, self._submit, self._show = form, submit, show
        self.job: Job | None = None
        form.param.watch(self._drop, ["molecule", "geometry"])

    def __call__(self, contents: bytes) -> None:
        self._drop()
        if contents.startswith(SIGNATURE):
            self._open(contents)
            return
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

    def _open(self, contents: bytes) -> None:
        def work(task: Task) -> None:
            try:
                with phase("reading the file"):
                    header = read_header(contents)
                    saved = load_scan(contents) if header.points else load(contents)
                task.post((header.name or header.formula, saved))
            except InputError as refusal:
                task.post(refusal)

        def receive(outcome: tuple[str, Result | Scan] | InputError) -> None:
            try:
                if isinstance(outcome, InputError):
                    raise outcome
                self._show(*outcome)
            except InputError as refusal:
                self._form.upload(refusal)

        self.job = self._submit(work, receive, spare=True)

    def _drop(self, *events: object) -> None:
        """Another molecule has been chosen since."""
        if self.job:
            self.job.stop()
            self.job = None
