"""A relaxation on the page, and then its vibrations."""

from collections.abc import Callable

from ..errors import InputError, spared
from ..properties.modes import Vibrations
from ..properties.structure import Relaxation
from ..storage.archive import Archive
from ..studies.relax import movable, relax
from ..studies.shortcuts import MATRIX_FREE
from ..studies.vibrations import analysed
from .form import Form
from .job import Job
from .pool import Task


class Relaxing:
    def __init__(self, form: Form, archive: Archive, submit: Callable[..., Job]) -> None:
        """Starts on the form's molecule, or raises `InputError`."""
        if form.system is None:
            raise InputError(form.problem)
        mol, name = movable(form.system), form.name_shown
        if mol.natm < 2:
            raise InputError("A lone atom has no geometry to relax.")
        # The Hessian mode does not change the surface, so take the quickest.
        settings, cost = form.host.admit(mol, form.settings.replace(**MATRIX_FREE).effective())
        self.title = f"{name}, {settings.choice('functional').label}"
        self.relaxation, self.has_ended = Relaxation(mol, (), None), False
        self.vibrations: Vibrations | None = None
        self.mode: int | None = None  # The one on show.
        self.warning, key = "", archive.new_key()

        def work(task: Task) -> None:
            def stepped(so_far: Relaxation) -> None:
                task.post((so_far, False))
                with spared(task.post):  # At each step, as the server may go.
                    archive.save(key, so_far.result, f"{name} relaxed")

            found = relax(mol, settings, stepped)
            task.post((found, True))
            if found.converged:
                task.post(analysed(found.result))

        self.job = submit(work, self._receive, cost.memory)

    def _receive(self, record: tuple[Relaxation, bool] | Vibrations | str) -> None:
        if isinstance(record, Vibrations):
            self.vibrations = record
        elif isinstance(record, str):
            self.warning = f"The last geometry could not be saved: {record} Download it."
        else:
            self.relaxation, self.has_ended = record

    @property
    def is_running(self) -> bool:
        return not self.job.finished
