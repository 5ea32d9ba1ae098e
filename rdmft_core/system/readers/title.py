"""A title is free text, unless it plainly states the geometry's unit, charge or spin."""

import re

import numpy as np

from ..geometry import Geometry, distances
from .statements import CHARGE_NAMES, MULTIPLICITY_NAMES, SPIN_STATES, UNPAIRED_NAMES, Statements
from .text import Line

_NUMBER = r"[+-]?[0-9]{1,9}(?:\.[0-9]{0,20})?"
_KEYS = "|".join((*CHARGE_NAMES, *MULTIPLICITY_NAMES, *UNPAIRED_NAMES, "spin"))
_KEYWORD = re.compile(rf'(?<![\w:-])({_KEYS})(\s*[=:]\s*|\s+)"?({_NUMBER})(?![\w.+-])')
_OF_ONE_ATOM = re.compile(r"(partial|mulliken|atomic|nuclear|point|effective|max|min|esp)\W*$")

_UNITS = r"bohrs?|[aå]ngstr(?:o|ö|oe)ms?|å|a\.?u\.?|atomic(?= units)|nm|pm|(?:nano|pico)met\w{2,3}"
# Not part of a compound unit, such as e*bohr or Eh/Å².
_UNIT = re.compile(rf"(?<![\w/*·.^-])({_UNITS})(?![\w/*·^²³-])")
_ABOUT_LENGTHS = re.compile(
    r"(coord\w*|geometry|positions?|pos|xyz|lengths?|distances?|structure)"
    r"(\W|_|units?|are|is|given|in){0,8}$"
)
_OTHER_QUANTITY = re.compile(
    r"energ|dipole|moment|force|gradient|polari|frequenc|wavel|radius|time|\be\w{0,5}\W*=|hartree"
)
_AN_ION = re.compile(r"\b(di|tri)?(an|cat)ion\b|[\w\]^)][+-]{1,3}(?=\s|$)|\b[1-4][+-](?!\w)")


def read_title(title: Line, statements: Statements, geometry: Geometry) -> None:
    text = " ".join(title.text.lower().split())[:2000]
    _refuse_lattice(title, title.text.lower())
    _leading_numbers(title, text, statements)
    for match in _KEYWORD.finditer(text):
        name, joint, value = match.groups()
        in_passing = joint.isspace() and not float(value).is_integer()
        if not in_passing and not _OF_ONE_ATOM.search(text[: match.start()]):
            statements.keyword(title, name, value)
    _spin_state(title, text, statements)
    if "charge" not in statements and (ion := _AN_ION.search(text)):
        statements.doubts.append(f"The title suggests an ion ('{ion[0]}'), but gives no charge.")
    for match in _UNIT.finditer(text):
        if _is_the_geometrys(match, text, geometry):
            statements.unit(title, match[1])


def _refuse_lattice(title: Line, text: str) -> None:
    periodic = re.search(r'pbc\s*=\s*("[^"]*"|\[[^\]]*\]|\S+)', text)
    if re.search(r"\b(t|true|1)\b", periodic[1]) if periodic else re.search(r"lattice\s*=", text):
        raise title.error("this is a periodic system (a lattice); only molecules are supported.")


def _leading_numbers(title: Line, text: str, statements: Statements) -> None:
    """'0 1', perhaps with a name after it."""
    if match := re.match(r'"?([+-]?[0-9])(?:\s*[,;]\s*|\s)([1-9])"?[,;]*($|\s[^\W\d])', text):
        statements.charge(title, match[1])
        statements.multiplicity(title, match[2])


def _spin_state(title: Line, text: str, statements: Statements) -> None:
    """'Triplet O2' is a statement. A sentence that mentions a triplet need not be."""
    words = re.findall(r"[\w-]+", text)
    named = [word for word in words if word in SPIN_STATES]
    if len(named) == 1 and len(words) <= 4:
        statements.multiplicity(title, SPIN_STATES.index(named[0]) + 1)
    elif named and "singlet" not in named and "multiplicity" not in statements:
        statements.doubts.append(f"The title mentions a {named[0]}, but gives no multiplicity.")


def _is_the_geometrys(unit: re.Match[str], text: str, geometry: Geometry) -> bool:
    before, after = text[: unit.start()], text[unit.end() :]
    if _ABOUT_LENGTHS.search(before[-60:]):
        return True
    if length := re.search(rf"({_NUMBER})\s*$", before):  # 'H2 at 1.4 bohr', if they are that far.
        return bool(np.isclose(distances(geometry.coordinates), float(length[1]), 1e-3).any())
    as_keyword = re.search(r"(?<!\w)units?\W*$", before)
    only_for_lengths = unit[1].startswith(("bohr", "ang", "å"))
    if _OTHER_QUANTITY.search(text) and not (as_keyword and only_for_lengths):
        introduced = re.search(r"[,;(\[]\s*(in )?$", before) and not _OTHER_QUANTITY.search(before)
        return bool(only_for_lengths and (introduced or not before))
    if as_keyword or re.search(r"\bin $", before):
        return True
    stands_alone = re.match(r"\s*($|[,;)\]]|units?\b)", after) and not before.endswith("niels ")
    # Au and Pm are elements too.
    return bool(stands_alone and (only_for_lengths or unit[1] == "a.u."))
