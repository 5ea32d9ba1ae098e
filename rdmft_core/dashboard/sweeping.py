"""A sweep as the page runs it: within the host's limits, and in the background."""

import re
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace

from ..errors import InputError
from ..settings import OPTIONS
from ..studies.executors import LocalExecutor
from ..studies.sweep import largest_memory, plan_sweep
from ..studies.sweep_runner import run_rows
from ..studies.sweep_table import Row, Sweep
from ..system.molecule import molecule
from .form import CUSTOM
from .job import Job
from .lab import Lab
from .pool import Task

_MOST_RUNS = 200


def start_sweep(
    lab: Lab, names: Sequence[str], texts: Mapping[str, str], target: float
) -> tuple[Sweep, Job]:
    """`texts` holds each swept setting's values. The rest, and the basis, come from the form."""
    form, host = lab.form, lab.host
    systems = {
        name: form.system if name == CUSTOM else molecule(name, basis=form.basis) for name in names
    }
    if not systems or None in systems.values():
        raise InputError(form.problem if systems else "Choose at least one molecule.")
    axes = {
        name: [OPTIONS[name].parse(word) for word in re.findall(r"[^\s,;]+", text)]
        for name, text in texts.items()
    }
    named = {form.name_shown + " (own)" if k == CUSTOM else k: v for k, v in systems.items() if v}
    table = plan_sweep(named, form.settings, axes, target, _MOST_RUNS)
    admitted: list[Row] = []
    for row in list(table.rows):
        try:
            admitted.append(
                replace(row, settings=host.admit(row.system, row.settings.effective())[0])
            )
        except InputError as error:
            table.update(replace(row, failure=str(error)))
    folder, memory = lab.archive.folder / "sweeps", largest_memory(admitted)
    # Half the server at most: a sweep holds one place in the queue, however many processes it has.
    workers = max(1, int(min(host.limits.workers / 2, host.memory / memory / 2)))

    def work(task: Task) -> None:
        with closing(LocalExecutor(workers)) as executor:
            for row in run_rows(admitted, executor, folder, task.cancel):
                task.post(row)

    return table, lab.submit(work, table.update, workers * memory)
