"""Atoms or a Z-matrix with no header: one a line, or between semicolons as in PySCF."""

import difflib
import re

from ...errors import InputError, quoted
from ..geometry import Geometry
from ..presets import PRESETS
from .directives import Directives
from .text import Line, filled
from .zmatrix import read_block


def read(lines: list[Line]) -> Geometry:
    directives = Directives()
    rows = directives.take(filled([record for line in lines for record in _records(line)]))
    if len(rows) == 1 and len(rows[0].fields) < 3:
        raise _unknown_name(rows[0].content)
    return directives.apply(read_block(rows))


def _records(line: Line) -> list[Line]:
    """Split at semicolons that separate atoms, not at those that separate a spreadsheet's cells."""
    parts = line.content.split(";")
    if len(parts) > 1 and any(
        re.search(r"[A-Za-z0-9]\s+[-+.0-9]+[\s,]+[-+.\w]|[A-Za-z],", part) for part in parts
    ):
        return [Line(line.number, part) for part in parts]
    return [line]


def _unknown_name(name: str) -> InputError:
    if re.search(r"[/\\]|\.[a-z]{2,7}$", name):
        return InputError(
            f"{quoted(name)} looks like a file name, but text is never opened as a file. "
            "Give the file's contents, or in Python a pathlib.Path."
        )
    near = difflib.get_close_matches(name[:40].upper(), PRESETS, 1)
    hint = f"Did you mean '{near[0]}'? " if near else ""
    return InputError(
        f"Unknown molecule {quoted(name)}. {hint}"
        f"Give a geometry, or a preset: {', '.join(PRESETS)}."
    )
