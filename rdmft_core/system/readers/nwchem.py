"""The geometry block of an NWChem input, with the charge and spin stated elsewhere in it."""

from itertools import takewhile

from ...errors import quoted
from ..geometry import Geometry
from .statements import SPIN_STATES, Statements
from .text import Line, block_after, filled, only_one
from .zmatrix import read_block

NAME = "NWChem input"
_WITH_SPIN = ("scf", "dft", "mcscf")
_IDLE = {"units", "print", "xyz", "noprint", "center", "nocenter", "autoz", "noautoz"}
_IDLE |= {"autosym", "noautosym", "ams", "geometry"}


def _directives(lines: list[Line]) -> list[Line]:
    """A semicolon ends one too."""
    return filled([Line(line.number, part) for line in lines for part in line.content.split(";")])


def matches(lines: list[Line]) -> bool:
    firsts = [line.words[:1] for line in _directives(lines) if "=" not in line.text]
    return ["geometry"] in firsts and ["end"] in firsts[firsts.index(["geometry"]) :]


def read(lines: list[Line]) -> Geometry:
    lines, statements = _directives(lines), Statements()
    opening = only_one([line for line in lines if line.words[:1] == ["geometry"]], NAME)
    _read_options(opening, statements)
    inside = block_after(opening, lines, "end")
    # What follows 'zcoord' only steers an optimisation.
    rows = list(filter(_holds_atoms, takewhile(lambda line: line.words != ["zcoord"], inside)))
    if any(line.words[0] in ("zmatrix", "zmat", "zmt") for line in inside if line.words):
        after = lines.index(opening) + len(inside) + 2
        rows += filter(_holds_atoms, block_after(opening, [opening, *lines[after:]], "end"))
    block = ""
    for line in lines:
        words = line.words
        # An 'end' may close only an inner block, so each lasts until the next begins.
        if words and words[0] in (
            *_WITH_SPIN,
            "tddft",
            "tce",
            "geometry",
            "basis",
            "task",
            "title",
        ):
            block = words[0]
        if words[:1] == ["bq"] and len(words) < 4:
            statements.in_vacuum("bq")
        if len(words) == 2 and words[0] == "charge":
            statements.charge(line, words[1])
        if block in _WITH_SPIN:
            _read_spin(line, statements)
    return statements.apply(read_block(rows))


def _read_spin(line: Line, statements: Statements) -> None:
    for word, following in zip(line.words, [*line.words[1:], ""], strict=False):
        if word in SPIN_STATES:
            statements.multiplicity(line, SPIN_STATES.index(word) + 1)
        elif word in ("mult", "multiplicity", "nopen"):
            statements.keyword(line, word, following)
        elif word == "state" and following[:1].isdigit():  # Such as 3B1.
            statements.multiplicity(line, following[0])


def _read_options(opening: Line, statements: Statements) -> None:
    words = opening.words
    for position, word in enumerate(words):
        if words[position - 1] == "units" or word in ("au", "bohr", "angstrom", "angstroms"):
            statements.unit(opening, "angstrom" if word == "an" else word)
        elif word not in _IDLE and words[position - 1] != "autosym" and position != 1:  # 1: a name.
            raise opening.error(f"the geometry option {quoted(word)} is not supported.")
    statements.usual_unit("angstrom")


def _holds_atoms(line: Line) -> bool:
    first, *rest = line.words or [""]
    if first == "symmetry" and "c1" not in rest:
        raise line.error("only the symmetry-unique atoms may be listed. Give all atoms, in C1.")
    if first == "system":
        raise line.error("this is a periodic system, and only molecules are supported.")
    if first == "load":
        raise line.error("the geometry is in another file. Give that file instead.")
    return first not in ("symmetry", "zmatrix", "zmat", "zmt")
