"""Atoms or a Z-matrix with no header: one a line, or between semicolons as in PySCF."""

import difflib
import re

from ...errors import InputError, quoted
from ..geometry import Geometry
from ..presets import PRESETS
from .atoms import looks_like_atom
from .fragments import read_fragments
from .labels import is_label
from .statements import Statements, is_charge_line
from .text import Line, filled, is_number
from .title import read_comments, read_title

NAME = "rows of atoms"


def read(lines: list[Line]) -> Geometry:
    rows = filled([record for line in lines for record in _records(line)])
    if len(rows) > 1 and rows[-1].words == ["end"]:
        rows.pop()
    others = Statements().take([row for row in rows if not is_charge_line(row)])
    if len(others) == 1 and len(others[0].fields) < 3:
        raise _unknown_name(others[0].content)
    title = others[0] if len(others) > 1 and _is_title(others[0], others[1]) else None
    statements = Statements()
    geometry = read_fragments([row for row in rows if row is not title], statements)
    if title:
        read_title(title, statements, geometry)
    read_comments(lines, statements, geometry)
    return statements.apply(geometry)


def _is_title(line: Line, following: Line) -> bool:
    """A mistyped first atom must never be taken for one."""
    first, *rest = line.fields
    starts_z_matrix = len(following.fields) == 1 and is_label(following.fields[0])
    if not (looks_like_atom(following) or starts_z_matrix) or line.content == "--":
        return False
    if re.fullmatch(r"[a-z_]\w*\s*=\s*\S+", line.content.lower()):  # A variable.
        return False
    if not rest:  # 'H2' and 'CO' are formulas, and 'O' is an atom that has lost its place.
        return not is_label(first) or not first.isalpha() or (len(first) == 2 and first.isupper())
    numbers = sum(map(is_number, rest))
    has_figures = any(re.match(r"[+-]?[0-9.]", field) for field in rest)
    return not (is_label(first) and has_figures) and numbers < 2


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
