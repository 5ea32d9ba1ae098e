"""Every combination of some settings on some molecules."""

import itertools
import math
import os
import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from numbers import Integral
from pathlib import Path
from typing import Any, TypeAlias

from ..driver.planning import plan
from ..errors import InputError, quoted, warn
from ..execution.executors import Executor, LocalExecutor
from ..runtime.arguments import checks_arguments
from ..runtime.interruption import kept_if_interrupted
from ..runtime.machine import cores, free_memory
from ..runtime.progress_bar import progress_bar
from ..settings import Settings, is_parameter, option, warn_of_idle_choices
from ..settings.labels import parameter_axes, varied
from ..storage.system_record import system_record
from ..system.checks import check_system
from ..system.hamiltonian import System
from ..system.identity import state_name
from ..system.molecule import molecule
from ..system.presets import preset_name
from .race import from_one_guess
from .sweep_runner import run_rows
from .sweep_table import Row, Sweep

_Molecule: TypeAlias = str | os.PathLike[str] | System
Molecules: TypeAlias = _Molecule | Iterable[_Molecule] | Mapping[Any, _Molecule]
MOST_RUNS = 10_000


@checks_arguments
def sweep(
    molecules: Molecules,
    settings: Settings | Mapping[str, Settings] | None = None,
    *,
    target: float = 1e-6,
    repeats: int = 1,
    folder: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    callback: Callable[[Row], object] | None = None,
    cancel: threading.Event | None = None,
    progress: bool = False,
    **axes: Iterable[Any],
) -> Sweep:
    """Run `settings` with each combination of `axes`, such as `epsilon=[1e-2, 1e-3]`.

    A functional's parameters are axes too: `h_c=[0.02, 0.04]`, or `parameters={"h_c": [...]}`.
    Settings by name, `{"mine": Settings(...), ...}`, make a race instead: all start from the same
    guess, and are ranked by Fock builds.
    With `repeats`, each is run from that many slightly shaken starts, the same for all.
    With a `folder`, each run is saved as it ends, and one found there is not run again.
    `workers` is the number of local processes: by default, one for each core that memory allows.
    `callback` receives each row as it ends. A run that fails is a row like any other.

    The table has `rows`, `to_frame()`, `ranking()`, `profile()` and `plot()`.
    """
    table = plan_sweep(
        molecules, Settings() if settings is None else settings, axes, target, repeats=repeats
    )
    if table.idle_axes:
        warn(table.idle_axes)
    else:
        warn_of_idle_choices([row.settings for row in table.rows])
    with (
        kept_if_interrupted(lambda: table, "the runs that had ended"),
        chosen_executor(executor, workers, table.rows) as chosen,
        progress_bar(progress, "runs", len(table.rows)) as advance,
    ):
        rows = run_rows(list(table.rows), chosen, Path(folder) if folder else None, cancel)
        for done, row in enumerate(rows, 1):
            table.update(row)
            advance(done, "")
            if callback:
                callback(row)
    return table


def plan_sweep(
    molecules: Molecules,
    settings: Settings | Mapping[str, Settings],
    axes: Mapping[str, Iterable[Any]],
    target: float = 1e-6,
    most_runs: int = MOST_RUNS,
    repeats: int = 1,
) -> Sweep:
    """The rows, all pending. A bad molecule or value is refused here, before anything runs."""
    systems = named_systems(molecules)
    axes = dict(axes)
    for name in axes:
        if name.isidentifier() and not is_parameter(name):
            option(name)
    if isinstance(own := axes.get("parameters"), Mapping):
        del axes["parameters"]
        axes |= parameter_axes(own)
    lists = {name: _axis(name, values) for name, values in axes.items()}
    if not isinstance(repeats, Integral) or repeats < 1:
        raise InputError(f"repeats must be a whole number from 1 up, not {quoted(repeats)}.")
    if repeats > 1 and "shake" in lists:
        raise InputError("Repeats set the shake themselves: sweep one or the other.")
    if empty := [name for name, values in lists.items() if not values]:
        raise InputError(f"A sweep must have at least one value for {empty[0]}.")
    if isinstance(settings, Settings):
        named = {"": settings}
    elif lists:
        raise InputError(f"Give named settings or values for {next(iter(lists))}, not both.")
    elif not all(settings):
        raise InputError("Each of the settings needs a name.")
    else:
        named = from_one_guess(settings)
    count = repeats * len(systems) * len(named) * math.prod(map(len, lists.values()))
    if not 0 < count <= most_runs:
        raise InputError(f"A sweep must have from 1 to {most_runs} runs, and this one has {count}.")
    check_target(target)
    variants = [
        dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())
    ]
    check_parameters([varied(base, values) for base in named.values() for values in variants])
    rows: list[Row] = []
    # Whole repeats come first, so that a sweep can be ranked while it runs.
    for repeat, name, label, values in itertools.product(range(repeats), systems, named, variants):
        shake = {"shake": max(named[label].shake, 1) + repeat} if repeats > 1 else {}
        chosen = varied(named[label], values | shake).without_foreign_parameters()
        rows.append(Row(len(rows), name, systems[name], values, chosen, repeat=repeat, name=label))
    return Sweep(rows, target)


def _axis(name: str, values: Any) -> list[Any]:
    listed = (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )
    checked = [varied(Settings(), {name: value}) for value in listed]
    if name == "parameters":
        listed = [settings.parameters for settings in checked]
    return list(dict.fromkeys(listed))


def check_parameters(variants: list[Settings]) -> None:
    """Where the functional varies, it is enough that one of them has a parameter."""
    known = {name for settings in variants for name in settings.choice("functional").parameters}
    for settings in variants:
        unknown = {k: v for k, v in settings.parameters.items() if k not in known}
        settings.replace(parameters=unknown).check_parameters()


def check_target(target: float) -> None:
    if not 0 < target < math.inf:
        raise InputError(f"The target error must be a positive number, not {target}.")


def named_systems(molecules: Molecules) -> dict[str, System]:
    if isinstance(molecules, Mapping):
        return {name: _system(item) for name, item in molecules.items()}
    named: dict[str, System] = {}
    is_many = isinstance(molecules, Iterable) and not isinstance(molecules, str)
    items: Any = molecules if is_many else [molecules]
    for item in items:
        system = _system(item)
        name = (isinstance(item, str) and preset_name(item)) or state_name(system)
        named[f"{name} #{len(named) + 1}" if name in named else name] = system
    return named


def _system(item: _Molecule) -> System:
    system = molecule(item) if isinstance(item, str | os.PathLike) else item
    check_system(system)
    system_record(system)  # Refuses what no worker could be sent.
    return system


def largest_memory(rows: Iterable[Row]) -> float:
    """Bytes for a worker process with the largest run that is not refused."""
    largest = 0.0
    for row in rows:
        with suppress(InputError):
            largest = max(largest, plan(row.system, row.settings).memory)
    return largest + 4e8


def affordable_workers(rows: Iterable[Row]) -> int:
    return max(1, min(cores(), int(free_memory() // largest_memory(rows))))


def chosen_executor(
    executor: Executor | None, workers: int | None, rows: Iterable[Row]
) -> AbstractContextManager[Executor]:
    """The caller's, or else local processes that are closed afterwards."""
    if executor is None:
        return closing(LocalExecutor(affordable_workers(rows) if workers is None else workers))
    if workers is not None:
        raise InputError("Give workers or an executor, not both: an executor brings its own.")
    return nullcontext(executor)
