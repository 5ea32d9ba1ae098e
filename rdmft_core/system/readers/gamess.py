"""The geometry of a GAMESS input: the $DATA group, with charge and units from $CONTRL."""

import re
from dataclasses import replace
from itertools import takewhile

from ..geometry import Geometry
from .atoms import cartesian
from .text import Line, filled, is_number
from .zmatrix import read_block


def _opens_data(line: Line) -> bool:
    return line.content.lower() == "$data"


def matches(lines: list[Line]) -> bool:
    return any(map(_opens_data, lines))


def read(lines: list[Line]) -> Geometry:
    opening = next(filter(_opens_data, lines))
    group = list(takewhile(lambda line: line.content.lower() != "$end", lines[opening.number :]))
    if len(group) == len(lines) - opening.number:
        raise opening.error("the $DATA group has no $END: the file may be cut short.")
    body = filled(group[1:])  # After the title.
    if len(body) < 2:
        raise opening.error("$DATA needs a title, a point group and atoms.")
    text = " ".join(line.content for line in lines).lower()
    control = text.partition("$contrl")[2].partition("$end")[0]
    options = dict(re.findall(r"(\w{1,8}) ?= ?([\w+-]+)", control))
    layout = options.get("coord", "unique")
    if layout == "zmt":
        geometry = read_block(body[1:])
    elif layout not in ("unique", "cart", "prinaxis"):
        raise opening.error("only COORD=UNIQUE, CART, PRINAXIS and ZMT are supported.")
    elif body[0].content.lower() != "c1" and layout != "cart":
        raise body[0].error("only the symmetry-unique atoms are listed. Give all atoms, in C1.")
    else:  # Rows 'name nuclear-charge x y z', perhaps with basis functions between them.
        atoms = [row for row in body[1:] if len(row.fields) > 3 and not is_number(row.fields[0])]
        geometry = cartesian([(row, row.fields[1:]) for row in atoms])
    return replace(
        geometry,
        unit="bohr" if options.get("units") == "bohr" else "angstrom",
        charge=opening.whole(options.get("icharg", "0")),
        multiplicity=opening.whole(options.get("mult", "1")),
    )
