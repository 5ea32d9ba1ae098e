"""PDB: the ATOM and HETATM records, in their fixed columns."""

import re

from ...errors import InputError, quoted
from ..geometry import Geometry
from .atoms import cartesian
from .hydrogens import short_of_hydrogen
from .labels import atom, is_label
from .skipped import doubts_about, ignored
from .statements import Statements
from .text import Line

NAME = "PDB"


def _records(lines: list[Line], *kinds: str) -> list[Line]:
    return [line for line in lines if line.text[:6].upper().rstrip() in kinds]


def matches(lines: list[Line]) -> bool:
    return any(
        re.match(r"\s*(ATOM\s+|HETATM\s*)[0-9]+\s+\w+.*\.\d", line.text.upper()) for line in lines
    )


def read(lines: list[Line]) -> Geometry:
    if len(models := _records(lines, "MODEL")) > 1:
        raise InputError(f"The file holds {len(models)} models (frames). Keep one.")
    statements = Statements()
    atoms = [line for line in lines if line.text.upper().lstrip().startswith(("ATOM", "HETATM"))]
    if any(
        atoms[0].number < end.number < atoms[-1].number for end in _records(lines, "END", "ENDMDL")
    ):
        raise InputError("The file holds several frames. Keep one.")
    for line in atoms:
        if line.text[34:51:8] != "...":
            raise line.error("a PDB record must have x, y and z in columns 31 to 54.")
        if (
            line.text[16] not in " " + atoms[0].text[16]
            or 0 < line.real(line.text[54:60].strip() or "1") < 1
        ):
            raise line.error("this atom has alternative places. Keep one, with occupancy 1.")
    rows = [
        (line, [_element(line), *(line.text[at : at + 8].strip() for at in (30, 38, 46))])
        for line in atoms
    ]
    geometry = cartesian(rows)
    if charged := [line for line in atoms if line.text[78:80].strip()]:
        statements.charge(charged[0], sum(map(_charge, charged)))
    has_water = any(line.text[17:20].upper() in ("HOH", "WAT") for line in atoms)
    lacks_all = "H" not in geometry.symbols and {"C", "N", "O"} & set(geometry.symbols)
    if lacks_all and (has_water or _records(lines, "SEQRES")):
        raise InputError("This PDB file lists no hydrogens. Add them first.")
    _doubt_hydrogens(
        [line for line, row in rows if atom(line, row[0]).symbol], geometry, statements
    )
    if any(line.text.split()[1:4] != ["1.000"] * 3 for line in _records(lines, "CRYST1")):
        statements.doubts.append(ignored("The crystal's cell, 'CRYST1',"))
    for line in lines:
        if line.keyword:
            statements.doubts += doubts_about("pdb", line.keyword[:6])
    statements.usual_unit("angstrom")
    return statements.apply(geometry)


def _doubt_hydrogens(atoms: list[Line], geometry: Geometry, statements: Statements) -> None:
    """A PDB file often has none, or only the polar ones. An atom's own charge explains one."""
    short = [
        index for index in short_of_hydrogen(geometry) if not atoms[index].text[78:80].strip(" 0")
    ]
    if not short:
        return
    where = f"{geometry.symbols[short[0]]} on line {atoms[short[0]].number}"
    if len(short) > 1:
        where = f"{len(short)} atoms, the first being {where}"
    statements.doubts.append(
        f"Hydrogens seem to be missing from {where}: a PDB file often leaves them out. "
        "Add them, unless this is a radical or an ion."
    )


def _element(line: Line) -> str:
    """From its own columns, or else from a name that is aligned so as to leave no doubt."""
    if symbol := line.text[76:78].strip():
        return symbol
    name = line.text[12:16]
    letters = name.strip("0123456789 ")
    residue = line.text[17:20].strip()
    if len(letters) == 1 or (len(letters) == 2 and letters.istitle()):
        return letters
    # Aligned as one letter. But outside a polymer 'NA' may be sodium, and 'CL' is seldom carbon.
    in_polymer = residue not in (letters, "", "MOL", "UNK", "UNL", "LIG") and letters not in (
        "CL",
        "BR",
    )
    if name[0] in " 0123456789" and letters and (in_polymer or not is_label(letters)):
        return letters[0]
    raise line.error(
        f"the name {quoted(name.strip())} leaves the element open. Give it in columns 77 and 78."
    )


def _charge(line: Line) -> int:
    """Written as '2-'."""
    text = line.text[78:80].strip()
    if not re.fullmatch(r"[0-9][+-]|[+-][0-9]?|0", text):
        raise line.error(f"the charge {quoted(text)} is not understood.")
    return int(text.strip("+-") or 1) * (-1 if "-" in text else 1)
