"""The geometry of an ORCA input: between '* xyz charge multiplicity' and '*', or in %coords."""

import re

from ...errors import InputError, quoted
from ..geometry import Geometry, check_atom_count
from .jobs import NO_ATOMS, one_system, split_jobs
from .labels import atom
from .skipped import Entry, doubts_about, ignored
from .statements import Statements
from .text import Line, filled, only_one, sections
from .zmatrix import from_internal, read_block

NAME = "ORCA input"
_OPENING = re.compile(
    r"\*\s*(xyz|int|internal|gzmt|pdb)(file)?\s+(\S+)\s+(\S+)(.*)|%\s*coords\b", re.IGNORECASE
)
# A block's keyword, and its value: one word, or a list of numbers.
_ENTRY = re.compile(r"(?<![\w.])([a-z]\w*)[\s=]*([a-z][^\s;]*|[-+.,0-9e\s]*(?![a-z]))?")
_PARAMETERS = "ORCA's parameters, as in pardef or {r}, are not supported. Write out their values."


def matches(lines: list[Line]) -> bool:
    return any(_OPENING.match(line.content) for line in lines)


def read(lines: list[Line]) -> Geometry:
    return one_system([_read_job(job) for job in split_jobs(lines, "$new_job")])


def _read_job(lines: list[Line]) -> Geometry:
    statements = Statements()
    for line in lines:
        if line.text.lstrip().startswith("!"):
            _read_keywords(line, statements)
    kind = "xyz"
    rows: list[Line] = []
    if openings := [line for line in lines if _OPENING.match(line.content)]:
        only_one(openings, NAME)
    unquoted = [Line(line.number, re.sub(r'"[^"]*"', '""', line.text)) for line in lines]
    for name, inside in sections(unquoted, r"%\s*\w*|^\*(?=\s*[a-z]{3})"):
        if name == "*":
            kind, rows = _starred(inside, statements)
        elif name == "%coords":
            kind, rows = _coords_block(inside, statements)
        elif name:
            _read_block(name, inside, statements)
        else:
            statements.doubts += [ignored(quoted(line.content)) for line in inside]
    statements.usual_unit("angstrom")
    if any("{" in row.text for row in rows):
        raise InputError(_PARAMETERS)
    # '$' after a coordinate freezes it.
    rows = [Line(row.number, row.content.replace("$", " ")) for row in rows]
    if not rows:
        return statements.apply(NO_ATOMS)
    rows = _with_ghost_fragments(rows, lines)
    if kind.startswith("int"):
        internal = [(row, _interleaved(row, index)) for index, row in enumerate(rows)]
        return statements.apply(from_internal(internal))
    return statements.apply(read_block(rows))


def _read_keywords(line: Line, statements: Statements) -> None:
    """Those of a '!' line, on which a second '#' ends a comment."""
    words = re.sub(r"#[^#]*#?|!", " ", line.text.lower()).split()
    statements.doubts += doubts_about("orca", "!", [(word, "") for word in words])
    for word in words:
        if word in ("bohr", "bohrs", "angs"):
            statements.unit(line, word)


def _read_block(name: str, inside: list[Line], statements: Statements) -> None:
    entries: list[Entry] = []
    for line in inside:
        # Lists in braces and 'end' become ';', so that the next word is not taken for a value.
        text = re.sub(r"\{[^{}]*\}|\[[^][]*\]|\bend\b", ";", line.content.lower())
        entries += _ENTRY.findall(text)
        spins = re.search(r"\bmult\s+([0-9]+(?:\s*,\s*[0-9]+)*)", text)  # CASSCF has its own.
        if spins and "1" not in (listed := re.findall("[0-9]+", spins[1])):
            statements.multiplicity(line, listed[0])
    statements.doubts += doubts_about("orca", name, entries)


def _starred(inside: list[Line], statements: Statements) -> tuple[str, list[Line]]:
    opening = inside[0]
    match = _OPENING.match("*" + opening.content)
    if not match:
        raise opening.error("expected '* xyz', a charge and a multiplicity.")
    statements.charge(opening, match[3])
    statements.multiplicity(opening, match[4].rstrip("*"))
    rows: list[Line] = []
    if match[2]:  # The atoms are in another file.
        return match[1], rows
    for row in filled([Line(opening.number, match[5]), *inside[1:]]):
        if row.words != ["end"]:
            rows += filled([Line(row.number, row.content.removesuffix("*"))])
        if row.words == ["end"] or row.content.endswith("*"):
            check_atom_count(len(rows))
            loose = [line for line in inside if line.number > row.number]
            statements.doubts += [ignored(quoted(line.content)) for line in loose]
            return match[1].lower(), rows
    raise opening.error("the geometry block has no closing '*': the file may be cut short.")


def _coords_block(inside: list[Line], statements: Statements) -> tuple[str, list[Line]]:
    if any(line.keyword == "pardef" for line in inside):
        raise InputError(_PARAMETERS)
    parts = sections(inside, r"\b(?:coords|end)\b")
    if [name for name, _ in parts] != ["", "coords", "end", "end"]:
        raise InputError(
            "%coords needs its atoms between 'coords' and 'end', and an 'end' of its own."
        )
    (_, before), (_, rows), (_, after), _ = parts
    kind = "xyz"
    for line in before + after:
        options = line.text.lower()
        if typed := re.search(r"ctyp[\s=]+(\w+)", options):
            kind = typed[1]
            options = options.replace(typed[0], "")
        statements.pairs(Line(line.number, options), "%coords")
    check_atom_count(len(rows))
    return kind, rows


def _with_ghost_fragments(rows: list[Line], lines: list[Line]) -> list[Line]:
    """Mark the atoms that GhostFrags names."""
    ghosts: set[int] = set()
    for line in lines:
        if "ghostfrags" in line.content.lower():
            listed = re.search(r"ghostfrags\s*\{([0-9\s:]*)\}", line.content.lower())
            if not listed:
                raise line.error("write GhostFrags on one line, as in 'GhostFrags {2 3} end'.")
            for first, last in re.findall(r"([0-9]{1,3})(?:\s*:\s*([0-9]{1,3}))?", listed[1]):
                ghosts.update(range(int(first), int(last or first) + 1))
    if not ghosts:
        return rows
    fragments = [atom(row, row.fields[0]).fragment for row in rows]
    if None in fragments:
        raise rows[0].error("GhostFrags needs each atom's fragment in its label, as in 'O(2)'.")
    return [
        Line(row.number, "@" + " ".join(row.fields)) if fragment in ghosts else row
        for row, fragment in zip(rows, fragments, strict=True)
    ]


def _interleaved(row: Line, index: int) -> list[str]:
    """ORCA lists the three atoms, then the three values."""
    if len(row.fields) != 7:
        raise row.error("expected an element, three atom numbers, a distance and two angles.")
    return [row.fields[column] for column in (0, 1, 4, 2, 5, 3, 6)][: 1 + 2 * index]
