"""The geometry block of an NWChem input, with the charge and spin stated elsewhere in it."""

import re
from collections.abc import Callable

from ...errors import quoted
from ..geometry import Geometry
from .jobs import one_system
from .skipped import doubts_about, is_harmless
from .statements import SPIN_STATES, Statements
from .symmetry import check_all_listed
from .text import ELSEWHERE, PERIODIC, Line, filled, is_whole
from .zmatrix import read_block

NAME = "NWChem input"
_IDLE = {"units", "print", "xyz", "noprint", "center", "nocenter", "autoz", "noautoz"}
_IDLE |= {"autosym", "noautosym", "ams", "geometry"}
_Z_MATRIX = ("zmatrix", "zmat", "zmt")
_INNER_BLOCKS = (*_Z_MATRIX, "zcoord", "grad", "field", "excite", "visualization")
_SPIN_COUNTS = ("mult", "multiplicity", "nopen")
# A spin may follow these on their line. After any other, 'triplet' may be the name of a file.
_BEFORE_SPIN = {"scf", "dft", "mcscf", "nwpw", "ccca", "rhf", "uhf", "rohf", "odft", "rodft", "xc"}
_BEFORE_SPIN |= {"direct", *_SPIN_COUNTS, *SPIN_STATES}
# Their charges and spins are those of excited states or of monomers, or are code.
_OF_OTHER_SYSTEMS = ("tddft", "rt_tddft", "bse", "bsse", "python")


def _directives(lines: list[Line]) -> list[Line]:
    """A semicolon ends one too, unless it is in quotes."""
    part = re.compile(r'(?:"[^"]*"|[^;])+')
    return filled(
        [Line(line.number, text) for line in lines for text in part.findall(line.content)]
    )


def matches(lines: list[Line]) -> bool:
    firsts = [line.keyword for line in _directives(lines) if "=" not in line.text]
    return "geometry" in firsts and bool({"end", "task"} & {*firsts[firsts.index("geometry") :]})


def read(lines: list[Line]) -> Geometry:
    lines = _directives(lines)
    geometries = [
        _read_geometry(line, _block(lines, index))
        for index, line in enumerate(lines)
        if line.keyword == "geometry"
    ]
    statements = Statements()
    for line in _outside(lines, lambda name: name in _OF_OTHER_SYSTEMS):
        _read_directive(line, statements)
    for line in _outside(lines, lambda name: name == "geometry" or is_harmless("nwchem", name)):
        statements.doubts += _doubts_about(line)
    return statements.apply(one_system(geometries))


def _read_geometry(opening: Line, inside: list[Line]) -> Geometry:
    statements = Statements()
    _read_options(opening, statements)
    geometry = read_block(_atom_rows(inside))
    for line in inside:
        if line.keyword == "symmetry":
            check_all_listed(line, _point_group(line), geometry, statements)
    return statements.apply(geometry)


def _doubts_about(line: Line) -> list[str]:
    first, *rest = line.content.lower().replace('"', "").split() or [""]
    if first == "task":
        return doubts_about("nwchem", first, [(word, "") for word in rest])
    if first == "set" and rest:
        return doubts_about("nwchem", first, [(rest[0], rest[-1])])
    if first in ("scf", "dft") and rest:  # A directive on its block's own line.
        first, *rest = rest
    entries = [(first, " ".join(rest))] if first[:1].isalpha() else []  # Not rows of numbers.
    return doubts_about("nwchem", "the input", entries)


def _block(lines: list[Line], start: int) -> list[Line]:
    """The lines between `lines[start]` and its own 'end'."""
    depth = 0
    for index in range(start + 1, len(lines)):
        first = lines[index].keyword
        if first in _INNER_BLOCKS:
            depth += 1
        elif first in ("end", "zend"):
            if depth == 0:
                return lines[start + 1 : index]
            depth -= 1
    raise lines[start].error("this block has no closing end: the file may be cut short.")


def _outside(lines: list[Line], is_skipped: Callable[[str], bool]) -> list[Line]:
    """The lines that are in no block whose name `is_skipped`."""
    kept = []
    index = 0
    while index < len(lines):
        if is_skipped(lines[index].keyword) and lines[index].words[-1] != "end":
            index += len(_block(lines, index)) + 1
        else:
            kept.append(lines[index])
        index += 1
    return kept


def _atom_rows(inside: list[Line]) -> list[Line]:
    rows = _outside(
        inside, lambda name: name == "zcoord"
    )  # That block only steers an optimisation.
    for line in rows:
        if line.keyword == "system":
            raise line.error(PERIODIC)
        if line.keyword == "load":
            raise line.error(ELSEWHERE)
    return [line for line in rows if line.keyword not in ("symmetry", "end", "zend", *_Z_MATRIX)]


def _point_group(line: Line) -> str:
    """From 'symmetry [group] c2v [print] [tol 0.01]', in any order."""
    rest = re.sub(r"\btol \S+|\b(group|print|noprint)\b", "", " ".join(line.words[1:]))
    return rest.strip(' "')


def _read_directive(line: Line, statements: Statements) -> None:
    words = [word.strip('"') for word in line.words]
    if words[:1] == ["set"]:  # Such as 'set scf:nopen integer 2'.
        words = [word for word in words[1:] if word not in ("integer", "real", "double")]
        if len(words) not in (2, 3) or words[-2] not in ("charge", *_SPIN_COUNTS):
            return
        if words[-2] != "charge":
            words = words[-2:]
    if not words:
        return
    first, *rest = words
    if first == "charge" and len(rest) == 1:
        statements.charge(line, rest[0])
    elif first == "uhf" and len(rest) == 1 and is_whole(rest[0]):  # The xtb block's count.
        statements.keyword(line, "unpaired", rest[0])
    elif first == "state" and rest and re.fullmatch(r"[1-9][abe]\S*", rest[0]):  # Such as 3B1.
        statements.multiplicity(line, rest[0][0])
    elif first in _BEFORE_SPIN:
        _read_spin(line, words, statements)


def _read_spin(line: Line, words: list[str], statements: Statements) -> None:
    for word, following in zip(words, [*words[1:], ""], strict=True):
        if word in SPIN_STATES:
            statements.multiplicity(line, SPIN_STATES.index(word) + 1)
        elif word in _SPIN_COUNTS:  # A minus sign only exchanges the two spins.
            statements.keyword(line, word, following.removeprefix("-"))


def _read_options(opening: Line, statements: Statements) -> None:
    words = opening.words
    for position, word in enumerate(words):
        if words[position - 1] == "units" or word in ("au", "bohr", "angstrom", "angstroms"):
            statements.unit(opening, "angstrom" if word == "an" else word)
        elif word not in _IDLE and words[position - 1] != "autosym" and position != 1:  # 1: a name.
            raise opening.error(f"the geometry option {quoted(word)} is not supported.")
    statements.usual_unit("angstrom")
