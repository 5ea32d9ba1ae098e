"""Takes a file: a molecule, or a saved run or scan. A large one is read elsewhere."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from ...errors import InputError
from ...execution.executors import in_another_process
from ...geometry.scan_file import load_scan
from ...geometry.scan_points import Scan
from ...result import Result
from ...runtime.progress import phase
from ...storage.container import SIGNATURE
from ...storage.run_file import load, read_header
from ...system.molecule import parse
from .work import Computation, Work
from .workspace import Workspace

Value = TypeVar("Value")
LARGEST_UPLOAD = 50_000_000  # Bytes: an FCIDUMP of about sixty orbitals.
_READ_AT_ONCE = 50_000  # Bytes. More would hold up the page.


class Uploader:
    def __init__(
        self, workspace: Workspace, show: Callable[[str, Result | Scan, bytes], None]
    ) -> None:
        self._workspace = workspace
        self._show = show
        self.work = Work()
        workspace.form.param.watch(self._drop, ["molecule", "geometry"])

    def __call__(self, contents: bytes) -> None:
        self._drop()
        form = self._workspace.form
        form.notice = ""
        if not contents:
            self.refuse("It is empty.")
        elif contents.startswith(SIGNATURE):
            self._read(partial(_saved, contents), lambda found: self._show(*found, contents))
        elif len(contents) <= _READ_AT_ONCE:
            form.upload(contents)
        else:
            self._read(partial(in_another_process, parse, contents), form.upload)

    def refuse(self, reason: str) -> None:
        self._drop()
        self._workspace.form.upload(InputError(reason))

    def _read(self, read: Callable[[], Value], use: Callable[[Value], None]) -> None:
        def outcome() -> Value | InputError:
            try:
                with phase("reading the file"):
                    return read()
            except InputError as refusal:
                return refusal

        def arrived(found: Value | InputError) -> None:
            self.work = Work()
            try:
                if isinstance(found, InputError):
                    raise found
                use(found)
            except InputError as refusal:
                self._workspace.form.upload(refusal)

        # It reserves no memory, so that no run can turn it out.
        self.work = Computation(self._workspace, outcome, spare=True, then=arrived)

    def _drop(self, *events: object) -> None:
        """Another molecule has been chosen since."""
        self.work.stop()
        self.work = Work()


def _saved(contents: bytes) -> tuple[str, Result | Scan]:
    header = read_header(contents)
    return header.name or header.formula, load_scan(contents) if header.points else load(contents)
