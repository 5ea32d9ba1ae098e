"""One reader behind the page, the CLI and `molecule()`. It goes by content, not by file name.

Each geometry format is a module with a `NAME`, `matches(lines)` and `read(lines)`. What a reader
does not understand on an atom's row, or about the unit, charge or spin, is an error. Any other
part that it skips draws a warning, unless harmless.toml lists it.
"""

from ...errors import InputError
from ..geometry import Geometry
from ..model import ModelSystem
from . import (
    donof,
    fcidump,
    gamess,
    gaussian,
    hubbard,
    mol2,
    molfile,
    nwchem,
    orca,
    pdb,
    plain,
    psi4,
    qchem,
    table,
    turbomole,
    xyz,
)
from .atoms import looks_like_atom
from .markdown import without_bars
from .skipped import doubts_about_atoms
from .text import numbered_lines, text_of
from .unsupported import refuse_if_known, refuse_if_without_geometry

__all__ = ["read", "text_of"]

# These are known by their first lines, and have titles that could say anything.
_TITLED = (molfile, xyz)
_OTHERS = (mol2, donof, gamess, qchem, turbomole, orca, psi4, gaussian, pdb, nwchem, table, hubbard)
# These take their atoms from one part of the text, so an atom could be left outside it.
_PROGRAMS = (donof, gamess, qchem, turbomole, orca, psi4, gaussian, nwchem)


def read(text: str) -> tuple[Geometry | ModelSystem, str, tuple[str, ...]]:
    """What the text holds, the name of its format, and any doubts about it."""
    if fcidump.matches(text):
        model, doubts = fcidump.read(text)
        return model, fcidump.NAME, tuple(doubts)
    try:
        lines = numbered_lines(text)
    except InputError:
        refuse_if_known(text)
        raise
    reader = next((module for module in _TITLED if module.matches(lines)), None)
    if reader is None:
        refuse_if_known(text)
        lines = without_bars(lines)
        reader = next((module for module in _OTHERS if module.matches(lines)), None)
    try:
        found = (reader or plain).read(lines)
    except InputError:
        if reader is None and not any(map(looks_like_atom, lines)):
            refuse_if_without_geometry(text)
        raise
    doubts = list(found.doubts) if isinstance(found, Geometry) else []
    if reader in _PROGRAMS:
        doubts += doubts_about_atoms(lines, found)
    return found, (reader or plain).NAME, tuple(doubts)
