"""A molecule in parts, each of which may have a charge and multiplicity of its own."""

from itertools import groupby

from ..geometry import Geometry
from .labels import atom, is_label
from .statements import Statements, is_charge_line
from .text import Line
from .zmatrix import read_block


def read_fragments(lines: list[Line], statements: Statements) -> Geometry:
    """Atoms with statements among them, perhaps between lines of '--', as in Psi4 and Q-Chem."""
    parts = [
        list(part) for rule, part in groupby(lines, lambda line: line.content == "--") if not rule
    ]
    if len(parts) < 2:
        return read_block(statements.take([line for part in parts for line in part]))
    rows: list[Line] = []
    own: list[Line] = []  # Each fragment's charge and multiplicity.
    for part in parts:
        atoms = statements.take([line for line in part if not is_charge_line(line)])
        stated = [line for line in part if is_charge_line(line)]
        own += stated[-1:] if atoms else []
        ghosts = [is_label(row.fields[0]) and atom(row, row.fields[0]).ghost for row in atoms]
        if atoms and all(ghosts) and stated and stated[-1].words != ["0", "1"]:
            raise stated[-1].error("a fragment of ghosts can have no charge or spin.")
        statements.take(stated[:-1] if atoms else stated)  # Those of the whole.
        rows += atoms
    if own:
        charges, multiplicities = zip(*(map(int, line.words) for line in own), strict=True)
        if "charge" not in statements or len(own) == len(parts) - 1:
            statements.charge(own[0], sum(charges))
        if "multiplicity" not in statements:  # High spin, as those programs assume.
            statements.multiplicity(own[0], sum(multiplicities) - len(own) + 1)
    return read_block(rows)
