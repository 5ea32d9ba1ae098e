"""Arguments that several commands take. Those for settings derive from `Settings`."""

import argparse
import os
import re
import sys
from pathlib import Path
from typing import Any

from ..settings import OPTIONS, RECIPES, Settings
from ..settings.kinds import LibraryName, Named, Numbers, Switch
from ..system.hamiltonian import System
from ..system.molecule import read_system
from ..system.presets import preset_name


def add_system_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--basis", help="basis set (default: the preset's, or cc-pVDZ)")
    parser.add_argument("--charge", type=int, help="total charge (default: the file's, or 0)")
    parser.add_argument(
        "--multiplicity", type=int, help="2S + 1 (default: the file's, or the lowest)"
    )
    parser.add_argument("--unit", help="angstrom or bohr (default: the file's, or angstrom)")


def add_job_arguments(parser: argparse.ArgumentParser, outputs: str) -> None:
    """One molecule, and where its result goes."""
    parser.add_argument("molecule", help="a preset such as H2O, a file, or - for standard input")
    add_system_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    parser.add_argument(
        "--output", "-o", type=Path, action="append", default=[], metavar="FILE", help=outputs
    )


def add_settings_arguments(parser: argparse.ArgumentParser, many: bool = False) -> None:
    group = parser.add_argument_group("settings")
    group.add_argument("--recipe", choices=RECIPES, help="a named set of settings to start from")
    for name, kind in OPTIONS.items():
        flag = name.replace("_", "-")
        if isinstance(kind, Numbers):
            group.add_argument(
                "--parameter",
                dest=name,
                metavar="NAME=X",
                help="One of the functional's own numbers, such as h_c=0.04. It may be repeated.",
                action="extend",
                nargs="+" if many else 1,
            )
            continue
        choices = f" One of: {', '.join(kind.objects)}." if isinstance(kind, Named) else ""
        shape: dict[str, Any] = {"nargs": "+"} if many else {}
        if isinstance(kind, Switch) and not many:
            shape = {"nargs": "?", "const": "true"}
            group.add_argument(f"--no-{flag}", dest=name, action="store_const", const="false")
        is_name = isinstance(kind, Named | LibraryName)
        metavar = "NAME" if is_name else "on|off" if isinstance(kind, Switch) else "X"
        explanation = f"{kind.doc}{choices} Default: {str(kind.default).lower()}."
        group.add_argument(f"--{flag}", dest=name, metavar=metavar, help=explanation, **shape)


def given_settings(options: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(options, name) for name in OPTIONS if getattr(options, name) is not None}


def settings_from(options: argparse.Namespace) -> Settings:
    texts = given_settings(options) | {"parameters": ",".join(options.parameters or ())}
    values = {name: OPTIONS[name].parse(text) for name, text in texts.items()}
    return Settings.named(options.recipe, **values) if options.recipe else Settings(**values)


def as_flags(values: dict[str, Any]) -> str:
    return " ".join(
        f"--parameter {v}" if k == "parameters" else f"--{k.replace('_', '-')} {str(v).lower()}"
        for k, v in values.items()
    )


def source_from(argument: str) -> str | Path:
    looks_like_file = os.path.exists(argument) or re.search(r"[/\\]|\.[A-Za-z]\w*$", argument)
    return Path(argument) if looks_like_file and not preset_name(argument) else argument


def system_from(argument: str, options: argparse.Namespace) -> System:
    """From a preset's name, a file, '-' for standard input, or geometry text."""
    source = sys.stdin.buffer.read() if argument == "-" else source_from(argument)
    reading = read_system(source, options.basis, options.charge, options.unit, options.multiplicity)
    if reading.format != "preset" and not getattr(options, "quiet", False):
        print(f"rdmft: {reading}", file=sys.stderr)
    for doubt in reading.doubts:
        print(f"rdmft: {doubt}", file=sys.stderr)
    return reading.system
