"""The Sweep tab: sweeps and searches, within the host's limits."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...execution.executors import Executor, LocalExecutor
from ...execution.task import Task
from ...settings import OPTIONS
from ...system.hamiltonian import System
from ...system.molecule import molecule
from ...tuning.problems import problems
from ...tuning.race import entrants
from ...tuning.search import plan_search, run_search
from ...tuning.search_result import Tuning
from ...tuning.sweep import largest_memory, plan_sweep
from ...tuning.sweep_runner import run_rows
from ...tuning.sweep_table import Row, Sweep
from .form import CUSTOM, Form
from .work import Work
from .workspace import Workspace

_MOST_RUNS = 1000  # More would hold a shared server for hours.
RACE_ITERATIONS = 500  # Else the slowest methods would take most of the time.


@dataclass(eq=False)
class SweepWork(Work):
    sweep: Sweep
    measure: str  # By which it is ranked.


@dataclass(eq=False)
class SearchWork(Work):
    tuning: Tuning


class SweepTab:
    """Starting raises `InputError` before anything changes. The form gives the other settings."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.work: SweepWork | SearchWork | None = None

    def start_sweep(
        self,
        names: Sequence[str],
        axes: Sequence[tuple[str, Sequence[Any]]],
        target: float,
        repeats: int,
    ) -> None:
        form = self._workspace.form
        if len(dict(axes)) < len(axes):
            name = axes[0][0]
            label = OPTIONS[name].label if name in OPTIONS else name
            raise InputError(f"Both axes vary “{label}”. Put all of its values on the first.")
        systems = _systems(form, names)
        self._run(plan_sweep(systems, form.settings, dict(axes), target, _MOST_RUNS, repeats))

    def start_race(
        self,
        problem_set: str,
        names: Sequence[str],
        methods: Sequence[str],
        target: float,
        repeats: int,
    ) -> None:
        """On one of the fixed sets, or with none on the molecules `names`."""
        form = self._workspace.form
        if not methods:
            raise InputError("Choose at least one method.")
        systems = problems(problem_set) if problem_set else _systems(form, names)
        limit = min(form.settings.max_iterations, RACE_ITERATIONS)
        variants = entrants(form.settings.replace(max_iterations=limit), methods)
        self._run(plan_sweep(systems, variants, {}, target, _MOST_RUNS, repeats))

    def _run(self, table: Sweep) -> None:
        form = self._workspace.form
        admitted: list[Row] = []
        for row in list(table.rows):
            try:
                settings = form.host.admit(row.system, row.settings.effective())[0]
                admitted.append(replace(row, settings=settings))
            except InputError as error:
                table.update(replace(row, failure=str(error)))

        def compute(task: Task, executor: Executor, folder: Path) -> None:
            for row in run_rows(admitted, executor, folder, task.cancel):
                task.post(table.update, row)

        self._begin(SweepWork(table, table.measure), compute, admitted)

    def start_search(self, names: Sequence[str], trials: int, measure: str, target: float) -> None:
        form = self._workspace.form
        start = form.settings.effective()
        systems = _systems(form, names)
        for system in systems.values():
            form.host.admit(system, start)
        search = plan_search(
            systems, start, trials, start.seed, measure, target=target, most_runs=_MOST_RUNS
        )
        shown = SearchWork(search.outline)

        def compute(task: Task, executor: Executor, folder: Path) -> None:
            run_search(search, executor, folder, lambda t: shown.post(task, tuning=t), task.cancel)

        self._begin(shown, compute, search.starting_rows)

    def _begin(
        self,
        shown: SweepWork | SearchWork,
        compute: Callable[[Task, Executor, Path], None],
        rows: list[Row],
    ) -> None:
        workers, memory = _share(self._workspace.form, rows)
        folder = self._workspace.archive.folder / "sweeps"

        def work(task: Task) -> None:
            with closing(LocalExecutor(workers)) as executor:
                compute(task, executor, folder)

        shown.begin(self._workspace, work, memory)
        self.work = shown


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
    host = form.host
    memory = largest_memory(rows)
    workers = max(1, int(min(host.limits.workers / 2, host.memory / memory / 2)))
    return workers, workers * memory
