"""A bond scan on the page: the work, its saved copy, and the orbitals at the point picked."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from ..errors import spared
from ..plots.scene import Mesh, orbital_scene
from ..properties.curves import Scan, ScanPoint
from ..runtime import threads
from ..settings import Settings
from ..storage.archive import Archive
from ..studies.scan import bond_scan, stretched
from ..system.hamiltonian import System
from .host import Host
from .job import Job
from .pool import Task

Submit = Callable[..., Job]
_Place = tuple[int, str, int]  # A point's index, a method's name and an orbital's number.
_MOST_SCENES = 80


class Scanning:
    def __init__(self, scan: Scan | None = None) -> None:
        self.scan = scan or Scan()
        self.job: Job | None = None
        self.revision, self.warning = 0, ""
        self._scenes: dict[_Place, list[Mesh]] = {}
        self._drawing: Job | None = None

    @classmethod
    def start(
        cls,
        host: Host,
        archive: Archive,
        submit: Submit,
        system: System,
        methods: Iterable[Settings],
        atoms: tuple[int, int],
        distances: list[float],
    ) -> "Scanning":
        """Raises `InputError` before anything starts."""
        for distance in distances:
            stretched(system, atoms, distance)
        admitted = [host.admit(system, method.effective()) for method in methods]
        scanning, kept, key = cls(Scan(atoms=atoms)), Scan(atoms=atoms), archive.new_key()

        def work(task: Task) -> None:
            def found(point: ScanPoint) -> None:
                kept.update(point)
                task.post(point)

            try:
                chosen = [settings for settings, _ in admitted]
                bond_scan(system, distances, chosen, atoms=atoms, callback=found, revised=found)
            finally:  # Here, as the tab may be gone by now.
                if kept.points:
                    with spared(task.post):
                        archive.save(key, kept, kept.title)

        scanning.job = submit(work, scanning._receive, 2 * max(cost.memory for _, cost in admitted))
        return scanning

    def _receive(self, record: ScanPoint | str) -> None:
        if isinstance(record, str):
            self.warning = f"This scan could not be saved: {record} Download it."
            return
        self.scan.update(record)
        self.revision += 1

    @property
    def is_running(self) -> bool:
        return self.job is not None and not self.job.finished

    def scenes(self, places: list[_Place], submit: Submit) -> list[list[Mesh]] | None:
        """The orbitals at these places. None while they are drawn, which this asks for."""
        missing = [place for place in places if place not in self._scenes]
        if missing and (self._drawing is None or self._drawing.finished):
            if len(self._scenes) > _MOST_SCENES:
                self._scenes.clear()
            self._drawing = submit(partial(self._draw, places), self._scenes.update, spare=True)
        return None if missing else [self._scenes[place] for place in places]

    def _draw(self, places: list[_Place], task: Task) -> None:
        for index, method, number in places:
            meshes: list[Mesh] = []
            with threads.job(), spared():
                results = [point.results[method] for point in self.scan.points[: index + 1]]
                orbitals = np.array([result.orbital(number) for result in results])
                # An orbital's sign is arbitrary. Carried along the curve, its colours stay put.
                flips = np.count_nonzero(np.einsum("ki,ki->k", orbitals[1:], orbitals[:-1]) < 0)
                meshes = orbital_scene(results[-1], number, sign=-1 if flips % 2 else 1)
            task.post({(index, method, number): meshes})
