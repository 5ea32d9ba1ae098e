"""One reader behind the page, the CLI and `molecule()`. It goes by content, not by file name.

Each format is a module with `matches(lines)` and `read(lines)`.
"""

from ..geometry import Geometry
from ..model import ModelSystem
from . import plain, xyz
from .text import numbered_lines, text_of

__all__ = ["read", "text_of"]

_FORMATS = (xyz,)


def read(text: str) -> Geometry | ModelSystem:
    lines = numbered_lines(text)
    reader = next((module for module in _FORMATS if module.matches(lines)), plain)
    return reader.read(lines)
