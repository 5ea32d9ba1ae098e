"""The Scan tab: a bond scan, its saved copy, and the orbitals at the point picked."""

import time
from collections.abc import Iterable

import numpy as np

from ...errors import InputError, ignoring_errors
from ...execution.task import Task
from ...geometry.scan import bond_scan, stretched
from ...geometry.scan_points import Scan, ScanPoint
from ...plots.scene import Mesh, orbital_scene
from ...settings import Settings
from ...system.hamiltonian import System
from .work import Computation, Work
from .workspace import Workspace

_Place = tuple[int, str, int]  # A point's index, a method's name and an orbital's number.
_MOST_SCENES = 80  # Kept for the slider. Each holds a few hundred kB.
_SAVING_SECONDS = 2.0  # Between saves, at least. A crash loses what came after the last.


class ScanWork(Work):
    def __init__(self, scan: Scan | None = None) -> None:
        self.scan = scan or Scan()
        self.revision = 0
        self.scenes: dict[_Place, list[Mesh]] = {}

    def add(self, point: ScanPoint) -> None:
        self.scan.update(point)
        self.revision += 1


class ScanTab:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.own = ScanWork()
        self._unstarted = ScanWork()
        self._drawing: Work | None = None

    @property
    def shows_experiment(self) -> bool:
        lesson = self._workspace.lesson
        return lesson is not None and lesson.view == "Scan"

    @property
    def work(self) -> ScanWork:
        """The scan on show. An experiment's stands in front of the visitor's own."""
        if self.shows_experiment:
            return self._workspace.lesson.scan or self._unstarted
        return self.own

    def start(
        self,
        system: System,
        methods: Iterable[Settings],
        atoms: tuple[int, int],
        distances: list[float],
        mp2: bool = False,
    ) -> None:
        if not self.own.is_running:
            self.own = self.started(system, methods, atoms, distances, mp2)

    def started(
        self,
        system: System,
        methods: Iterable[Settings],
        atoms: tuple[int, int],
        distances: list[float],
        mp2: bool = False,
    ) -> ScanWork:
        """Raises `InputError` before anything changes."""
        for distance in distances:
            stretched(system, atoms, distance)
        admitted = [self._workspace.host.admit(system, method.effective()) for method in methods]
        chosen = [settings for settings, _ in admitted]
        shown = ScanWork(Scan(atoms=atoms, is_complete=False))
        kept = Scan(atoms=atoms, is_complete=False)  # The task's own copy.
        archive = self._workspace.archive
        key = archive.new_key()

        def work(task: Task) -> None:
            due = 0.0

            def save() -> None:
                nonlocal due
                began = time.monotonic()
                with shown.saving(task, "This scan"):
                    archive.save(key, kept, kept.title)
                due = began + max(_SAVING_SECONDS, 20 * (time.monotonic() - began))

            def found(point: ScanPoint) -> None:
                kept.update(point)
                task.post(shown.add, point)
                if time.monotonic() > due:
                    save()

            try:
                scan = bond_scan(
                    system, distances, chosen, atoms=atoms, callback=found, revised=found, mp2=mp2
                )
                kept.is_complete = scan.is_complete
                task.post(setattr, shown.scan, "is_complete", scan.is_complete)
            finally:
                if kept.points:
                    save()

        shown.begin(self._workspace, work, 2 * max(cost.memory for _, cost in admitted), key=key)
        return shown

    def open(self, scan: Scan) -> None:
        if self.own.is_running:
            raise InputError("A scan is under way. Wait for it, or press Stop.")
        self.own = ScanWork(scan)
        self._workspace.param.update(lesson=None, view="Scan")
        self._workspace.param.trigger("progress")

    def scenes(self, places: list[_Place]) -> list[list[Mesh]] | None:
        """The orbitals at these places. None while they are drawn, which this asks for."""
        scan = self.work.scan
        known = self.work.scenes
        if all(place in known for place in places):
            return [known[place] for place in places]
        if not (self._drawing and self._drawing.is_running):
            if len(known) > _MOST_SCENES:
                known.clear()
            self._drawing = Computation(
                self._workspace,
                lambda: {place: _scene(scan, *place) for place in places},
                spare=True,
                then=known.update,
            )
        return None


def _scene(scan: Scan, index: int, method: str, number: int) -> list[Mesh]:
    with ignoring_errors():
        results = [point.results[method] for point in scan.points[: index + 1]]
        orbitals = np.array([result.orbital(number) for result in results])
        # An orbital's sign is arbitrary. Carried along the curve, its colours stay put.
        flips = np.count_nonzero(np.einsum("ki,ki->k", orbitals[1:], orbitals[:-1]) < 0)
        return orbital_scene(results[-1], number, sign=-1 if flips % 2 else 1)
    return []
