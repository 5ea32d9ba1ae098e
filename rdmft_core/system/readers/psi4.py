"""The molecule block of a Psi4 input."""

import re

from ...errors import quoted
from ..geometry import Geometry
from .fragments import read_fragments
from .statements import Statements
from .text import Line, filled, only_one

NAME = "Psi4 input"
_OPENING = re.compile(r"molecule\s*\w*\s*\{", re.IGNORECASE)
_CHANGES = re.compile(
    r"(?<!psi4)(?<!core)\.(set_\w+|extract_\w+|reset_\w+|scale|add_atom|[a-z]\w*\s*=)"
)


def _openings(lines: list[Line]) -> list[Line]:
    return [line for line in lines if _OPENING.match(line.content)]


def matches(lines: list[Line]) -> bool:
    return bool(_openings(lines))


def read(lines: list[Line]) -> Geometry:
    opening, statements, rows = only_one(_openings(lines), NAME), Statements(), []
    for line in [Line(opening.number, opening.content.partition("{")[2]), *lines[opening.number :]]:
        inside, closed, _ = line.content.partition("}")
        rows += filled([Line(line.number, inside)])
        if closed:
            break
    else:
        raise opening.error("the molecule has no closing '}': the file may be cut short.")
    for later in lines[line.number :]:
        if (change := _CHANGES.search(later.content.lower())) and "option" not in change[1]:
            raise later.error(f"{quoted(change[0])} may change the molecule, and no code is run.")
    if any("external_potentials" in line.content.lower() for line in lines):
        statements.in_vacuum("external_potentials")
    geometry = read_fragments(rows, statements)
    statements.usual_unit("angstrom")
    return statements.apply(geometry)
