"""A script or a notebook that repeats runs. Every value enters it through `repr`, as a literal."""

import json
import math
from collections.abc import Sequence
from pprint import pformat

from ..errors import InputError
from ..registry import StoredName
from ..result import Result
from ..settings import OPTIONS
from ..settings.kinds import Named
from ..system.hamiltonian import System
from ..system.recipe import recipe
from .system_record import system_record

_FROM_RECORD = "system_from_record"
_UNKNOWN_START = (
    "# The original began from a density, or a run of another system, which it does not keep.\n"
    'print("Warning: this run starts from the guess, and so does not repeat the original.")'
)
# Round-off on another machine, or another version of the solver, can lead a run elsewhere.
_CHECK = (
    "if abs({name}.energy - ({energy:.9f})) > 1e-6:\n"
    '    print("Warning: the original run ended elsewhere, at {energy:.9f} Eh.")'
)


def python_script(result: Result) -> str:
    lines, imports = _repeat(result, "result")
    return f"{_import_lines(imports)}\n\n{lines}\nprint(result.message)\nprint(result.energy)\n"


def notebook_text(runs: Sequence[tuple[str, Result]]) -> str:
    """A Jupyter notebook that repeats these named runs, and plots them together."""
    imports = {"plots"}
    code = []
    for number, (_, result) in enumerate(runs, 1):
        lines, needed = _repeat(result, f"run_{number}", progress=True)
        imports |= needed
        code.append(f"{lines}\nrun_{number}")
    names = [name for name, _ in runs]
    if len(set(names)) < len(names):
        names = [f"{number}. {name}" for number, name in enumerate(names, 1)]
    entries = "".join(f"    {name!r}: run_{number},\n" for number, name in enumerate(names, 1))
    code = [_import_lines(imports), *code, f"runs = {{\n{entries}}}\nplots.run_panel(runs)"]
    intro = "# Runs from RDMFT Lab\n\nEach cell repeats one run. The last plots them."
    cells: list[dict[str, object]] = [{"cell_type": "markdown", "source": intro}]
    cells += [
        {"cell_type": "code", "source": source, "execution_count": None, "outputs": []}
        for source in code
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = {
        "cells": [cell | {"id": f"cell-{k}", "metadata": {}} for k, cell in enumerate(cells)],
        "metadata": {"kernelspec": kernel},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    return json.dumps(notebook, indent=1, ensure_ascii=False)


def _repeat(result: Result, name: str, progress: bool = False) -> tuple[str, set[str]]:
    """The lines that make the run again as the variable `name`, and the names that they import."""
    if result.settings.procedure == "objective":
        raise InputError(
            "No script can repeat this run: an optimiser of your own made it, through objective()."
        )
    system, imports = _system(result.system)
    imports |= {"Settings", "solve"}
    lines = [f"mol = {system}"]
    for setting, value in result.settings.changed().items():
        is_named = isinstance(OPTIONS[setting], Named)
        if is_named and (isinstance(value, StoredName) or result.settings.choice(setting).is_users):
            lines.insert(0, f"# First define the {setting} {str(value)!r}, or load its plugin.")
    if result.earlier_runs is None:
        lines.insert(0, _UNKNOWN_START)
    courses = [*(result.earlier_runs or ()), result.course]
    for number, course in enumerate(courses, 1):
        lines.append(f"settings = {course.settings!r}")
        arguments = ["mol", "settings"]
        if course.stopped_after is not None:
            imports.add("threading")
            lines.append("stop = threading.Event()  # This run was stopped by hand.")
            arguments.append(f"lambda it: it.index == {course.stopped_after!r} and stop.set()")
            arguments.append("cancel=stop")
        if number > 1:
            arguments.append("start=earlier")
        if course.changes:
            imports.add("Steering")
            arguments.append(f"steering=Steering({course.changes!r})")
        if progress:
            arguments.append("progress=True")
        target = name if number == len(courses) else "earlier"
        lines.append(f"{target} = solve({', '.join(arguments)})")
    if math.isfinite(result.energy):
        lines.append(_CHECK.format(name=name, energy=result.energy))
    return "\n".join(lines), imports


def _system(system: System) -> tuple[str, set[str]]:
    arguments = recipe(system)
    if arguments is None:
        return f"{_FROM_RECORD}({pformat(system_record(system))})", {_FROM_RECORD}
    lines = [repr(line) for line in arguments.pop("source").splitlines(keepends=True)]
    parts = ["\n    ".join(lines)]
    parts += [f"{k}={v!r}" for k, v in arguments.items() if v is not None]
    if len(lines) > 1:
        return "molecule(\n    " + ",\n    ".join(parts) + ",\n)", {"molecule"}
    return f"molecule({', '.join(parts)})", {"molecule"}


def _import_lines(names: set[str]) -> str:
    lines = "import threading\n\n" if "threading" in names else ""
    lines += f"from rdmft_core import {', '.join(sorted(names - {_FROM_RECORD, 'threading'}))}"
    if _FROM_RECORD in names:
        lines += f"\nfrom rdmft_core.storage.system_record import {_FROM_RECORD}"
    return lines
