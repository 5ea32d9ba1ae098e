"""The parts of an input that are not read. Only those known to be harmless pass without a word."""

import re
import tomllib
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from itertools import takewhile

from ...errors import quoted
from ..geometry import Geometry
from .labels import is_element
from .text import Line, is_number

Entry = tuple[str, str]  # A keyword, and its value or "".
_HARMLESS = tomllib.loads(files(__package__).joinpath("harmless.toml").read_text("utf-8"))
_OFF = re.compile(r"([0-9]+\*)?-?0[.0]*(d0)?|\.?f(alse)?\.?|none|off|no")
# Zero is an atom's index, a spin or a ghost's charge in these, and so does not switch them off.
_ON_AT_ZERO = {"flipspin", "finalms", "charge", "mass"}
_NO_ATOM = re.compile(
    r"\w+ [1-9][0-9]* [0-9.]*[1-9][0-9.]* (0|[1-9][0-9]* \S+)$"  # A row of a Z-matrix.
    r"|[bd] [0-9]+ [1-9][0-9]* "  # A constraint on a bond or a dihedral.
    r"|[fskh] [1-9][0-9]* [1-9][0-9]* "  # One with its code last, as in '1 2 3 F'.
    r"|[spdf] [1-9][0-9]? 1\.0+ 0\.0+$"  # A shell of a basis.
    r"|(in|at|as) "  # English.
)


@cache
def _pattern(words: str) -> str:
    shared = _HARMLESS["shared"]
    choices = "|".join(words.split())
    return re.sub(
        f"<({'|'.join(shared)})>", lambda name: f"(?:{_pattern(shared[name[1]])})", choices
    )


def _is_listed(name: str, words: str) -> bool:
    return len(name) < 60 and re.fullmatch(_pattern(words), name) is not None


def is_off(value: str) -> bool:
    """Whether it is false, or nothing but zeros."""
    words = re.findall(r"[^\s,'\"]+", value.lower())
    return bool(words) and all(map(_OFF.fullmatch, words))


def is_harmless(program: str, section: str) -> bool:
    """Whatever the section holds."""
    return _is_listed(section, _HARMLESS[program].get("whole", ""))


def doubts_about(program: str, section: str, entries: Iterable[Entry] = ()) -> list[str]:
    """A warning that names the section, or else one for each unknown keyword that is on in it."""
    known = [words for key, words in _HARMLESS[program].items() if re.fullmatch(key, section)]
    if not known:
        return [] if is_harmless(program, section) else [ignored(quoted(section))]
    are_on = (name for name, value in entries if name in _ON_AT_ZERO or not is_off(value))
    unknown = [name for name in are_on if not _is_listed(name, known[0])]
    place = "the ! line" if section == "!" else section
    return [ignored(f"{quoted(name)} in {place}") for name in unknown]


def ignored(what: str) -> str:
    return f"{what} is ignored, though it may change the physics."


def doubts_about_atoms(lines: list[Line], geometry: Geometry) -> list[str]:
    """A warning for each line that has an element and a place where the geometry has no atom."""
    places = set(map(tuple, geometry.coordinates.tolist()))
    return [
        f"Line {line.number} looks like an atom, but is outside the geometry and is left out."
        for line in lines
        if any(places.isdisjoint(candidates) for candidates in _places_on(line))
    ]


def _places_on(line: Line) -> Iterable[list[tuple[float, ...]]]:
    """For each element on the line, the triples of numbers that could be its x, y and z."""
    fields = [field.lower().strip("*}") for field in line.fields]
    if line.content.startswith("$") and is_element(fields[-1]):
        fields = fields[-4:]
    if len(fields) in (4, 5) and all(map(is_number, fields[:3])):  # Turbomole's order.
        fields = [fields[3], *fields[:3]]
    for index, field in enumerate(fields):
        numbers = list(takewhile(is_number, fields[index + 1 : index + 6]))
        is_atom = len(numbers) in (3, 4) and is_element(field)  # A fourth is a charge or a code.
        if is_atom and not _NO_ATOM.match(" ".join([field, *numbers])):
            values = tuple(map(line.real, numbers))
            yield [values[:3], values[-3:]]
