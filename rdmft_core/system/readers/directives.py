"""Lines beside the atoms that give the unit, charge or multiplicity."""

import re
from dataclasses import dataclass, replace

from ...errors import InputError
from ..geometry import Geometry, unit_named
from .text import Line, is_whole

_IGNORED = {"symmetry", "no_com", "nocom", "no_reorient", "noreorient"}  # As Psi4 writes them.


@dataclass
class Directives:
    unit: str | None = None
    charge: int | None = None
    multiplicity: int = 1

    def take(self, lines: list[Line]) -> list[Line]:
        """Note the directives among these lines, and return the other lines."""
        return [line for line in lines if not self._read(line)]

    def _read(self, line: Line) -> bool:
        words = [word for word in re.split(r"[\s=:,;]+", line.content.lower()) if word]
        if words and words[0] in _IGNORED:
            return True
        if len(words) != 2:
            return False
        if words[0] in ("unit", "units"):
            try:
                self.unit = unit_named(words[1])
            except InputError as error:
                raise line.error(str(error)) from None
        elif words[0] == "charge":
            self.charge = line.whole(words[1])
        elif words[0] in ("multiplicity", "mult"):
            self.multiplicity = line.whole(words[1])
        elif all(map(is_whole, words)):
            self.charge, self.multiplicity = map(int, words)
        else:
            return False
        return True

    def read_title(self, title: Line) -> None:
        """Note what free text says of the unit, charge and multiplicity. Refuses a lattice."""
        text = title.text.lower()
        periodic = re.search(r'pbc\s*=\s*("[^"]*"|\[[^\]]*\]|\S+)', text)
        if (
            re.search(r"\b(t|true|1)\b", periodic[1])
            if periodic
            else re.search(r"lattice\s*=", text)
        ):
            raise title.error(
                "this is a periodic system (a lattice); only molecules are supported."
            )
        if len(title.fields) == 2 and title.fields[1] == "1":
            self.take([title])
        value = r'\s*[=: ]\s*"?([+-]?[0-9]+(?:\.[0-9]+)?)(?![\w+-])'
        if charge := re.search(r"(?<![\w:])(?:total_)?(?:charge|chrg)" + value, text):
            self.charge = title.whole(charge[1])
        if multiplicity := re.search(r"(?<![\w:])(?:multiplicity|mult)" + value, text):
            self.multiplicity = title.whole(multiplicity[1])
        bohr = re.search(r'(?<!/)\bbohrs?\b|\bunits?\s*[=: ]\s*"?a\.?u\b', text)
        angstrom = re.search(r"(?<!/)\b[aå]ngstr(o|ö|oe)ms?\b", text)
        if bohr and angstrom and not self.unit:
            raise title.error("the title names both bohr and ångström. Keep the one that is meant.")
        self.unit = self.unit or ("bohr" if bohr else "angstrom" if angstrom else None)

    def apply(self, geometry: Geometry) -> Geometry:
        return replace(
            geometry,
            unit=self.unit or geometry.unit,
            charge=self.charge,
            multiplicity=self.multiplicity,
        )
