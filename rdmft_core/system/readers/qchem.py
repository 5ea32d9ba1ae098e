"""The $molecule section of a Q-Chem input."""

import re

from ..geometry import Geometry
from .fragments import read_fragments
from .statements import Statements
from .text import Line, block_after, filled, only_one

NAME = "Q-Chem input"


def _openings(lines: list[Line]) -> list[Line]:
    return [line for line in lines if line.content.lower() == "$molecule"]


def matches(lines: list[Line]) -> bool:
    return bool(_openings(lines))


def read(lines: list[Line]) -> Geometry:
    blocks = {line: filled(block_after(line, lines, "$end")) for line in _openings(lines)[:50]}
    own = [line for line, rows in blocks.items() if all(row.words[:1] != ["read"] for row in rows)]
    if not own:
        raise next(iter(blocks)).error("the geometry is in another file. Give that file instead.")
    statements = Statements()
    # Fragments may be parted by any number of dashes, and a name.
    rows = [
        Line(row.number, re.sub(r"^--.*", "--", row.content)) for row in blocks[only_one(own, NAME)]
    ]
    geometry = read_fragments(rows, statements)
    section = ""
    for line in lines:
        section = line.content.lower() if line.content.startswith("$") else section
        if section == "$rem" and line.words[:1] == ["input_bohr"]:
            statements.unit(
                line, "bohr" if line.words[1:2] in (["true"], ["1"], ["t"]) else "angstrom"
            )
        elif line.words == ["$external_charges"]:
            statements.in_vacuum("$external_charges")
    statements.usual_unit("angstrom")
    return statements.apply(geometry)
