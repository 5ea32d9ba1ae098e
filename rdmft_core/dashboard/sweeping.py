"""Sweeps and searches as the page runs them: within the host's limits, and in the background."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..storage.archive import Archive
from ..studies.executors import LocalExecutor
from ..studies.sweep import largest_memory, plan_sweep
from ..studies.sweep_runner import run_rows
from ..studies.sweep_table import Row, Sweep
from ..studies.tune import plan_search, run_search
from ..studies.tuning import Tuning
from ..system.hamiltonian import System
from ..system.molecule import molecule
from .form import CUSTOM, Form
from .job import Job
from .pool import Task

_MOST_RUNS = 1000
Submit = Callable[..., Job]


class Sweeping:
    """The last sweep or search. Starting one raises `InputError` before anything changes."""

    def __init__(self) -> None:
        self.sweep: Sweep | None = None
        self.tuning: Tuning | None = None
        self.job: Job | None = None

    @property
    def is_running(self) -> bool:
        return self.job is not None and not self.job.finished

    def start_sweep(
        self,
        form: Form,
        archive: Archive,
        submit: Submit,
        names: Sequence[str],
        axes: Mapping[str, Sequence[Any]],
        target: float,
        repeats: int,
    ) -> None:
        """The other settings, and the basis, come from the form."""
        table = plan_sweep(_systems(form, names), form.settings, axes, target, _MOST_RUNS, repeats)
        admitted: list[Row] = []
        for row in list(table.rows):
            try:
                settings = form.host.admit(row.system, row.settings.effective())[0]
                admitted.append(replace(row, settings=settings))
            except InputError as error:
                table.update(replace(row, failure=str(error)))
        workers, memory = _share(form, admitted)

        def work(task: Task) -> None:
            with closing(LocalExecutor(workers)) as executor:
                for row in run_rows(admitted, executor, archive.folder / "sweeps", task.cancel):
                    task.post(row)

        self.sweep, self.tuning, self.job = table, None, submit(work, table.update, memory)

    def start_search(
        self,
        form: Form,
        archive: Archive,
        submit: Submit,
        names: Sequence[str],
        trials: int,
        measure: str,
        target: float,
    ) -> None:
        start, systems = form.settings.effective(), _systems(form, names)
        for system in systems.values():
            form.host.admit(system, start)
        search = plan_search(
            systems, start, trials, start.seed, measure, target=target, most_runs=_MOST_RUNS
        )
        workers, memory = _share(form, search.starting_rows)

        def work(task: Task) -> None:
            with closing(LocalExecutor(workers)) as executor:
                run_search(search, executor, archive.folder / "sweeps", task.post, task.cancel)

        self.sweep, self.tuning = None, search.outline
        self.job = submit(work, lambda state: setattr(self, "tuning", state), memory)


def _systems(form: Form, names: Sequence[str]) -> dict[str, System]:
    if not names:
        raise InputError("Choose at least one molecule.")
    systems = {name: molecule(name, basis=form.basis) for name in names if name != CUSTOM}
    if CUSTOM in names:
        if form.system is None:
            raise InputError(form.problem)
        systems[f"{form.name_shown} (own)"] = form.system
    return systems


def _share(form: Form, rows: list[Row]) -> tuple[int, float]:
    """Workers and bytes: half the server at most, as the work holds one place in the queue."""
    host, memory = form.host, largest_memory(rows)
    workers = max(1, int(min(host.limits.workers / 2, host.memory / memory / 2)))
    return workers, workers * memory
