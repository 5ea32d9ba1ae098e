"""From bytes to lines, fields and numbers, whatever the encoding, line end or separator."""

import codecs
import csv
import math
import os
import re
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError, quoted

MAX_FILE_BYTES = 200_000_000
MAX_GEOMETRY_CHARACTERS = 2_000_000
_MAX_LINES = 20_000
_MAX_LINE = 50_000
ELSEWHERE = "the geometry is in another file. Give that file instead."
PERIODIC = "this is a periodic system, and only molecules are supported."

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors, PDFs and East Asian keyboards put in place of plain characters.
_PLAIN: dict[int, str] = {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
for _fancy, _plain in (
    ("\u2212\u2010\u2011\u2012\u2013\u2014", "-"),
    ("\xa0\u2002\u2003\u2007\u2009\u200a\u202f\u3000\x0c", " "),
    ("\ufeff\u200b\u200e\u200f\u2060\x1a", ""),
    ("\u201c\u201d", '"'),
):
    _PLAIN |= dict.fromkeys(map(ord, _fancy), _plain)

# An atom's label with options in brackets, or with ORCA's colon after a space.
_LABEL = re.compile(r"^[A-Za-z][\w-]{0,20}(\([^()]{0,200}\)(\s*:)?|\s+:)")
_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|\.[0-9]+)(([edED]|\*\^)[+-]?[0-9]+)?")


def text_of(source: object) -> str:
    """The text of a `str`, of bytes or of a path."""
    if isinstance(source, os.PathLike):
        source = _contents(Path(source))
    if not isinstance(source, str | bytes):
        raise InputError(
            f"Expected a preset's name, geometry text or a Path, not a {type(source).__name__}."
        )
    if len(source) > MAX_FILE_BYTES:
        raise InputError(f"The input is too large: the limit is {MAX_FILE_BYTES // 10**6} MB.")
    text = source if isinstance(source, str) else _decode(source)
    if "\0" in text:
        raise InputError(
            f"This is {_binary_kind(source)}, not text. Save it as XYZ, CSV or plain text."
        )
    return text if text.isascii() and "\x1a" not in text else text.translate(_PLAIN)


def _binary_kind(source: str | bytes) -> str:
    kinds = {
        b"\x89HDF": "HDF5, such as a run file",
        b"PK": "ZIP, such as a spreadsheet",
        b"\x1f\x8b": "gzip",
        b"%PDF": "PDF",
    }
    known = (name for start, name in kinds.items() if source[: len(start)] == start)
    return next((f"a binary file ({name})" for name in known), "a binary file")


def _contents(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"Cannot read {quoted(str(path), 200)}: {cause}.") from error


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    head = data[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.4 * len(head):
            return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:  # Only titles hold anything but ASCII, so the code page is moot.
        return data.decode("cp1252", errors="replace")


@dataclass(frozen=True)
class Line:
    number: int
    text: str

    def error(self, message: str) -> InputError:
        return InputError(f"Line {self.number}: {message}")

    @property
    def content(self) -> str:
        """The text without its comment."""
        return re.split(r"[#!]", self.text, maxsplit=1)[0].strip()

    @property
    def words(self) -> list[str]:
        """For a line of keywords: in lower case, and split at '=' too."""
        return [word for word in re.split(r"[\s=:,;]+", self.content.lower()) if word]

    @property
    def cells(self) -> list[str]:
        """The fields, with a spreadsheet's empty cells kept in place."""
        text = self.content
        if "(" in text or ":" in text:
            text = _LABEL.sub(_one_word, text, count=1)
        separator = next((s for s in ";|" if s in text), "," if '"' in text and "," in text else "")
        if separator and not ('"' in text and "\t" in text):
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
            return [cell.strip() for cell in cells]
        words = [word.strip('"') for word in text.split()]
        with_commas = [word for word in words if "," in word]
        if len(words) > 2 and all(map(is_number, with_commas)):
            return words
        return re.split(r" ?, ?| ", " ".join(words))

    @property
    def fields(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def keyword(self) -> str:
        """The first of its words, if any."""
        return "".join(self.words[:1])

    def real(self, field: str) -> float:
        if not is_number(field):
            raise self.error(f"{quoted(field)} is not a number.")
        value = float(field.lower().replace(",", ".").replace("d", "e").replace("*^", "e"))
        if not math.isfinite(value):
            raise self.error(f"{quoted(field)} is not a finite number.")
        return value

    def whole(self, field: str) -> int:
        value = self.real(field)
        if not value.is_integer() or abs(value) > 1e9:
            raise self.error(f"{quoted(field)} is not a whole number of a usable size.")
        return int(value)


def _one_word(label: re.Match[str]) -> str:
    """With '/' between its options."""
    tight = re.sub(r"\s*([=:()])\s*", r"\1", label[0])
    return re.sub(r"[\s,;]+", "/", tight) + (" " if tight.endswith(":") else "")


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field) is not None


def is_whole(field: str) -> bool:
    return re.fullmatch(r"[+-]?[0-9]{1,9}", field) is not None


def numbered_lines(text: str) -> list[Line]:
    if len(text) > MAX_GEOMETRY_CHARACTERS:
        raise InputError(
            f"The geometry is too large: the limit is {MAX_GEOMETRY_CHARACTERS // 10**6} MB."
        )
    rows = re.split(r"\r{0,2}\n|[\r\u2028\x85]", text)
    count = len(rows) - (not rows[-1])  # The last line's end starts no other.
    if count > _MAX_LINES:
        raise InputError(
            f"The geometry is too large: {count} lines, and the limit is {_MAX_LINES}. "
            "If it holds several frames, keep one."
        )
    rows = ["" if row.startswith("```") else row for row in rows]  # Pasted from Markdown.
    lines = [Line(number, row.rstrip()) for number, row in enumerate(rows, 1)]
    for line in lines:
        if len(line.text) > _MAX_LINE:
            raise line.error(f"the line is too long; the limit is {_MAX_LINE} characters.")
    return lines


def filled(lines: list[Line]) -> list[Line]:
    """The lines that hold more than a comment or empty cells."""
    return [line for line in lines if line.fields]


def only_one(found: list[Line], what: str) -> Line:
    """The line that opens the geometry, where there must not be several."""
    if len(found) > 1:
        raise InputError(f"The {what} holds {len(found)} geometries. Keep one.")
    return found[0]


def sections(lines: list[Line], heading: str) -> list[tuple[str, list[Line]]]:
    """Cut at each match of `heading`: its name, with the rest of its line and the lines below.

    Names are in lower case, without spaces. What precedes the first heading has the name "".
    """
    found: list[tuple[str, list[Line]]] = [("", [])]
    for line in lines:
        pieces = re.split(f"({heading})", line.content, flags=re.IGNORECASE)
        found[-1][1].extend(filled([Line(line.number, pieces[0])]))
        for name, rest in zip(pieces[1::2], pieces[2::2], strict=True):
            found.append(("".join(name.lower().split()), filled([Line(line.number, rest)])))
    return found


def namelist(text: str) -> list[tuple[str, str]]:
    """Fortran's 'name=values' in lower case. The index of 'name(3)=' is dropped."""
    _, *parts = re.split(r"\b([a-z_]\w{0,30})\s*(?:\([0-9:, ]*\)\s*)?=", text.lower())
    return list(zip(parts[::2], parts[1::2], strict=True))


def block_after(opening: Line, lines: list[Line], closing: str) -> list[Line]:
    """The lines between `opening` and the next that holds only `closing`."""
    rest = lines[lines.index(opening) + 1 :]
    for index, line in enumerate(rest):
        if line.content.lower() == closing.lower():
            return rest[:index]
    raise opening.error(f"this block has no closing {closing}: the file may be cut short.")
