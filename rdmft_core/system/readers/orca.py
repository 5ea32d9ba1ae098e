"""The geometry of an ORCA input: the block between '* xyz charge multiplicity' and '*'."""

import re
from dataclasses import replace

from ...errors import InputError
from ..geometry import Geometry
from .text import Line, filled
from .zmatrix import from_internal, read_block

_OPENING = re.compile(r"\*\s*(xyz|int|internal|gzmt)(file)?\s+(\S+)\s+(\S+)")


def matches(lines: list[Line]) -> bool:
    return any(_OPENING.match(line.content.lower()) for line in lines)


def read(lines: list[Line]) -> Geometry:
    openings = [(line, m) for line in lines if (m := _OPENING.match(line.content.lower()))]
    if len(openings) > 1:
        raise InputError(f"The ORCA input holds {len(openings)} geometries. Keep one.")
    line, match = openings[0]
    if match[2]:
        raise line.error("the geometry is in another file. Give that file instead.")
    rows = []
    for row in filled(lines[line.number :]):
        rows += filled([Line(row.number, row.content.removesuffix("*"))])
        if row.content.endswith("*"):
            break
    else:
        raise line.error("the geometry block has no closing '*': the file may be cut short.")
    if match[1].startswith("int"):
        geometry = from_internal(
            [(row, _interleaved(row, index)) for index, row in enumerate(rows)]
        )
    else:
        geometry = read_block(rows)
    text = "\n".join(line.text.partition("#")[0] for line in lines).lower()
    in_bohr = re.search(r"^[ \t]*!.*\bbohrs\b|\bunits\s+bohrs?\b", text, re.MULTILINE)
    return replace(
        geometry,
        unit="bohr" if in_bohr else "angstrom",
        charge=line.whole(match[3]),
        multiplicity=line.whole(match[4]),
    )


def _interleaved(row: Line, index: int) -> list[str]:
    """ORCA lists the three atoms, then the three values."""
    if len(row.fields) != 7:
        raise row.error("expected an element, three atom numbers, a distance and two angles.")
    return [row.fields[column] for column in (0, 1, 4, 2, 5, 3, 6)][: 1 + 2 * index]
