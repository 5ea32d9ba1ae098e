"""Turbomole's coord file, as xtb extends it."""

from ...errors import InputError, quoted
from ..geometry import Geometry
from .atoms import Row, cartesian
from .skipped import doubts_about
from .statements import Statements
from .text import ELSEWHERE, PERIODIC, Line, filled, namelist, only_one, sections

NAME = "Turbomole coord"


def matches(lines: list[Line]) -> bool:
    return any(line.keyword == "$coord" for line in lines)


def read(lines: list[Line]) -> Geometry:
    only_one([line for line in lines if line.keyword == "$coord"], NAME)
    statements = Statements()
    headings = [line for line in filled(lines) if line.content.startswith("$")]
    atoms = []
    for heading, (group, rows) in zip(headings, sections(lines, r"^\$\s*[\w-]*")[1:], strict=True):
        words = heading.words[1:]
        if (
            (group == "$periodic" and words != ["0"])
            or group in ("$cell", "$lattice")
            or "frac" in words
        ):
            raise heading.error(PERIODIC)
        if group == "$coord":
            if words[:1] == ["file"]:
                raise heading.error(ELSEWHERE)
            if words and words[0] != "natoms":
                statements.unit(heading, words[0])
            atoms = [_atom_row(row) for row in rows if row.number > heading.number]
        elif group == "$eht":
            for row in rows:
                statements.pairs(row, "$eht")
        elif group in ("$chrg", "$spin"):
            statements.keyword(heading, group, "".join(word for row in rows for word in row.words))
        elif group != "$periodic":
            entries = namelist(" ".join(row.text for row in rows))
            statements.doubts += doubts_about("turbomole", group, entries)
    if not atoms:
        raise InputError("$coord lists no atoms. Give the file that does.")
    statements.usual_unit("bohr")
    return statements.apply(cartesian(atoms))


def _atom_row(line: Line) -> Row:
    if len(line.fields) < 4:
        raise line.error(f"expected x, y, z and an element, found {quoted(line.content)}.")
    x, y, z, label, *marks = line.fields
    return line, ["X" if label.lower() == "q" else label, x, y, z, *marks]
