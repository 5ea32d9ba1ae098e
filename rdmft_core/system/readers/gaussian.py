"""The geometry of a Gaussian input: route, title, charge and multiplicity, atoms, variables."""

import re
from itertools import groupby

from ...errors import InputError
from ..geometry import Geometry
from .atoms import looks_like_atom
from .labels import is_label
from .statements import Statements
from .text import Line, filled, is_whole
from .zmatrix import read_block, split_variables

NAME = "Gaussian input"
_LAYERS = ("H", "M", "L")


def _sections(lines: list[Line]) -> list[list[Line]]:
    kept = [line for line in lines if not line.text.lstrip().startswith("!")]
    sections = [
        list(part) for blank, part in groupby(kept, lambda line: not line.text) if not blank
    ]
    if len(sections) > 1 and all(line.text.lstrip().startswith("%") for line in sections[0]):
        sections[:2] = [sections[0] + sections[1]]
    return sections


def _is_charge_line(line: Line) -> bool:
    """The whole molecule's pair, then perhaps one for each fragment."""
    words = line.words
    paired = len(words) >= 2 and len(words) % 2 == 0
    return paired and all(map(is_whole, words)) and int(words[1]) > 0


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
    statements = Statements()
    _read_route(route, statements)
    starts = [
        index
        for index, section in enumerate(sections)
        if _is_charge_line(section[0]) and any(map(_starts_atoms, filled(section[1:2])))
    ]
    if not starts:
        raise InputError("The Gaussian input has no atoms after a charge and multiplicity line.")
    starts = [index for index in starts if index] or starts  # The first section is the title.
    starts[1:] = [index for index in starts[1:] if is_label(sections[index][1].fields[0])]
    if len(starts) > 1:
        raise InputError(f"The Gaussian input holds {len(starts)} geometries. Keep one.")
    header, *rows = filled(sections[starts[0]])
    statements.charge(header, header.words[0])
    statements.multiplicity(header, header.words[1])
    rows = [_plain_row(row) for row in rows]
    for section in sections[starts[0] + 1 : starts[0] + 3]:  # Variables, then constants.
        if split_variables(rows + filled(section))[0] == split_variables(rows)[0]:
            rows += filled(section)
    return statements.apply(read_block(rows))


def _starts_atoms(row: Line) -> bool:
    """Later sections, for constraints or a basis, can start with whole numbers too."""
    label, *rest = row.fields
    return label[0].isalpha() or (label.isdigit() and len(rest) not in (1, 2))


def _read_route(route: list[Line], statements: Statements) -> None:
    kept = [line for line in route if not line.text.lstrip().startswith("%")]
    text = " ".join(line.text.partition("!")[0] for line in kept).lower()
    for options in re.findall(r"\bunits?\s*=?\s*(\([^)]*\)|\w+)", text):
        for word in re.findall(r"[a-z]+", options):
            if word.startswith("rad"):
                raise InputError("Angles in radians (Units=Rad) are not supported. Use degrees.")
            if not word.startswith("deg"):
                statements.unit(kept[0], "angstrom" if word.startswith("ang") else word)
    statements.usual_unit("angstrom")
    if re.search(r"\bmassage\b", text):
        raise InputError("Gaussian's Massage changes the nuclei, and is not supported.")
    if surroundings := re.search(r"(?<![\w=(,])(charge|field|scrf)\b", text):
        statements.in_vacuum(surroundings[1])


def _plain_row(row: Line) -> Line:
    """Without the force field's type, the freeze code and the high layer's mark."""
    label, *rest = row.fields
    typed = re.fullmatch(
        r"([^-(]+)-(?!bq|gh)(?:[a-z][\w*]*|(?=-))(?:-[+-]?[0-9.]+)?(\(.*\))?", label, re.IGNORECASE
    )
    if typed:
        label = typed[1] + (typed[2] or "")
    if len(rest) > 3 and re.fullmatch(r"0|-[0-9]+", rest[0]) and rest[3].upper() not in _LAYERS:
        if "." in rest[2] and re.fullmatch(r"[1-9]", rest[3]) and len(rest) == 4:
            raise row.error("cannot tell a freeze code from x, or z from a fragment's number.")
        rest = rest[1:]
    in_z_matrix = (
        len(rest) > 3 and rest[0].isdigit() and rest[2].isdigit() and "0" not in rest[:3:2]
    )
    if len(rest) > 3 and rest[3].upper() in _LAYERS and not in_z_matrix:
        if rest[3].upper() != "H":
            raise row.error("ONIOM layers are not supported. Give the atoms to calculate alone.")
        rest = rest[:3] + rest[4:]
    return Line(row.number, " ".join([label, *rest])) if typed or rest != row.fields[1:] else row
