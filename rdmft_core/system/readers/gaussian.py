"""The geometry of a Gaussian input: route, title, charge and multiplicity, atoms, variables."""

import re
from dataclasses import replace
from itertools import groupby

from ...errors import InputError
from ..geometry import Geometry
from .atoms import looks_like_atom
from .text import Line, filled, is_whole
from .zmatrix import read_block, split_variables


def _sections(lines: list[Line]) -> list[list[Line]]:
    kept = [line for line in lines if not line.text.lstrip().startswith("!")]
    return [list(group) for blank, group in groupby(kept, lambda line: not line.text) if not blank]


def _is_charge_line(line: Line) -> bool:
    fields = line.fields
    return (
        len(fields) >= 2
        and len(fields) % 2 == 0
        and all(map(is_whole, fields))
        and int(fields[1]) > 0
    )


def matches(lines: list[Line]) -> bool:
    """A '#' line alone could be a comment, so the sections that follow it must fit as well."""
    sections = _sections(lines)
    if not sections or not any(line.text.lstrip().startswith("#") for line in sections[0]):
        return False
    if any(map(looks_like_atom, sections[0])):
        return False
    has_link = sections[0][0].text.lstrip().startswith("%")
    return has_link or any(_is_charge_line(section[0]) for section in sections[2:])


def read(lines: list[Line]) -> Geometry:
    route, *sections = _sections(lines)
    starts = [i for i, s in enumerate(sections) if _is_charge_line(s[0]) and filled(s[1:])]
    starts = [
        i
        for i in starts
        if len(sections[i][1].fields) in (1, 4, 5) and not _is_charge_line(sections[i][1])
    ]
    if not starts:
        raise InputError("The Gaussian input has no atoms after a charge and multiplicity line.")
    if len(starts) > 1:
        raise InputError(f"The Gaussian input holds {len(starts)} geometries. Keep one.")
    header, *rows = filled(sections[starts[0]])
    rows = [_without_flag(row) for row in rows]
    for section in sections[starts[0] + 1 : starts[0] + 3]:  # Variables, then constants.
        if split_variables(rows + filled(section))[0] == split_variables(rows)[0]:
            rows += filled(section)
    options = re.search(r"units?\s*[=(]\s*(\S+)", " ".join(line.text for line in route).lower())
    units = re.findall(r"[a-z]+", options[1]) if options else []
    if any(word.startswith("rad") for word in units):
        raise InputError("Angles in radians (Units=Rad) are not supported. Use degrees.")
    return replace(
        read_block(rows),
        unit="bohr" if {"au", "bohr"} & set(units) else "angstrom",
        charge=int(header.fields[0]),
        multiplicity=int(header.fields[1]),
    )


def _without_flag(row: Line) -> Line:
    """'C -1 x y z' marks a frozen atom, and 'C 0 x y z' a free one."""
    fields = row.fields
    flagged = len(fields) in (5, 6) and fields[1] in ("0", "-1") and fields[4].upper() not in "HML"
    return Line(row.number, " ".join([fields[0], *fields[2:5]])) if flagged else row
