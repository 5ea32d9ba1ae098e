"""Rows of atoms, as every format has them."""

import re
from collections.abc import Sequence

import numpy as np
from pyscf.data import elements

from ...errors import quoted
from ..geometry import Geometry, check_atom_count
from .text import Line, is_number, is_whole

_SYMBOLS = {symbol.lower(): symbol for symbol in elements.ELEMENTS[1:]} | {"d": "H", "t": "H"}
_NAMES = "hydrogen helium lithium beryllium boron carbon nitrogen oxygen fluorine neon sodium "
_NAMES += "magnesium aluminium silicon phosphorus sulfur chlorine argon potassium calcium"
_SYMBOLS |= dict(zip(_NAMES.split(), elements.ELEMENTS[1:], strict=False))


def _symbol(label: str) -> str | None:
    if re.fullmatch(r"[0-9]{1,3}([.,]0*)?", label):
        number = int(re.split("[.,]", label)[0])
        return elements.ELEMENTS[number] if 1 <= number < len(elements.ELEMENTS) else None
    match = re.fullmatch(r"([a-z]+)([0-9_(-].*)?", label.lower())
    return _SYMBOLS.get(match[1]) if match else None


def element(line: Line, label: str) -> str:
    """The symbol in a label such as 'O', 'cl2', 'C(Fragment=1)', '8' or 'oxygen'."""
    if label.lower() == "tv":
        raise line.error("this is a periodic system, and only molecules are supported.")
    symbol = _symbol(label)
    if symbol is None:
        raise line.error(f"unknown element {quoted(label)}.")
    return symbol


def looks_like_atom(line: Line) -> bool:
    fields = line.fields
    return len(fields) >= 4 and _symbol(fields[0]) is not None and all(map(is_number, fields[1:4]))


def cartesian(rows: Sequence[tuple[Line, Sequence[str]]]) -> Geometry:
    """From the element, x, y and z that start each row's fields."""
    check_atom_count(len(rows))
    symbols, positions = [], []
    for line, fields in rows:
        if len(fields) < 4:
            raise line.error(
                f"expected an element and three coordinates, found {quoted(line.content)}."
            )
        symbols.append(element(line, fields[0]))
        positions.append([line.real(field) for field in fields[1:4]])
    return Geometry(tuple(symbols), np.array(positions))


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
    charges = [elements.charge(symbol) for symbol in geometry.symbols]
    wide = all(len(cells) > 4 and is_number(cells[4]) for _, cells in rows)
    if wide and np.array_equal(geometry.coordinates[:, 0], charges):  # element, Z, x, y, z
        return cartesian([(line, [cells[0], *cells[2:]]) for line, cells in rows])
    if wide and all(is_whole(cells[0]) and is_whole(cells[1]) for _, cells in rows):
        raise rows[0][0].error("cannot tell which columns are x, y and z. Keep 'element x y z'.")
    return geometry


def _is_numbered(cells: list[str], index: int) -> bool:
    counts = len(cells) > 4 and cells[0] in (str(index), str(index + 1))
    return counts and not is_number(cells[1])
