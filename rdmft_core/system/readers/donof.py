"""A DoNOF input: GAMESS's $DATA with a basis in place of the point group, and &INPRUN."""

from ..geometry import Geometry
from .atoms import cartesian
from .gamess import atom_rows, data_group, read_groups
from .gamess import matches as has_data_group
from .statements import Statements
from .text import Line

NAME = "DoNOF input"


def matches(lines: list[Line]) -> bool:
    is_donof = any(line.content.lower().startswith(("&inprun", "&nofinp")) for line in lines)
    return is_donof and has_data_group(lines)


def read(lines: list[Line]) -> Geometry:
    body = data_group(lines, NAME)
    statements = Statements()
    read_groups(lines, "&inprun", statements)
    names_a_basis = len(body[0].fields) < 4
    return statements.apply(cartesian(atom_rows(body[names_a_basis:])))
