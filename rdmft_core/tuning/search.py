"""A search for the settings of least cost, by Optuna, and an honest check of its winner.

Trials are asked for in batches of a fixed size and told in order, so the search depends on the seed
alone and not on the workers. That is also how it resumes: it asks the same again, and finds the
runs in its folder.
"""

import logging
import math
import os
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from ..driver.planning import plan
from ..errors import Cancelled, InputError, quoted
from ..execution.executors import Executor
from ..numerics.arrays import Matrix
from ..runtime.arguments import checks_arguments
from ..runtime.interruption import kept_if_interrupted
from ..runtime.progress import phase
from ..runtime.progress_bar import progress_bar
from ..settings import Settings, warn_of_idle_choices
from ..system.hamiltonian import System
from .search_result import Check, Tuning, TuningTrial
from .search_space import search_space, suggested
from .statistics import geometric_mean, paired_ratio, penalised
from .sweep import MOST_RUNS, Molecules, check_target, chosen_executor, named_systems
from .sweep_runner import run_rows
from .sweep_table import RESOLUTION, Row, Sweep, check_measure

_BATCH = 4  # Trials at once. More fill the workers, but learn less from each other.
_ENOUGH_TO_HOLD_OUT = 5  # Molecules. With fewer, too few would be left to tune on.
_HOPELESS = 3  # A trial's run is cut off at this many times the start's iterations, and 20 more.


@dataclass(frozen=True)
class SearchPlan:
    """A search that has passed every check, and can be run."""

    systems: dict[str, System]
    outline: Tuning
    repeats: int
    checks: int
    seed: int
    target: float

    @property
    def most_runs(self) -> int:
        outline = self.outline
        searched = len(self.outline.molecules)
        trying = (outline.planned_trials + 1) * self.repeats * searched
        return trying + self.checks * (2 * len(self.systems) + len(outline.space) * searched)

    @property
    def starting_rows(self) -> list[Row]:
        return [Row(0, name, s, {}, self.outline.start) for name, s in self.systems.items()]


@checks_arguments
def tune(
    molecules: Molecules,
    settings: Settings | None = None,
    *,
    trials: int = 20,
    seed: int = 0,
    measure: str = "iterations",
    space: Mapping[str, Any] | Sequence[str] | None = None,
    repeats: int = 2,
    checks: int = 5,
    held_out: Molecules | None = None,
    target: float = 1e-6,
    folder: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    callback: Callable[[Tuning], object] | None = None,
    cancel: threading.Event | None = None,
    progress: bool = False,
) -> Tuning:
    """Search near `settings` for those that reach `target` at the least `measure`.

    Each trial runs every molecule from `repeats` shaken starts, and the winner is checked on
    `checks` others. Of five molecules or more a third is held out, unless `held_out` gives some.
    With a `folder` the search resumes. `callback` receives the state after each trial and check.
    `workers` is as for `sweep`.
    """
    search = plan_search(
        molecules, settings, trials, seed, measure, space, repeats, checks, held_out, target
    )
    if not search.outline.space.keys() & {"hessian", "procedure"}:  # Else a trial may use them.
        warn_of_idle_choices([search.outline.start])
    so_far = search.outline

    def report(tuning: Tuning) -> None:
        nonlocal so_far
        so_far = tuning
        is_checking = len(tuning.trials) == trials and not tuning.finished
        advance(len(tuning.trials), "checking the winner" if is_checking else "")
        if callback:
            callback(tuning)

    with (
        kept_if_interrupted(lambda: so_far, "the trials so far"),
        chosen_executor(executor, workers, search.starting_rows) as chosen,
        progress_bar(progress, "trials", trials) as advance,
    ):
        return run_search(search, chosen, Path(folder) if folder else None, report, cancel)


def plan_search(
    molecules: Molecules,
    settings: Settings | None,
    trials: int,
    seed: int,
    measure: str,
    space: Mapping[str, Any] | Sequence[str] | None = None,
    repeats: int = 2,
    checks: int = 5,
    held_out: Molecules | None = None,
    target: float = 1e-6,
    most_runs: int = MOST_RUNS,
) -> SearchPlan:
    """Bad input is refused here, before anything runs."""
    counts = {"trials": (trials, 1), "repeats": (repeats, 1), "checks": (checks, 2)}
    for name, (count, least) in (counts | {"seed": (seed, 0)}).items():
        if not isinstance(count, Integral) or not least <= count < 2**31:
            raise InputError(f"{name} must be a whole number from {least} up, not {quoted(count)}.")
    start = (settings or Settings()).replace()
    start.check()
    check_measure(measure)
    check_target(target)
    systems = named_systems(molecules)
    if not systems:
        raise InputError("Choose at least one molecule.")
    if held_out is None:
        count = max(2, len(systems) // 3) if len(systems) >= _ENOUGH_TO_HOLD_OUT else 0
        hidden = sorted(np.random.default_rng(seed).permutation(list(systems))[:count].tolist())
    else:
        others = named_systems(held_out)
        if shared := others.keys() & systems.keys():
            raise InputError(f"{min(shared)} cannot be both searched on and held out.")
        systems = systems | others
        hidden = list(others)
    for system in systems.values():
        plan(system, start)
    searched = [name for name in systems if name not in hidden]
    outline = Tuning(start, search_space(start, space), measure, searched, hidden, int(trials))
    search = SearchPlan(systems, outline, int(repeats), int(checks), int(seed), target)
    if search.most_runs > most_runs:
        raise InputError(
            f"This search could take {search.most_runs} runs, and the limit is {most_runs}. "
            "Use fewer trials or molecules."
        )
    return search


def run_search(
    search: SearchPlan,
    executor: Executor,
    folder: Path | None,
    callback: Callable[[Tuning], object] | None = None,
    cancel: threading.Event | None = None,
) -> Tuning:
    tuner = _Tuner(
        search, _TrialRunner(search, executor, folder, cancel), callback or (lambda _: None)
    )
    with suppress(Cancelled):
        try:
            tuner.explore()
            tuner.confirm()
        except _NoRuns as error:
            tuner.report(failure=str(error))
    return tuner.state


class _NoRuns(Exception):
    """Runs could not be computed at all, which says nothing about their settings."""


@dataclass
class _TrialRunner:
    """Turns settings into costs."""

    search: SearchPlan
    executor: Executor
    folder: Path | None
    cancel: threading.Event | None

    def rows(
        self,
        variants: Sequence[dict[str, Any]],
        molecules: Sequence[str],
        repeats: Iterable[int],
        limits: Mapping[str, int] | None = None,
    ) -> list[list[Row]]:
        """For each variant, its runs by repeat and molecule."""
        search = self.search
        wanted: list[Row] = []
        problems = [(repeat, name) for repeat in repeats for name in molecules]
        for values in variants:
            for repeat, name in problems:
                shake = 1 + (search.seed * 10_007 + repeat) % (2**31 - 1)
                settings = search.outline.start.replace(**values, shake=shake)
                if limits:
                    settings = settings.replace(
                        max_iterations=min(settings.max_iterations, limits[name])
                    )
                wanted.append(Row(len(wanted), name, search.systems[name], values, settings))
        table = Sweep(wanted)
        with phase("running") as reached:
            for done, row in enumerate(
                run_rows(list(wanted), self.executor, self.folder, self.cancel)
            ):
                if row.lost:
                    raise _NoRuns(row.failure)
                table.update(row)
                reached(f"{done + 1} of {len(wanted)}")
        if any(row.status == "pending" for row in table.rows):
            raise Cancelled
        return [table.rows[k : k + len(problems)] for k in range(0, len(wanted), len(problems))]

    def costs(self, *variants: list[Row]) -> tuple[Matrix, list[int]]:
        """A row for each variant, with its failures penalised, and how many those are."""
        table = Sweep([row for rows in variants for row in rows], self.search.target)
        costs, spent = (
            np.reshape(figures, (len(variants), -1))
            for figures in table.outlays(self.search.outline.measure)
        )
        return penalised(costs, spent), np.isnan(costs).sum(axis=1).tolist()


class _Tuner:
    def __init__(
        self, search: SearchPlan, runner: _TrialRunner, callback: Callable[[Tuning], object]
    ) -> None:
        self.state = search.outline
        self._search = search
        self._runner = runner
        self._callback = callback

    def report(self, **changes: Any) -> None:
        """Each state is a new object, so that another thread may keep it."""
        self.state = replace(self.state, **changes)
        self._callback(self.state)

    def explore(self) -> None:
        search = self._search
        state = self.state
        study = _study(self._search.seed)
        with phase("running the starting settings"):
            (start,) = self._runner.rows([{}], state.molecules, range(search.repeats))
        limits = dict.fromkeys(state.molecules, 0)
        for row in start:
            if row.result is None:
                raise _NoRuns(f"{row.molecule}: {row.failure}")
            limits[row.molecule] = max(limits[row.molecule], _HOPELESS * row.result.iterations + 20)
        while (left := state.planned_trials - len(self.state.trials)) > 0:
            with phase("searching", f"{len(self.state.trials)} of {state.planned_trials} trials"):
                self._batch(study, [study.ask() for _ in range(min(left, _BATCH))], start, limits)

    def _batch(
        self, study: Any, asked: list[Any], start: list[Row], limits: dict[str, int]
    ) -> None:
        from optuna.trial import TrialState

        state = self.state
        runner = self._runner
        repeats = self._search.repeats
        variants = [suggested(trial, state.space, state.start) for trial in asked]
        found = runner.rows(variants, state.molecules, [0], limits)

        def scored(rows: list[Row]) -> tuple[float, int]:
            (new, old), (failures, _) = runner.costs(rows, start[: len(rows)])
            return geometric_mean(new / old), failures

        hopeful = []
        for index, trial in enumerate(asked):
            trial.report(math.log(scored(found[index])[0]), 0)
            if repeats == 1 or not trial.should_prune():
                hopeful.append(index)
        if hopeful and repeats > 1:
            more = runner.rows(
                [variants[i] for i in hopeful], state.molecules, range(1, repeats), limits
            )
            for index, rows in zip(hopeful, more, strict=True):
                found[index] += rows
        for index, trial in enumerate(asked):
            ratio, failures = scored(found[index])
            if index in hopeful:
                study.tell(trial, math.log(ratio))
            else:
                study.tell(trial, state=TrialState.PRUNED)
            record = TuningTrial(
                trial.number + 1, variants[index], ratio, failures, index not in hopeful
            )
            self.report(trials=[*self.state.trials, record])

    def confirm(self) -> None:
        state, search, runner = self.state, self._search, self._runner
        fresh = range(search.repeats, search.repeats + search.checks)
        with phase("checking the winner"):
            won, start = runner.rows([state.changes, {}], state.molecules, fresh)
            self.report(fresh=self._compared(won, start))
        if state.held_out:
            with phase("checking the held-out molecules"):
                ours, theirs = runner.rows([state.changes, {}], state.held_out, fresh)
                self.report(unseen=self._compared(ours, theirs))
        effects = {}
        if self.state.has_gain:
            without = [
                {k: v for k, v in state.changes.items() if k != name} for name in state.changes
            ]
            with phase("finding which settings mattered"):
                found = runner.rows(without, state.molecules, fresh)
            for name, rows in zip(state.changes, found, strict=True):
                effects[name] = self._compared(rows, won, len(without)).ratio
        self.report(effects=effects, finished=True)

    def _compared(self, ours: list[Row], theirs: list[Row], comparisons: int = 1) -> Check:
        (new, old), failures = self._runner.costs(ours, theirs)
        ratio = paired_ratio(new, old, RESOLUTION[self.state.measure], comparisons)
        return Check(ratio, len(new), (failures[0], failures[1]))


def _study(seed: int) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IProgress")  # Of a progress bar that we never show.
        import optuna

    # It would announce each new study on standard error.
    logging.getLogger("optuna.storages._in_memory").setLevel(logging.WARNING)
    return optuna.create_study(
        sampler=optuna.samplers.TPESampler(seed=seed, n_startup_trials=2 * _BATCH),
        pruner=optuna.pruners.MedianPruner(n_startup_trials=_BATCH),
    )
