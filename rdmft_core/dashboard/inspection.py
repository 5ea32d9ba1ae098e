"""What the page works out about a finished run when asked: properties, orbitals, other methods."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyscf import gto

from ..plots.scene import orbital_scene, spin_density_scene
from ..properties.comparison import compare_methods
from ..properties.observables import Observables, observables
from ..result import Result
from ..runtime import threads
from ..runtime.progress import phase
from ..storage.script import python_script
from ..storage.system_record import system_record
from ..studies.executors import in_another_process
from ..studies.remote import compare_recorded
from ..system.hamiltonian import Hamiltonian, electrons
from .job import Job
from .lab import Lab
from .pool import Task
from .run import Run

_LONGEST_SCRIPT = 30_000
_SHORT_CYCLES = 50  # Functions. Beyond, one cycle of CCSD outlasts a Stop, so it runs in a process.


class Inspection:
    def __init__(self, lab: Lab, run: Run) -> None:
        self._lab, self.run = lab, run
        self.has_atoms = isinstance(self.result.system, gto.Mole)
        self.observables: Observables | None = None
        self.methods: dict[str, float | None] = {}
        self.meshes: list[dict[str, Any]] = []
        self.script = ""
        self.orbital, self.shows_spin = 0, False
        self._jobs: dict[str, Job] = {}
        self.pick(electrons(self.result.system)[0])
        self._start("observables", lambda task: observables(self.result, self._hamiltonian()))
        self._start("script", lambda task: self._short_script())

    @property
    def result(self) -> Result:
        """It gains eigenvalue counts for a while after the run."""
        assert self.run.result
        return self.run.result

    @property
    def job(self) -> Job | None:
        """The job most worth a word: one that failed, or else one that is under way."""
        jobs = sorted(self._jobs.values(), key=lambda job: (not job.task.failure, job.finished))
        return jobs[0] if jobs else None

    def is_working_on(self, attribute: str) -> bool:
        return attribute in self._jobs and not self._jobs[attribute].finished

    def pick(self, number: int) -> None:
        number = min(max(number, 1), len(self.result.occupations))
        if number != self.orbital or self.shows_spin:
            self.orbital, self.shows_spin = number, False
            if self.has_atoms:
                self._start("meshes", lambda task: orbital_scene(self.result, number))

    def show_spin(self) -> None:
        self.shows_spin = True
        if self.has_atoms:
            self._start("meshes", lambda task: spin_density_scene(self.result))

    def compare(self) -> None:
        def energies(task: Task) -> dict[str, float | None]:
            if self.result.system.nao <= _SHORT_CYCLES:
                return compare_methods(self._hamiltonian())
            with phase("solving Hartree-Fock, MP2, CCSD and FCI"):
                return dict(in_another_process(compare_recorded, system_record(self.result.system)))

        self._start("methods", energies)

    def stop(self) -> None:
        for job in self._jobs.values():
            job.stop()

    def _hamiltonian(self) -> Hamiltonian:
        request = self.run.request
        return self._lab.host.workbench.hamiltonian(request.system, request.settings)

    def _short_script(self) -> str:
        if np.count_nonzero(getattr(self.result.system, "two_electron", 0)) > _LONGEST_SCRIPT / 10:
            return ""  # Writing it out only to learn that would take seconds.
        script = python_script(self.result)
        return script if len(script) < _LONGEST_SCRIPT else ""

    def _start(self, attribute: str, compute: Callable[[Task], Any]) -> None:
        """Compute an attribute in the background, in place of any earlier attempt."""

        def work(task: Task) -> None:
            with threads.job():
                value = compute(task)
            if not task.cancel.is_set():
                task.post(value)

        if attribute in self._jobs:
            self._jobs[attribute].stop()
        memory = self.run.request.plan.memory * (attribute in ("observables", "methods"))
        self._jobs[attribute] = self._lab.submit(
            work, lambda value: setattr(self, attribute, value), memory
        )
