"""MOL and SDF files, V2000 and V3000."""

import re
from dataclasses import dataclass, field, replace

from ...errors import InputError
from ..geometry import Geometry, check_atom_count
from .atoms import cartesian
from .text import Line

_CHARGE_CODES = {"1": 3, "2": 2, "3": 1, "5": -1, "6": -2, "7": -3}
_VALENCES = {"C": 4, "N": 3, "O": 2, "F": 1, "Si": 4, "P": 3, "S": 2, "Cl": 1}


@dataclass
class _Table:
    atoms: list[tuple[Line, list[str]]] = field(default_factory=list)
    charges: dict[int, int] = field(default_factory=dict)  # By atom number.
    bonds: list[list[int]] = field(default_factory=list)  # Two atom numbers and the bond type.


def _is_counts(line: Line) -> bool:
    return re.fullmatch(r"[ \t0-9]+v[23]000", line.text.lower()) is not None


def matches(lines: list[Line]) -> bool:
    return any(map(_is_counts, lines[:12]))


def read(lines: list[Line]) -> Geometry:
    counts, *others = filter(_is_counts, lines)
    if others:
        raise InputError(f"The file holds {len(others) + 1} molecules (frames). Keep one.")
    body = [line for line in lines[counts.number :] if line.text]
    table = _v3000(body) if "3000" in counts.text[-4:] else _v2000(counts, body)
    geometry = cartesian(table.atoms)
    header = " ".join(line.text for line in lines[: counts.number]).upper()
    flat = len(table.atoms) > 1 and not geometry.coordinates[:, 2].any()
    if flat and not re.search(r"[0-9\s]3D\b", header):
        raise InputError(
            "This looks like a 2D drawing: every z is 0, and the header does not say 3D. Export 3D "
            "coordinates, or put '3D' on line 2 if the molecule really is planar."
        )
    _check_hydrogens(geometry, table)
    return replace(geometry, unit="angstrom", charge=sum(table.charges.values()))


def _integers(line: Line, count: int) -> list[int]:
    """Fields three characters wide, which touch once they pass 99."""
    fields = line.text.split()
    if any(len(field) > 3 for field in fields[:count]):
        fields = [line.text[3 * i : 3 * i + 3].strip() for i in range(count)]
    return [line.whole(field) for field in [*fields, *[""] * count][:count]]


def _v2000(counts: Line, body: list[Line]) -> _Table:
    atoms, bonds = _integers(counts, 2)
    check_atom_count(atoms)
    if len(body) < atoms + bonds:
        raise counts.error(
            f"{atoms} atoms and {bonds} bonds are announced, but the file is cut short."
        )
    table = _Table(bonds=[_integers(line, 3) for line in body[atoms : atoms + bonds]])
    for number, line in enumerate(body[:atoms], 1):
        fields = line.text.split()
        table.atoms.append((line, fields[3:4] + fields[:3]))
        table.charges[number] = _CHARGE_CODES.get("".join(fields[5:6]), 0)
    listed = [line for line in body if line.text.upper().split()[:2] == ["M", "CHG"]]
    if listed:  # These lines replace the charges of the atom block.
        numbers = [line.whole(field) for line in listed for field in line.text.split()[3:]]
        table.charges = dict(zip(numbers[::2], numbers[1::2], strict=False))
    return table


def _v3000(body: list[Line]) -> _Table:
    table, block = _Table(), ""
    for line in body:
        fields = line.text.upper().split()[2:]
        if fields[:1] in (["BEGIN"], ["END"]):
            block = " ".join(fields)
        elif block == "BEGIN ATOM":
            table.atoms.append((line, fields[1:5]))
            charge = re.search(r"CHG=(\S+)", line.text.upper())
            table.charges[len(table.atoms)] = line.whole(charge[1]) if charge else 0
        elif block == "BEGIN BOND" and len(fields) > 3:
            table.bonds.append([line.whole(fields[i]) for i in (2, 3, 1)])
    if block != "END CTAB":
        raise InputError("The V3000 table has no END CTAB: the file may be cut short.")
    return table


def _check_hydrogens(geometry: Geometry, table: _Table) -> None:
    """The format lets hydrogens go unlisted, and a calculation without them would be wrong."""
    if "H" in geometry.symbols:
        return
    for number, symbol in enumerate(geometry.symbols, 1):
        bonded = sum(1.5 if kind == 4 else kind for *ends, kind in table.bonds if number in ends)
        if bonded + abs(table.charges.get(number, 0)) < _VALENCES.get(symbol, 0):
            raise InputError(
                f"Atom {number} ({symbol}) has too few bonds: its hydrogens seem to be implicit. "
                "Export the molecule with explicit hydrogens."
            )
