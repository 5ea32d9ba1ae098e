"""The $DATA group of a GAMESS input, with charge, spin and unit from $CONTRL."""

import re

from ...errors import quoted
from ..geometry import Geometry
from .atoms import Row, cartesian
from .labels import atom, is_label
from .skipped import doubts_about
from .statements import Statements
from .text import Line, block_after, filled, is_number, is_whole, namelist, only_one, sections
from .zmatrix import read_block

NAME = "GAMESS input"
_SHELLS = re.compile(r"[spdfghil]|sto|n21|n31|n311|dzv|tzv|mini|midi|dh|mc|sbkjc|hw|a?cc[dtq56]")


def _openings(lines: list[Line]) -> list[Line]:
    return [line for line in lines if line.content.lower() == "$data"]


def matches(lines: list[Line]) -> bool:
    return bool(_openings(lines))


def data_group(lines: list[Line], name: str) -> list[Line]:
    """Its lines after the title."""
    opening = only_one(_openings(lines), name)
    body = filled(block_after(opening, lines, "$END")[1:])
    if len(body) < 2:
        raise opening.error("$DATA needs a title, a point group or basis, and atoms.")
    return body


def read_groups(lines: list[Line], control: str, statements: Statements) -> dict[str, str]:
    """The options of the `control` group. Its charge, spin and unit are noted, as is any doubt."""
    options = {}
    title = _openings(lines)[0].number + 1
    untitled = [line for line in lines if line.number != title]
    for group, rows in sections(untitled, r"[$&] ?[a-z]\w*|/(?!\S)")[1:]:
        entries = namelist(" ".join(row.text for row in rows))
        statements.doubts += doubts_about("gamess", group, entries)
        for row in rows if group == control else ():
            for name, values in namelist(row.text):
                options[name] = "".join(re.findall(r"[^\s,'\"]+", values)[:1])
                statements.keyword(row, "charge" if name == "icharg" else name, options[name])
    statements.usual_unit("angstrom")
    return options


def read(lines: list[Line]) -> Geometry:
    (symmetry, *body) = data_group(lines, NAME)
    statements = Statements()
    layout = read_groups(lines, "$contrl", statements).get("coord", "unique")
    if layout == "zmt":
        return statements.apply(read_block(body))
    if layout not in ("unique", "cart", "prinaxis"):
        raise symmetry.error("only COORD=UNIQUE, CART, PRINAXIS and ZMT are supported.")
    if len(symmetry.fields) > 2:
        raise symmetry.error("expected the point group, C1, after the title.")
    if symmetry.content.lower() != "c1" and layout != "cart":
        raise symmetry.error("only the symmetry-unique atoms are listed. Give all atoms, in C1.")
    return statements.apply(cartesian(atom_rows(body)))


def atom_rows(body: list[Line]) -> list[Row]:
    """From rows 'name nuclear-charge x y z', perhaps with basis functions between them."""
    rows: list[Row] = []
    in_shell = False
    for line, following in zip(body, [*body[1:], *body[-1:]], strict=True):
        name, *rest = line.fields
        opens_shell = (
            _SHELLS.fullmatch(name.lower()) and len(rest) < 4 and all(map(is_whole, rest[:1]))
        )
        if len(name) == 1:  # Without primitives below it, 'H 1 0 0' is an atom that lacks a number.
            opens_shell = opens_shell and is_number(following.fields[0])
        if opens_shell or (in_shell and is_number(name) and len(rest) < 4):
            in_shell = True
            continue
        if len(rest) != 4:
            raise line.error(
                f"expected a name, a nuclear charge, x, y and z, found {quoted(line.content)}."
            )
        in_shell = False
        charge = line.real(rest[0])
        if not charge.is_integer() or not (charge or is_label(name)):
            raise line.error(f"a nuclear charge of {charge:g} on {quoted(name)} is not supported.")
        # A negative charge makes a ghost. With none, only the name can give its element.
        label = f"{'@' if charge <= 0 else ''}{abs(int(charge)) or name}"
        if not charge and atom(line, name).symbol is None:
            label = name
        rows.append((line, [label, *rest[1:]]))
    return rows
