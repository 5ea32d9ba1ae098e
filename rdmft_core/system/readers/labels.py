"""What an atom's label means. Every mark on it is either understood or refused by name."""

import re
from dataclasses import dataclass, replace

from pyscf.data import elements

from ...errors import quoted
from .text import PERIODIC, Line

_SYMBOLS = {symbol.lower(): symbol for symbol in elements.ELEMENTS[1:]} | {"d": "H", "t": "H"}
_NAMES = "hydrogen helium lithium beryllium boron carbon nitrogen oxygen fluorine neon sodium "
_NAMES += "magnesium aluminium silicon phosphorus sulfur chlorine argon potassium calcium"
_SYMBOLS |= dict(zip(_NAMES.split(), elements.ELEMENTS[1:], strict=False))
_HEAVY_HYDROGEN = {"d": 2.014102, "t": 3.016049}

GHOST_WORDS = ("ghost", "gh", "bq")
_GHOST_PREFIX = re.compile(r"@|ghost[-_:]?|(gh|x|bq)[-_:]|bq(?=[a-z])")
_DUMMY = re.compile(r"(x|xx|da|du|dummy|bq)[0-9]*")  # A place in space, with no functions.
# Gaussian's options that describe only the nucleus's spin, or the atom's name.
_IDLE_OPTIONS = {"spin", "qmom", "nmagm", "gfac", "zeff", "pdbname", "resname", "resnum"}
_MAY_MATTER = re.compile(r"gh|bq|dum|ecp|link|cap|charge|plus|minus|^(g|x|q|pc)$")


@dataclass(frozen=True)
class Atom:
    symbol: str | None  # None for a dummy atom.
    ghost: bool = False
    fragment: int | None = None
    mass: float | None = None  # In u, if the input gives one.


def _split(label: str) -> tuple[str | None, str, bool]:
    """The element, what follows it, and whether a prefix made it a ghost."""
    text = label.lower()
    if wrapped := re.fullmatch(r"gh\((.*)\)", text):
        text = "@" + wrapped[1]
    prefix = _GHOST_PREFIX.match(text)
    match = re.fullmatch(r"([a-z]+|[0-9]{1,3})(.*)", text[prefix.end() if prefix else 0 :])
    if not match:
        return None, "", False
    if match[1].isalpha():
        return _SYMBOLS.get(match[1]), match[2], bool(prefix)
    known = 1 <= int(match[1]) < len(elements.ELEMENTS) and not re.match(
        r"\w|[.,]0*[1-9]", match[2]
    )
    rest = re.sub(r"^[.,]0*", "", match[2])
    return (elements.ELEMENTS[int(match[1])] if known else None), rest, bool(prefix)


def is_label(label: str) -> bool:
    """Whether it starts as an atom's would, whatever marks follow."""
    return _split(label)[0] is not None or _DUMMY.fullmatch(label.lower()) is not None


def is_element(label: str) -> bool:
    """A symbol, perhaps numbered, and so neither a dummy atom nor an atomic number."""
    return label.lower().rstrip("0123456789") in _SYMBOLS


def atom(line: Line, label: str) -> Atom:
    """From 'O', 'cl2', '8', 'oxygen', 'C(Fragment=1)', or a ghost: '@O', 'O-Bq', 'O:' and more."""
    if label.lower() == "tv":
        raise line.error(PERIODIC)
    if _DUMMY.fullmatch(label.lower()):
        return Atom(None)
    symbol, rest, ghost = _split(label)
    if symbol is None:
        raise line.error(f"unknown element {quoted(label)}.")
    found = Atom(
        symbol, ghost, mass=_HEAVY_HYDROGEN.get(label[0].lower()) if symbol == "H" else None
    )
    while rest:
        mark = re.match(
            r"[0-9]+[a-z]?[0-9]*['\"*]*(?![a-z])|[_-][a-z0-9]+|\([^()]*\)|@[0-9.]+|:$|.+", rest
        )
        assert mark
        found = _marked(line, label, found, mark[0])
        rest = rest[mark.end() :]
    return found


def _marked(line: Line, label: str, found: Atom, mark: str) -> Atom:
    if mark == ":" or mark.strip("_-()") in GHOST_WORDS:
        return replace(found, ghost=True)
    if re.fullmatch(r"\(.+\)", mark):
        for option in filter(None, mark[1:-1].split("/")):
            found = _with_option(line, found, option)
        return found
    is_name = re.fullmatch(r"[0-9][a-z0-9'\"*]*|_[a-z0-9]+", mark)
    if is_name and not _MAY_MATTER.search(mark.lstrip("_0123456789")):
        return found
    if re.fullmatch(r"@[0-9.]+", mark):  # Psi4's.
        return with_mass(line, found, line.real(mark[1:]))
    if re.fullmatch(r"[+-]+[0-9]*", mark):
        raise line.error(
            f"{quoted(label)} seems to carry a charge. Give the total instead, as in 'charge -1'."
        )
    raise line.error(f"the mark {quoted(mark)} on {quoted(label)} is not understood.")


def _with_option(line: Line, found: Atom, option: str) -> Atom:
    name, _, value = option.partition("=")
    if name in _IDLE_OPTIONS:
        return found
    if name == "fragment" or (name.isdigit() and not value):
        return replace(found, fragment=line.whole(value or name))
    if name == "iso":
        return with_mass(line, found, line.real(value))
    if name == "znuc":
        return with_nuclear_charge(line, found, line.real(value))
    raise line.error(f"the atom's option {quoted(option)} is not supported.")


def with_mass(line: Line, found: Atom, mass: float) -> Atom:
    """Zero stands for the usual one. Only for hydrogen is a mass number too far from the mass."""
    if mass < 0:
        raise line.error(f"a mass cannot be {mass:g}.")
    if found.symbol == "H" and mass in (1, 2, 3):
        mass = (1.007825, *_HEAVY_HYDROGEN.values())[int(mass) - 1]
    return replace(found, mass=mass or None)


def with_nuclear_charge(line: Line, found: Atom, charge: float) -> Atom:
    """Zero makes a ghost."""
    if charge == 0:
        return replace(found, ghost=True)
    if found.symbol is None or charge != elements.charge(found.symbol):
        raise line.error(
            f"a nuclear charge of {charge:g} on {found.symbol or 'a dummy atom'} is not supported."
        )
    return found
