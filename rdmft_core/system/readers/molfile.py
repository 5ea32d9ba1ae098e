"""MOL and SDF files, V2000 and V3000."""

import re
from dataclasses import dataclass, field, replace

from ...errors import InputError, quoted
from ..geometry import Geometry, check_atom_count
from .atoms import cartesian
from .isotopes import isotope_mass, shifted_mass
from .skipped import doubts_about
from .statements import Statements
from .text import Line, is_number

NAME = "MOL or SDF"
_CHARGE_CODES = {"1": 3, "2": 2, "3": 1, "5": -1, "6": -2, "7": -3}
_VALENCE_ELECTRONS = {"B": 3, "C": 4, "Si": 4, "N": 5, "P": 5, "O": 6, "S": 6, "Se": 6}
_VALENCE_ELECTRONS |= dict.fromkeys(("F", "Cl", "Br", "I"), 7)
_SINGLET, _DOUBLET, _TRIPLET = 1, 2, 3  # The codes for a radical centre.
# How groups of atoms are drawn.
_IDLE = {"ZZC", "STY", "SAL", "SBL", "SMT", "SLB", "SDT", "SDD", "SED", "SAP", "SCL", "SBV"}
# An atom's x, y and z. Their four decimals tell them apart even where they touch.
_PLACE = re.compile(r"\s*(-?[0-9]+[.,][0-9]{4})" * 3 + r"(?![0-9])")


@dataclass
class _Table:
    """The dictionaries go by atom number."""

    atoms: dict[int, tuple[Line, list[str]]] = field(default_factory=dict)
    bonds: list[list[int]] = field(default_factory=list)  # Two atom numbers and the bond type.
    charges: dict[int, int] = field(default_factory=dict)
    radicals: dict[int, int] = field(default_factory=dict)
    valences: dict[int, int] = field(default_factory=dict)  # Where not the usual.
    isotopes: dict[int, float] = field(default_factory=dict)  # Mass numbers, or in V3000 masses.
    mass_differences: dict[int, int] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)


def _counts_lines(lines: list[Line]) -> list[Line]:
    """One for each molecule. One that names no version is known by the atom that follows."""
    found = []
    for line, following in zip(lines, [*lines[1:], Line(0, "")], strict=True):
        if re.fullmatch(r"[ \t0-9]+v[23]000", line.text.lower()) or (
            re.fullmatch(r"\s*([0-9]+[ \t]+[0-9][ \t0-9]*|[0-9]{4,6}( [ 0-9]*)?)", line.text)
            and _starts_table(following)
        ):
            found.append(line)
    return found


def _starts_table(line: Line) -> bool:
    fields = _atom_fields(line)
    if fields[:2] == ["M", "V30"]:
        return True
    is_place = len(fields) > 3 and all(is_number(x) and not x.isdigit() for x in fields[:3])
    return is_place and fields[3].isalpha()


def matches(lines: list[Line]) -> bool:
    return bool(_counts_lines(lines[:13]))


def read(lines: list[Line]) -> Geometry:
    counts, *others = _counts_lines(lines)
    if others:
        raise InputError(f"The file holds {len(others) + 1} molecules (frames). Keep one.")
    body = [line for line in lines[counts.number :] if line.text]
    statements = Statements()
    is_v3000 = counts.text.endswith("3000") or any(line.words[1:2] == ["v30"] for line in body[:1])
    table = _v3000(body) if is_v3000 else _v2000(counts, body)
    statements.doubts += table.doubts
    geometry = cartesian(list(table.atoms.values()))
    if len(geometry.symbols) < len(table.atoms):
        raise InputError("The MOL file has a placeholder in place of an atom.")
    header = " ".join(line.text for line in lines[: counts.number]).upper()
    flat = len(table.atoms) > 1 and not geometry.coordinates[:, 2].any()
    if flat and not re.search(r"[0-9\s]3D\b", header):
        raise InputError(
            "This looks like a 2D drawing: every z is 0, and the header does not say 3D. Export 3D "
            "coordinates, or put '3D' on line 2 if the molecule really is planar."
        )
    if table.bonds or "H" not in geometry.symbols:
        _check_hydrogens(geometry, table)
    else:
        statements.doubts.append("The file lists no bonds, so hydrogens may have been left out.")
    _read_data_fields(body, statements)
    if charged := [number for number in table.atoms if table.charges.get(number)]:
        statements.charge(table.atoms[charged[0]][0], sum(table.charges.values()))
    if radicals := [number for number in table.atoms if table.radicals.get(number, 0) > _SINGLET]:
        unpaired = sum(table.radicals[number] - 1 for number in radicals)
        if "multiplicity" not in statements:
            statements.multiplicity(table.atoms[radicals[0]][0], unpaired + 1)
    statements.usual_unit("angstrom")
    return statements.apply(replace(geometry, masses=geometry.masses | _masses(geometry, table)))


def _masses(geometry: Geometry, table: _Table) -> dict[int, float]:
    masses = {}
    for index, (number, (line, _)) in enumerate(table.atoms.items()):
        symbol = geometry.symbols[index]
        if given := table.isotopes.get(number):
            mass = isotope_mass(line, symbol, round(given))
            masses[index] = mass if given == round(given) else given
        elif (difference := table.mass_differences.get(number)) and index not in geometry.masses:
            masses[index] = shifted_mass(line, symbol, difference)
    return masses


def _read_data_fields(body: list[Line], statements: Statements) -> None:
    """An SDF's '> <name>', with its value on the next line."""
    for line, value in zip(body, body[1:], strict=False):
        if name := re.match(r"\s*>.*<(?:pubchem_)?([\w ]+)>", line.text.lower()):
            key = name[1].replace(" ", "_").removeprefix("formal_")
            if is_number(value.text.strip()) and "unit" not in key:
                statements.keyword(value, key, value.text.strip())


def _integers(line: Line, count: int) -> list[int]:
    """Fields three characters wide, which touch once they pass 99."""
    fields = line.text.split()
    if any(len(field) > 3 for field in fields[:count]):
        fields = [line.text[3 * i : 3 * i + 3].strip() for i in range(count)]
    return [line.whole(field) for field in [*fields, *[""] * count][:count]]


def _atom_fields(line: Line) -> list[str]:
    """x, y, z, the element and its codes. Fixed columns may touch, or be blank for 0."""
    text = line.text
    place = [text[start : start + 10].strip() for start in (0, 10, 20)]
    if all(map(is_number, place)) and re.fullmatch(r" [A-Za-z]+ *", text[30:34]):
        codes = [text[34:36], *(text[start : start + 3] for start in range(36, len(text), 3))]
        if all(re.fullmatch(r" *(-?[0-9]+)?", code) for code in codes):
            return [*place, text[30:34].strip(), *(code.strip() or "0" for code in codes)]
        return [*place, *text[30:].split()]
    if touching := _PLACE.match(text):
        return [*touching.groups(), *text[touching.end() :].split()]
    return text.split()


def _v2000(counts: Line, body: list[Line]) -> _Table:
    atoms, bonds = _integers(counts, 2)
    check_atom_count(atoms)
    ends = [index for index, line in enumerate(body) if line.text.upper().split() == ["M", "END"]]
    if not ends and not counts.text.upper().endswith(("V2000", "999")):  # Older than that line.
        ends = [index for index, line in enumerate(body) if line.text.startswith((">", "$$$$"))]
        ends.append(len(body))
    if len(body) < atoms + bonds or not ends:
        raise counts.error(
            f"{atoms} atoms, {bonds} bonds and 'M  END' are due, but the file is cut short."
        )
    table = _Table(bonds=[_integers(line, 3) for line in body[atoms : atoms + bonds]])
    for number, line in enumerate(body[:atoms], 1):
        fields = _atom_fields(line)
        table.atoms[number] = line, fields[3:4] + fields[:3]
        table.mass_differences[number] = line.whole("".join(fields[4:5]) or "0")
        charge = "".join(fields[5:6])
        valence = line.whole("".join(fields[9:10]) or "0")
        table.charges[number] = _CHARGE_CODES.get(charge, 0)
        table.radicals[number] = _DOUBLET if charge == "4" else 0
        if valence:
            table.valences[number] = valence % 15  # 15 stands for none.
    listed: dict[str, dict[int, int]] = {}
    properties = iter(body[atoms + bonds : ends[0]])
    for line in properties:
        start, kind, *fields = [*line.text.upper().split(), ""]
        if start == "A" and kind.isdigit():  # The next line is a name to draw for that atom.
            next(properties, None)
        elif (start, kind) in (("M", "CHG"), ("M", "RAD"), ("M", "ISO")):
            numbers = [line.whole(field) for field in fields[1:-1]]
            if len(numbers) % 2 or not set(numbers[::2]) <= set(table.atoms):
                raise line.error("expected pairs of an atom's number and a value.")
            listed.setdefault(kind, {}).update(zip(numbers[::2], numbers[1::2], strict=True))
        elif start != "M" or kind not in _IDLE or "SRU" in fields:
            raise line.error(f"the property {quoted(line.text[:6])} is not supported.")
    # These lines replace the codes of the atom block.
    if "ISO" in listed:
        table.isotopes.update(listed["ISO"])
        table.mass_differences.clear()
    if "CHG" in listed or "RAD" in listed:
        table.charges = listed.get("CHG", {})
        table.radicals = listed.get("RAD", {})
    return table


def _v3000(body: list[Line]) -> _Table:
    table = _Table()
    block = ""
    for line in body:
        fields = line.text.upper().split()[2:]
        if fields[:1] in (["BEGIN"], ["END"]):
            block = " ".join(fields)
            table.doubts += doubts_about("molfile", "".join(fields[1:2]).lower())
        elif block == "BEGIN ATOM":
            number = line.whole("".join(fields[:1]))
            if number in table.atoms:
                raise line.error(f"two atoms have the number {number}.")
            table.atoms[number] = line, fields[1:5]
            kept = {"CHG": table.charges, "RAD": table.radicals, "VAL": table.valences}
            for name, _, value in (option.partition("=") for option in fields[5:]):
                if name in kept:
                    kept[name][number] = line.whole(value)
                elif name == "MASS":
                    table.isotopes[number] = line.real(value)
                elif name != "CFG" and not name.isdigit():
                    raise line.error(f"the atom's property {quoted(name)} is not supported.")
        elif block == "BEGIN BOND" and len(fields) > 3:
            table.bonds.append([line.whole(fields[i]) for i in (2, 3, 1)])
        elif block == "BEGIN SGROUP" and fields[1:] and fields[0].isdigit():  # Its kind comes next.
            table.doubts += doubts_about("molfile", fields[1].lower())
        elif fields[:1] == ["LINKNODE"]:
            table.doubts += doubts_about("molfile", "linknode")
    if block != "END CTAB":
        raise InputError("The V3000 table has no END CTAB: the file may be cut short.")
    return table


def _check_hydrogens(geometry: Geometry, table: _Table) -> None:
    """The format lets hydrogens go unlisted, and a calculation without them would be wrong."""
    for number, symbol in zip(table.atoms, geometry.symbols, strict=True):
        bonded = sum(1.5 if kind == 4 else kind for *ends, kind in table.bonds if number in ends)
        electrons = _VALENCE_ELECTRONS.get(symbol, 0) - table.charges.get(number, 0)
        unbonded = {_SINGLET: 2, _DOUBLET: 1, _TRIPLET: 2}.get(table.radicals.get(number, 0), 0)
        usual = min(electrons, 8 - electrons) - unbonded if symbol in _VALENCE_ELECTRONS else 0
        if bonded < table.valences.get(number, usual):
            raise InputError(
                f"Atom {number} ({symbol}) has too few bonds: its hydrogens seem to be implicit. "
                "Export the molecule with explicit hydrogens."
            )
