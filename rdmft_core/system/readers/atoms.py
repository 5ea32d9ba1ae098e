"""Rows of atoms, as every format has them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np
from pyscf.data import elements

from ...errors import quoted
from ...numerics.arrays import Matrix
from ..geometry import Geometry, check_atom_count
from .labels import GHOST_WORDS, Atom, atom, is_label, with_mass, with_nuclear_charge
from .text import Line, is_number, is_whole

Row = tuple[Line, Sequence[str]]
_PLAIN_ROWS = "Keep just 'element x y z'."


def looks_like_atom(line: Line) -> bool:
    fields = line.fields
    return len(fields) >= 4 and is_label(fields[0]) and all(map(is_number, fields[1:4]))


def assembled(atoms: Sequence[Atom], positions: Matrix) -> Geometry:
    """Dummy atoms are left out."""
    kept = [(found, at) for found, at in zip(atoms, positions, strict=True) if found.symbol]
    check_atom_count(len(kept))
    return Geometry(
        tuple(str(found.symbol) for found, _ in kept),
        np.array([at for _, at in kept]),
        frozenset(index for index, (found, _) in enumerate(kept) if found.ghost),
        masses={index: found.mass for index, (found, _) in enumerate(kept) if found.mass},
    )


def cartesian(rows: Sequence[Row]) -> Geometry:
    """From each row's label, x, y and z, and the marks after them."""
    check_atom_count(len(rows))
    atoms, positions = [], []
    for line, fields in rows:
        if len(fields) < 4:
            raise line.error(
                f"expected an element and three coordinates, found {quoted(line.content)}."
            )
        found = atom(line, fields[0])
        positions.append([line.real(field) for field in fields[1:4]])
        atoms.append(_with_marks(line, found, fields[4:]))
    return assembled(atoms, np.array(positions))


def _with_marks(line: Line, found: Atom, marks: Sequence[str]) -> Atom:
    """Bare numbers are data, such as forces. So are T and F, a basis and a name."""
    text = re.sub(r"\bnew\w*gto \S+ end\b", "", " ".join(marks).lower())
    for mark in re.findall(r"(?:z|m|mass|charge)[\s=]+\S+|\S+", text):
        name, *value = re.split(r"[\s=]+", mark)
        is_name = re.fullmatch(f"{found.symbol}[0-9]+", mark, re.IGNORECASE)
        if mark in GHOST_WORDS:
            found = replace(found, ghost=True)
        elif name in ("z", "charge") and value:
            found = with_nuclear_charge(line, found, line.real(value[0]))
        elif name in ("m", "mass") and value:
            found = with_mass(line, found, line.real(value[0]))
        elif found.symbol is None and is_number(mark) and line.real(mark):
            raise line.error("a dummy atom with a number may be a point charge: not supported.")
        elif not (is_number(mark) or mark in ("t", "f") or is_name):
            raise line.error(f"the mark {quoted(mark)} after the coordinates is not understood.")
    return found


def cartesian_lines(lines: Sequence[Line]) -> Geometry:
    """Rows 'element x y z' with any columns after. Layouts that could be misread are refused."""
    rows = [(line, line.cells) for line in lines]
    if rows and all(_is_numbered(cells, index) for index, (_, cells) in enumerate(rows)):
        rows = [(line, cells[1:]) for line, cells in rows]
    for line, cells in rows:
        extras = [cell for cell in cells[4:] if is_number(cell)]
        if extras and "," in line.content and all(map(is_whole, cells[1:4] + extras)):
            raise line.error("commas serve as both separator and decimal mark. Use decimal points.")
    geometry = cartesian(rows)
    widths = [len(list(takewhile(is_number, cells[1:]))) for _, cells in rows]
    if max(widths) == 3:
        return geometry
    if min(widths) < max(widths):
        widest = rows[widths.index(max(widths))][0]
        raise widest.error(f"this row has more numbers than others. {_PLAIN_ROWS}")
    charges = [elements.charge(atom(line, cells[0]).symbol or "X") for line, cells in rows]
    seconds = [line.real(cells[1]) for line, cells in rows]
    if seconds == charges:  # element, Z, x, y, z
        return cartesian([(line, [cells[0], *cells[2:]]) for line, cells in rows])
    some_charges = any(np.equal(seconds, charges)) and all(map(float.is_integer, seconds))
    masses = [elements.MASSES[charge] for charge in charges]
    by_element = min(seconds) > 0 and 1 < len(set(charges)) == len(
        {*zip(charges, seconds, strict=True)}
    )
    valences = by_element and all(map(float.is_integer, seconds))
    if (
        some_charges
        or valences
        or np.allclose(seconds, masses, 0.02)
        or all(is_whole(cells[1]) for _, cells in rows)
    ):
        raise rows[0][0].error(
            f"the second column could be x, a freeze code, a charge or a mass. {_PLAIN_ROWS}"
        )
    if all(len(cells) > 6 and {*cells[2:7:2]} <= {"0", "1", "+1", "-1"} for _, cells in rows):
        raise rows[0][0].error(f"MOPAC's flags between the coordinates are not read. {_PLAIN_ROWS}")
    return geometry


def _is_numbered(cells: list[str], index: int) -> bool:
    counts = len(cells) > 4 and cells[0] in (str(index), str(index + 1))
    return counts and not is_number(cells[1])
