"""One reader behind the page, the CLI and `molecule()`. It goes by content, not by file name.

Each geometry format is a module with `matches(lines)` and `read(lines)`.
"""

from ..geometry import Geometry
from ..model import ModelSystem
from . import fcidump, gamess, gaussian, hubbard, molfile, orca, plain, table, xyz
from .text import numbered_lines, text_of

__all__ = ["read", "text_of"]

_FORMATS = (molfile, gamess, orca, xyz, gaussian, table, hubbard)


def read(text: str) -> Geometry | ModelSystem:
    if fcidump.matches(text):
        return fcidump.read(text)
    lines = numbered_lines(text)
    reader = next((module for module in _FORMATS if module.matches(lines)), plain)
    return reader.read(lines)
