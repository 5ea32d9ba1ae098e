"""A script or a notebook that repeats runs. Every value enters it through `repr`, as a literal."""

import json
from collections.abc import Sequence
from pprint import pformat

from ..errors import InputError
from ..result import Result
from ..system.recipe import recipe
from .system_record import system_record

_FROM_RECORD = "system_from_record"


def python_script(result: Result) -> str:
    imports, setup, arguments = _parts(result)
    return (
        f"{_import_lines(imports)}\n\n{setup}\nresult = solve({arguments})\n"
        "print(result.message)\nprint(result.energy)\n"
    )


def notebook_text(runs: Sequence[tuple[str, Result]]) -> str:
    """A Jupyter notebook that repeats these named runs, and plots them together."""
    imports = {"plots"}
    code = []
    for number, (_, result) in enumerate(runs, 1):
        needed, setup, arguments = _parts(result)
        imports |= needed
        code.append(f"{setup}\nrun_{number} = solve({arguments}, progress=True)\nrun_{number}")
    names = [name for name, _ in runs]
    if len(set(names)) < len(names):
        names = [f"{number}. {name}" for number, name in enumerate(names, 1)]
    entries = "".join(f"    {name!r}: run_{number},\n" for number, name in enumerate(names, 1))
    code = [_import_lines(imports), *code, f"runs = {{\n{entries}}}\nplots.run_panel(runs)"]
    intro = (
        "# Runs from RDMFT Lab\n\nEach cell repeats one run from its guess. The last plots them."
    )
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


def _parts(result: Result) -> tuple[set[str], str, str]:
    """The names to import, the lines that make `mol` and `settings`, and `solve`'s arguments."""
    if result.settings.procedure == "objective":
        raise InputError(
            "No script can repeat this run: an optimiser of your own made it, through objective()."
        )
    imports = {"Settings", "solve"}
    arguments = recipe(result.system)
    if arguments is None:
        imports.add(_FROM_RECORD)
        system = f"{_FROM_RECORD}({pformat(system_record(result.system))})"
    else:
        imports.add("molecule")
        lines = [repr(line) for line in arguments.pop("source").splitlines(keepends=True)]
        parts = ["\n    ".join(lines)]
        parts += [f"{k}={v!r}" for k, v in arguments.items() if v is not None]
        system = f"molecule({', '.join(parts)})"
        if len(lines) > 1:
            system = "molecule(\n    " + ",\n    ".join(parts) + ",\n)"
    call = "mol, settings"
    if result.changes:
        imports.add("Steering")
        call += f", steering=Steering({result.changes!r})"
    return imports, f"mol = {system}\nsettings = {result.settings!r}", call


def _import_lines(names: set[str]) -> str:
    lines = f"from rdmft_core import {', '.join(sorted(names - {_FROM_RECORD}))}"
    if _FROM_RECORD in names:
        lines += f"\nfrom rdmft_core.storage.system_record import {_FROM_RECORD}"
    return lines
