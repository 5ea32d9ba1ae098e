"""What a text says of its unit, charge and multiplicity. Two statements must not disagree."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pyscf.data import elements

from ...errors import InputError, quoted
from ..geometry import Geometry, Stated, unit_named
from .text import Line, is_whole

_IDLE = {"symmetry", "no_com", "nocom", "no_reorient", "noreorient"}  # As Psi4 writes them.
CHARGE_NAMES = ("charge", "chrg", "total_charge", "net_charge", "molecular_charge")
MULTIPLICITY_NAMES = ("multiplicity", "mult", "spin_multiplicity", "molecular_multiplicity")
UNPAIRED_NAMES = ("unpaired", "uhf", "nopen", "2s", "ms2")
SPIN_STATES = ("singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet", "octet")
_SELECTING = ("ghost", "dummy", "real", "frame", "conformer", "molecule", "step")  # In a column.


class Statements:
    def __init__(self) -> None:
        self._found: dict[str, Stated] = {}
        self.doubts: list[str] = []

    def __contains__(self, name: str) -> bool:
        return name in self._found

    def _state(self, name: str, value: object, line: Line) -> None:
        known = self._found.setdefault(name, Stated(value, f"line {line.number}"))
        if known.value != value:
            raise line.error(f"the {name} is {value} here, but {known.value} on {known.source}.")

    def unit(self, line: Line, word: str) -> None:
        try:
            unit = unit_named(word)
        except InputError as error:
            raise line.error(str(error)) from None
        self._state("unit", unit, line)

    def usual_unit(self, unit: str) -> None:
        """The one that the format implies, if no other was stated."""
        self._found.setdefault("unit", Stated(unit, "the format"))

    def charge(self, line: Line, value: str | int) -> None:
        self._state("charge", line.whole(str(value)), line)

    def multiplicity(self, line: Line, value: str | int) -> None:
        if line.whole(str(value)) < 1:
            raise line.error(f"a multiplicity must be at least 1, not {quoted(value)}.")
        self._state("multiplicity", line.whole(str(value)), line)

    def keyword(self, line: Line, name: str, value: str) -> bool:
        """Note 'name = value', if the name is one for the unit, charge or spin."""
        if name in ("unit", "units"):
            self.unit(line, value)
        elif name in CHARGE_NAMES:
            self.charge(line, value)
        elif name in MULTIPLICITY_NAMES:
            self.multiplicity(line, value)
        elif name in (*UNPAIRED_NAMES, "$spin"):
            self.multiplicity(line, abs(line.whole(value)) + 1)
        elif name == "spin":
            self._spin(line, line.real(value))
        else:
            return name == "$chrg" and self.keyword(line, "charge", value)
        return True

    def pairs(self, line: Line, section: str) -> None:
        """Note a line of names and values, all of which must be statements."""
        for name, value in zip(line.words[::2], [*line.words[1::2], ""], strict=False):
            if not self.keyword(line, name, value):
                raise line.error(f"{quoted(name)} in {section} is not understood.")

    def _spin(self, line: Line, spin: float) -> None:
        """Programs differ on whether that is S, 2S or 2S + 1."""
        if spin not in (0, 1):
            raise line.error(
                f"'spin={spin:g}' means an open shell, and could be S, 2S or 2S + 1. "
                "Write 'multiplicity=' instead."
            )
        if spin:
            self.doubts.append(f"'spin=1' on line {line.number} is read as multiplicity 1.")
        self.multiplicity(line, 1)

    def take(self, lines: Sequence[Line]) -> list[Line]:
        """Note the lines that are statements, and return the others."""
        return [line for line in lines if not self._is_statement(line)]

    def _is_statement(self, line: Line) -> bool:
        words = line.words
        if line.keyword in _IDLE and len(words) <= 2:
            return True
        if is_charge_line(line):
            self.charge(line, words[0])
            self.multiplicity(line, words[1])
            return True
        return len(words) == 2 and self.keyword(line, *words)

    def column(
        self, header: Line, name: str, cells: Sequence[tuple[Line, str]], atoms: Geometry
    ) -> None:
        """A named column beside the coordinates. Most are data, and say nothing of the system."""
        name = name.lower().replace(" ", "_")
        values = {cell.lower() for _, cell in cells}
        if any(word in name for word in _SELECTING):
            if len(values) > 1 or ("ghost" in name and not values <= {"0", "f", "false", "no", ""}):
                raise header.error(
                    f"the column {quoted(name)} is not read. Keep one molecule's atoms, and mark "
                    "a ghost as 'ghost-O'."
                )
        elif name.endswith(("charge", "charges")) and name not in CHARGE_NAMES[1:]:
            self._atomic_charges(
                header, name, [line.real(cell or "0") for line, cell in cells], atoms
            )
        elif name.endswith(("magmom", "magmoms")) or name in ("spin", "spins"):
            total = abs(sum(line.real(cell) for line, cell in cells))
            if round(total):
                self.multiplicity(header, round(total) + 1)
        else:
            for line, cell in cells:
                if cell:
                    self.keyword(line, name, cell)

    def _atomic_charges(
        self, header: Line, name: str, charges: list[float], atoms: Geometry
    ) -> None:
        if charges == [elements.charge(symbol) for symbol in atoms.symbols]:  # Those of the nuclei.
            return
        repeated = len(charges) > 1 and len(set(charges)) == 1 and charges[0].is_integer()
        if "nuclear" in name or (repeated and charges[0]):
            raise header.error(
                f"cannot tell the total charge from the column {quoted(name)}. "
                "Drop it, and add a line such as 'charge -1'."
            )
        self.partial_charges(header, sum(charges))

    def partial_charges(self, line: Line, total: float) -> None:
        """Their sum is the charge, unless that is stated or the sum is no whole number."""
        if "charge" in self:
            return
        if abs(total - round(total)) > 0.05:
            self.doubts.append(f"The atoms' charges sum to {total:+.2f}, and are ignored.")
        elif round(total):
            self.implied_charge(round(total), "the sum over the atoms")

    def implied_charge(self, charge: int, source: str) -> None:
        """One that no single line states."""
        self._found.setdefault("charge", Stated(charge, source))

    def apply(self, geometry: Geometry) -> Geometry:
        doubts = (*geometry.doubts, *self.doubts)
        facts: dict[str, Any] = self._found
        return replace(geometry, doubts=doubts, **facts)


def is_charge_line(line: Line) -> bool:
    """Two whole numbers: the charge and the multiplicity."""
    return len(line.words) == 2 and all(map(is_whole, line.words))
