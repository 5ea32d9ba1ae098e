"""Tripos MOL2."""

from ...errors import InputError, quoted
from ..geometry import Geometry
from .atoms import cartesian
from .labels import atom
from .skipped import doubts_about
from .statements import Statements
from .sybyl import ION_TYPES, TypedAtom, formal_charges, has_open_metal
from .text import Line, filled, only_one, sections

NAME = "MOL2"


def _section(lines: list[Line], name: str) -> list[Line]:
    heads = [line for line in lines if line.content.upper() == f"@<TRIPOS>{name}"]
    rest = lines[only_one(heads, "MOL2 file").number :] if heads else []
    ends = (index for index, line in enumerate(rest) if line.content.startswith("@<"))
    return rest[: next(ends, len(rest))]


def matches(lines: list[Line]) -> bool:
    return any(line.content.upper().startswith("@<TRIPOS>") for line in lines)


def read(lines: list[Line]) -> Geometry:
    header = _section(lines, "MOLECULE")
    statements = Statements()
    atoms = [(line, line.content.split()) for line in filled(_section(lines, "ATOM"))]
    if len(header) < 2 or not header[1].fields:
        raise InputError("The MOL2 file has no @<TRIPOS>MOLECULE section with the atom count.")
    if (count := header[1].whole(header[1].fields[0])) != len(atoms):
        raise header[1].error(f"the atom count is {count}, but {len(atoms)} lines of atoms follow.")
    if _section(lines, "CRYSIN"):
        raise InputError("This is a periodic system, and only molecules are supported.")
    for name, _ in sections(lines, r"^@<\w+>\w+")[1:]:
        statements.doubts += doubts_about("mol2", name)
    for line, fields in atoms:
        if len(fields) < 6:
            raise line.error("expected a number, a name, x, y, z and an atom type.")
    geometry = cartesian(
        [(line, [_element(line, fields[5]), *fields[2:5]]) for line, fields in atoms]
    )
    formal = [line for line in _section(lines, "UNITY_ATOM_ATTR") if line.words[:1] == ["charge"]]
    if formal:
        statements.charge(formal[0], sum(line.whole(line.words[-1]) for line in formal))
    partial = [line.real(fields[8]) for line, fields in atoms if len(fields) > 8]
    statements.partial_charges(header[1], sum(partial))
    statements.usual_unit("angstrom")
    stated = statements.apply(geometry).charge
    total = stated.value if stated else None
    if total is None and any(partial) and abs(sum(partial)) <= 0.05:
        total = 0
    _read_types(_typed_atoms(atoms, filled(_section(lines, "BOND"))), total, statements)
    return statements.apply(geometry)


def _typed_atoms(rows: list[tuple[Line, list[str]]], bonds: list[Line]) -> list[TypedAtom]:
    """Without dummy atoms and lone pairs."""
    atoms = {
        fields[0]: TypedAtom(line, symbol, fields[5].lower())
        for line, fields in rows
        if (symbol := atom(line, _element(line, fields[5])).symbol)
    }
    for line in bonds:
        first, second, kind = [*line.fields[1:4], "", "", ""][:3]
        if first in atoms and second in atoms and kind.lower() != "nc":  # 'nc': not connected.
            atoms[first].bonds[atoms[second]] = kind.lower()
            atoms[second].bonds[atoms[first]] = kind.lower()
    return list(atoms.values())


def _read_types(atoms: list[TypedAtom], stated: int | None, statements: Statements) -> None:
    """Check the hydrogens, and take the charge from the types unless the file has `stated` one."""
    has_hydrogen = any(atom.symbol == "H" for atom in atoms)
    if has_hydrogen and not any(atom.bonds for atom in atoms):
        if stated is None and any(atom.kind in ION_TYPES for atom in atoms):
            _doubt_charge("the file lists no bonds", statements)
        return
    charges = formal_charges(atoms)
    typed = sum(charges.values())
    short = [
        atom
        for atom in atoms
        for _ in range(atom.shortfall)
        if len(atom.bonds) > 1 or atom not in charges or charges[atom] > 0
    ]
    if has_hydrogen and len(short) == typed and all(atom.is_terminal_oxygen for atom in short):
        short, typed = [], 0  # A zwitterion, whose anions have the types of neutral atoms.
    explained = 0 if stated is None else max(abs(stated), abs(stated - typed))
    if len(short) > explained or (short and not stated and not has_hydrogen):
        raise short[0].line.error(
            "this atom has too few bonds: its hydrogens seem to be implicit. "
            "Export the molecule with explicit hydrogens."
        )
    if not typed or stated:
        return
    if has_open_metal(atoms):
        if stated is None:
            _doubt_charge("they do not give the metal's charge", statements)
    elif stated is None:
        statements.implied_charge(typed, "the atom types")
    else:
        statements.doubts.append(
            f"The atom types state a charge of {typed:+d}, but the file's charges sum to 0. "
            "It is read as neutral, unless you give a charge."
        )


def _doubt_charge(cause: str, statements: Statements) -> None:
    statements.doubts.append(f"The atom types suggest an ion, but {cause}. Check the charge.")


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
