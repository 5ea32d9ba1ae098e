"""XYZ: a count, a title and the atoms. Extended XYZ says more in the title."""

import re
from dataclasses import replace

from ...errors import InputError
from ..geometry import Geometry, check_atom_count
from .atoms import cartesian, cartesian_lines, looks_like_atom
from .directives import Directives
from .text import Line, filled, is_whole


def _is_count(line: Line) -> bool:
    return len(line.fields) == 1 and is_whole(line.fields[0])


def matches(lines: list[Line]) -> bool:
    return any(map(_is_count, filled(lines)[:1]))


def read(lines: list[Line]) -> Geometry:
    header = filled(lines)[0]
    count, rest = int(header.fields[0]), lines[header.number :]
    directives = Directives()
    title = Line(header.number, "")
    if rest and not looks_like_atom(rest[0]):
        title, rest = rest[0], rest[1:]
    rows = directives.take(filled(rest))
    if not title.text and len(rows) == count + 1 and not looks_like_atom(rows[0]):
        title = rows.pop(0)
    directives.read_title(title)

    if frames := sum(map(_is_count, rows)):
        raise InputError(f"The file holds {frames + 1} frames. Keep the one to calculate.")
    check_atom_count(len(rows))
    if len(rows) != count:
        raise header.error(f"the atom count is {count}, but {len(rows)} lines of atoms follow.")
    columns = _columns(title)
    if columns is None:
        return directives.apply(cartesian_lines(rows))
    picked = [(row, [row.fields[c] for c in columns if c < len(row.fields)]) for row in rows]
    geometry = directives.apply(cartesian(picked))
    return replace(geometry, unit=geometry.unit or "angstrom")  # As the format defines.


def _columns(title: Line) -> list[int] | None:
    """The positions of element, x, y and z according to extended XYZ's Properties."""
    properties = re.search(r'properties\s*=\s*"?([\w:]+)', title.text.lower())
    if not properties:
        return None
    words, starts, column = properties[1].split(":"), {}, 0
    for name, width in zip(words[::3], words[2::3], strict=False):
        starts[name] = column
        column += title.whole(width)
    species = starts.get("species", starts.get("z"))
    if species is None or "pos" not in starts:
        raise title.error("Properties must list 'species' and 'pos'.")
    return [species, *range(starts["pos"], starts["pos"] + 3)]
