"""The $molecule section of a Q-Chem input."""

import re
from itertools import pairwise

from ...errors import InputError
from ..geometry import Geometry
from .fragments import read_fragments
from .jobs import NO_ATOMS, one_system, split_jobs
from .skipped import doubts_about, is_off
from .statements import Statements, is_charge_line
from .text import Line, sections

NAME = "Q-Chem input"
_HEADING = r"^\$\s*[a-z]\w*|\$end$"


def matches(lines: list[Line]) -> bool:
    return any(re.match(r"\$\s*molecule\b", line.content.lower()) for line in lines)


def read(lines: list[Line]) -> Geometry:
    return one_system([found for job in split_jobs(lines, "@@@") for found in _read_job(job)])


def _read_job(lines: list[Line]) -> list[Geometry]:
    statements = Statements()
    molecules = []
    parts = sections(lines, _HEADING)[1:]
    for (name, rows), (following, _) in pairwise([*parts, ("", [])]):
        entries = [(row.keyword, "".join(row.words[1:2])) for row in rows]
        statements.doubts += doubts_about("qchem", name, entries)
        if name == "$molecule":
            if following != "$end":
                raise InputError("$molecule has no closing $end: the file may be cut short.")
            molecules.append(_molecule(rows))
        for row, (keyword, value) in zip(rows, entries, strict=True):
            if name == "$rem" and keyword == "input_bohr":
                statements.unit(row, "angstrom" if is_off(value) else "bohr")
    statements.usual_unit("angstrom")
    return [statements.apply(molecule) for molecule in molecules or [NO_ATOMS]]


def _molecule(rows: list[Line]) -> Geometry:
    statements = Statements()
    if any(row.keyword == "read" for row in rows):
        statements.take(list(filter(is_charge_line, rows[:1])))
        return statements.apply(NO_ATOMS)
    # Fragments may be parted by any number of dashes, and a name.
    rows = [Line(row.number, re.sub(r"^--.*", "--", row.content)) for row in rows]
    return statements.apply(read_fragments(rows, statements))
