"""The Molecule tab: a relaxation, and then its vibrations."""

from ...driver.faster_settings import MATRIX_FREE
from ...errors import InputError
from ...execution.task import Task
from ...geometry.modes import Vibrations
from ...geometry.relax import movable, relax
from ...geometry.relaxation import Relaxation
from ...geometry.vibrations import analysed
from .work import Work
from .workspace import Workspace


class RelaxationWork(Work):
    def __init__(self, workspace: Workspace) -> None:
        """Starts on the form's molecule, or raises `InputError`."""
        form = workspace.form
        if form.system is None:
            raise InputError(form.problem)
        mol = movable(form.system)
        if mol.natm < 2:
            raise InputError("A lone atom has no geometry to relax.")
        # The Hessian mode does not change the surface, so take the quickest.
        settings, cost = form.host.admit(mol, form.settings.replace(**MATRIX_FREE).effective())
        name = form.name_shown
        self.title = f"{name}, {settings.choice('functional').label}"
        self.relaxation = Relaxation(mol, (), None)
        self.has_ended = False
        self.vibrations: Vibrations | None = None
        self.mode: int | None = None  # The one on show.
        archive = workspace.archive
        key = archive.new_key()

        def work(task: Task) -> None:
            def stepped(so_far: Relaxation) -> None:
                self.post(task, relaxation=so_far)
                if so_far.steps:
                    with self.saving(task, "The last geometry"):
                        archive.save(key, so_far, f"{name} relaxation")

            found = relax(mol, settings, stepped)
            stepped(found)
            self.post(task, has_ended=True)
            if found.converged:
                self.post(task, vibrations=analysed(found.result))

        self.begin(workspace, work, cost.memory, key=key)


class MoleculeTab:
    """The molecule itself is the form's."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.work: RelaxationWork | None = None

    def relax(self) -> None:
        """Raises `InputError` before anything changes."""
        if not (self.work and self.work.is_running):
            self.work = RelaxationWork(self._workspace)
