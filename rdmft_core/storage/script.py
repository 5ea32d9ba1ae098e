"""A Python script that repeats a run. Every value enters it through `repr`, as a literal."""

from pprint import pformat

from ..result import Result
from ..system.recipe import recipe
from .system_record import system_record


def python_script(result: Result) -> str:
    arguments = recipe(result.system)
    if arguments is None:
        imports = "from rdmft_core import Settings, solve\n"
        imports += "from rdmft_core.storage.system_record import system_from_record"
        system = f"system_from_record({pformat(system_record(result.system))})"
    else:
        imports = "from rdmft_core import Settings, molecule, solve"
        lines = [repr(line) for line in arguments.pop("source").splitlines(keepends=True)]
        parts = [
            "\n    ".join(lines),
            *(f"{k}={v!r}" for k, v in arguments.items() if v is not None),
        ]
        system = (
            "molecule(\n    " + ",\n    ".join(parts) + ",\n)"
            if len(lines) > 1
            else f"molecule({', '.join(parts)})"
        )
    steering = ""
    if result.changes:
        imports = imports.replace("Settings, ", "Settings, Steering, ")
        steering = f", steering=Steering({result.changes!r})"
    return (
        f"{imports}\n\nmol = {system}\nsettings = {result.settings!r}\n"
        f"result = solve(mol, settings{steering})\n"
        "print(result.status.message)\nprint(result.energy)\n"
    )
