"""The molecule block of a Psi4 input, or the text that it passes to geometry()."""

import keyword
import re

from ...errors import quoted
from ..geometry import Geometry
from .fragments import read_fragments
from .jobs import one_system
from .skipped import Entry, doubts_about
from .statements import Statements
from .text import Line, filled

NAME = "Psi4 input"
_OPENING = re.compile(r"molecule\s*\w*\s*\{", re.IGNORECASE)
_CALL = re.compile(r"(?:\w+\s*=\s*)?geometry\s*\(", re.IGNORECASE)
_CALL_END = re.compile(r"""\s*(,\s*(name\s*=\s*)?["'][\w -]*["']\s*)?,?\s*\)\s*""", re.IGNORECASE)
_CHANGES = re.compile(
    r"(?<!psi4)(?<!core)\.(set_\w+|extract_\w+|reset_\w+|scale|add_atom|[a-z]\w*\s*=)"
)
_BASIS_BLOCK = re.compile(r"^(?:df_)?basis[\w -]*\{[^{}]*\}", re.MULTILINE)
_SET_BLOCK = re.compile(r"^set(?:[ \t]+\w+)?\s*\{([^{}]*)\}", re.MULTILINE)
_SET_LINE = re.compile(
    r"^set[ \t]+(?:(?:globals?|scf|optking|dfmp2|detci|cc\w+|sapt)[ \t]+)?(.*)", re.MULTILINE
)
# Options that Python sets, in a dictionary or through set_global_option, each with its value.
_QUOTED_OPTIONS = (
    r"""["'](\w+)["']\s*(?::|\]\s*=(?!=))\s*(\w+\b(?!\.)|)""",
    r"""_option\((?:["']\w+["'],\s*)?["'](\w+)["'],\s*([^)\n]*)""",
)
# Other names through which it can act: a call or block, an argument, and a command.
_ACTIONS = (
    r"\b(\w+)[ \t]*(?:[({]|=[ \t]*\{\s*[a-z])",
    r"[(,]\s*(\w+)\s*=(?!=)",
    r"(?m)^(\w+)[ \t]+\w",
)


def _openings(lines: list[Line]) -> list[Line]:
    return [line for line in lines if _OPENING.match(line.content) or _CALL.match(line.content)]


def matches(lines: list[Line]) -> bool:
    return bool(_openings(lines))


def read(lines: list[Line]) -> Geometry:
    geometries = []
    code = {line.number: line.content for line in lines}  # What is left outside the molecules.
    openings = _openings(lines)
    for opening, end in zip(openings, [*(line.number for line in openings[1:]), None], strict=True):
        below = lines[opening.number : end]
        if _OPENING.match(opening.content):
            rows, after = _until(
                "}", [Line(opening.number, opening.content.partition("{")[2]), *below]
            )
        else:
            rows, after = _argument(opening, below)
        code.update(dict.fromkeys(range(opening.number, after.number), ""))
        code[after.number] = after.content
        statements = Statements()
        geometry = read_fragments(rows, statements)
        statements.usual_unit("angstrom")
        geometries.append(statements.apply(geometry))
    for later in lines[openings[0].number :]:
        if (change := _CHANGES.search(code[later.number].lower())) and "option" not in change[1]:
            raise later.error(f"{quoted(change[0])} may change the molecule, and no code is run.")
    statements = Statements()
    statements.doubts += doubts_about("psi4", "the input", _entries("\n".join(code.values())))
    return statements.apply(one_system(geometries))


def _entries(code: str) -> list[Entry]:
    """The options that are set, and the names through which Python could act."""
    code = _BASIS_BLOCK.sub("", code.lower())
    settings = "\n".join(_SET_BLOCK.findall(code))
    code = _SET_BLOCK.sub("", code)
    settings = "\n".join([settings, *_SET_LINE.findall(code)])
    entries = re.findall(r"^[ \t]*([a-z]\w*)[ \t=]*(.*)", settings, re.MULTILINE)
    code = _SET_LINE.sub("", code)
    entries += [entry for option in _QUOTED_OPTIONS for entry in re.findall(option, code)]
    code = re.sub(r"""(["']).*?\1""", "''", code)
    code = re.sub(r"(?m)^\w+(?:, *\w+)+ *=", "=", code)  # In 'e, wfn = f()', wfn is no argument.
    entries += [(name, "") for action in _ACTIONS for name in re.findall(action, code)]
    return [(name, value) for name, value in entries if not keyword.iskeyword(name)]


def _until(closing: str, lines: list[Line]) -> tuple[list[Line], Line]:
    """The rows before `closing`, and the rest of its line."""
    rows: list[Line] = []
    for line in lines:
        inside, closed, rest = line.content.partition(closing)
        rows += filled([Line(line.number, inside)])
        if closed:
            return rows, Line(line.number, rest)
    raise lines[0].error(
        f"the molecule has no closing {quoted(closing)}: the file may be cut short."
    )


def _argument(call: Line, below: list[Line]) -> tuple[list[Line], Line]:
    """As `_until`, for the text in triple quotes that is all that geometry() is given."""
    rest = [Line(call.number, call.content.partition("(")[2]), *below]
    rest = [line for line in rest if line.content]
    quotes = rest[0].content[:3] if rest else ""
    if quotes in ('"""', "'''"):
        rows, after = _until(quotes, [Line(rest[0].number, rest[0].content[3:]), *rest[1:]])
        following = [line.content for line in rest if line.number > after.number]
        if _CALL_END.fullmatch(after.text or "".join(following[:1])):
            return rows, after
    raise call.error(
        "Psi4's geometry() is read only with plain text in triple quotes, since no Python is run."
    )
