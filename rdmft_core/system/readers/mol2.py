"""Tripos MOL2."""

from collections import Counter

from ...errors import InputError, quoted
from ..geometry import Geometry
from .atoms import cartesian
from .statements import Statements
from .text import Line, filled, only_one

NAME = "MOL2"
_NEIGHBOURS = {"c.3": 4, "c.2": 3, "c.ar": 3, "c.1": 2, "c.cat": 3, "o.3": 2, "s.3": 2}
_NEIGHBOURS |= {"n.4": 4, "n.3": 3, "n.am": 3, "n.pl3": 3, "n.2": 2}


def _section(lines: list[Line], name: str) -> list[Line]:
    heads = [line for line in lines if line.content.upper() == f"@<TRIPOS>{name}"]
    rest = lines[only_one(heads, "MOL2 file").number :] if heads else []
    ends = (index for index, line in enumerate(rest) if line.content.startswith("@<"))
    return rest[: next(ends, len(rest))]


def matches(lines: list[Line]) -> bool:
    return any(line.content.upper().startswith("@<TRIPOS>") for line in lines)


def read(lines: list[Line]) -> Geometry:
    header, statements = _section(lines, "MOLECULE"), Statements()
    atoms = [(line, line.content.split()) for line in filled(_section(lines, "ATOM"))]
    if len(header) < 2 or not header[1].fields:
        raise InputError("The MOL2 file has no @<TRIPOS>MOLECULE section with the atom count.")
    if (count := header[1].whole(header[1].fields[0])) != len(atoms):
        raise header[1].error(f"the atom count is {count}, but {len(atoms)} lines of atoms follow.")
    if _section(lines, "CRYSIN"):
        raise InputError("This is a periodic system, and only molecules are supported.")
    for line, fields in atoms:
        if len(fields) < 6:
            raise line.error("expected a number, a name, x, y, z and an atom type.")
    geometry = cartesian(
        [(line, [_element(line, fields[5]), *fields[2:5]]) for line, fields in atoms]
    )
    formal = [line for line in _section(lines, "UNITY_ATOM_ATTR") if line.words[:1] == ["charge"]]
    if formal:
        statements.charge(formal[0], sum(line.whole(line.words[-1]) for line in formal))
    statements.partial_charges(header[1], sum(line.real(f[8]) for line, f in atoms if len(f) > 8))
    statements.usual_unit("angstrom")
    geometry = statements.apply(geometry)

    bonds = Counter(end for line in filled(_section(lines, "BOND")) for end in line.fields[1:3])
    missing = [
        line
        for line, fields in atoms
        for _ in range(_NEIGHBOURS.get(fields[5].lower(), 0) - bonds[fields[0]])
    ]
    explained = abs(geometry.charge.value) if geometry.charge else 0
    if len(missing) > explained and (bonds or "H" not in geometry.symbols):
        raise missing[0].error(
            "this atom has too few bonds: its hydrogens seem to be implicit. "
            "Export the molecule with explicit hydrogens."
        )
    return geometry


def _element(line: Line, kind: str) -> str:
    """From a SYBYL type. In a force field's types, 'ca' is carbon and 'ho' hydrogen."""
    symbol, dot, _ = kind.partition(".")
    if symbol.lower() in ("du", "lp"):
        return "X"
    if symbol.isalpha() and (
        dot or len(symbol) == 1 or symbol.istitle() or symbol.lower() in ("cl", "br")
    ):
        return symbol
    raise line.error(f"the atom type {quoted(kind)} is not SYBYL's, so its element is in doubt.")
