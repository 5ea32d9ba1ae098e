"""The geometry of a Gaussian input: route, title, charge and multiplicity, atoms, variables."""

import re
from itertools import groupby

from ...errors import InputError
from ..geometry import Geometry
from .atoms import looks_like_atom
from .jobs import NO_ATOMS, one_system, split_jobs
from .labels import is_label
from .skipped import doubts_about
from .statements import Statements
from .text import Line, filled, is_whole
from .zmatrix import read_block, split_variables

NAME = "Gaussian input"
_LAYERS = ("H", "M", "L")
# A keyword and its options: 'scf=tight', 'freq(raman)', 'opt=(ts,calcfc)', or the basis '6-31g(d)'.
_KEYWORD = re.compile(
    r"([^\s,;/=()]+)(?:\s*=?\s*\(((?:[^()]|\([^()]*\))*)\)z?|\s*=\s*([^\s,;/]+))?"
)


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
    return paired and all(map(is_whole, words)) and int(words[1]) > 0 and all(map(int, words[1::2]))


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
    jobs = filter(None, map(_sections, split_jobs(lines, "--link1--")))
    found = [geometry for route, *sections in jobs for geometry in _read_job(route, sections)]
    return one_system(found, "Gaussian's must follow a line of charge and multiplicity.")


def _read_job(route: list[Line], sections: list[list[Line]]) -> list[Geometry]:
    starts = [
        index
        for index, section in enumerate(sections)
        if _is_charge_line(section[0]) and any(map(_starts_atoms, filled(section[1:2])))
    ]
    starts = [index for index in starts if index] or starts  # The first section is the title.
    starts[1:] = [index for index in starts[1:] if is_label(sections[index][1].fields[0])]
    statements = _read_route(route)
    if not starts:  # The atoms come from a checkpoint, but the job may state its own charge.
        lone = [rows[0] for rows in sections[:2] if len(rows) == 1]
        statements.take(list(filter(_is_charge_line, lone)))
    molecules = [_read_molecule(sections[start : start + 3]) for start in starts]
    return [statements.apply(molecule) for molecule in molecules or [NO_ATOMS]]


def _read_molecule(sections: list[list[Line]]) -> Geometry:
    statements = Statements()
    header, *rows = filled(sections[0])
    statements.charge(header, header.words[0])
    statements.multiplicity(header, header.words[1])
    rows = [_plain_row(row) for row in rows]
    for section in sections[1:]:  # Variables, then constants.
        if split_variables(rows + filled(section))[0] == split_variables(rows)[0]:
            rows += filled(section)
    return statements.apply(read_block(rows))


def _starts_atoms(row: Line) -> bool:
    """Later sections, for constraints or a basis, can start with whole numbers too."""
    label, *rest = row.fields
    return label[0].isalpha() or (label.isdigit() and len(rest) not in (1, 2))


def _read_route(route: list[Line]) -> Statements:
    statements = Statements()
    kept = [line for line in route if not line.text.lstrip().startswith("%")]
    text = " ".join(word for line in kept for word in line.text.lower().partition("!")[0].split())
    for options in re.findall(r"\bunits?\s*=?\s*(\([^)]*\)|\w+)", text):
        for word in re.findall(r"[a-z]+", options):
            if word.startswith("rad"):
                raise InputError("Angles in radians (Units=Rad) are not supported. Use degrees.")
            if not word.startswith("deg"):
                statements.unit(kept[0], "angstrom" if word.startswith("ang") else word)
    statements.usual_unit("angstrom")
    if re.search(r"\bmassage\b", text):
        raise InputError("Gaussian's Massage changes the nuclei, and is not supported.")
    for line in route:
        if line.content.startswith("%"):
            statements.doubts += doubts_about("gaussian", "%" + Line(0, line.content[1:]).keyword)
    for name, listed, single in _KEYWORD.findall(re.sub(r"#\s*([pnt]\b)?", " ", text)):
        options = re.findall(r"([^\s,=]+)(?:\s*=\s*([^\s,]+))?", listed or single)
        statements.doubts += doubts_about("gaussian", name, options)
    return statements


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
