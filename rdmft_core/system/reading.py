"""How an input was understood, to be shown back to whoever gave it."""

from dataclasses import dataclass

from .geometry import Stated
from .hamiltonian import System
from .identity import formula


@dataclass(frozen=True, eq=False)
class Reading:
    system: System
    format: str
    facts: dict[str, Stated]  # The multiplicity, with the charge and unit or a model's electrons.
    doubts: tuple[str, ...] = ()

    def rows(self) -> list[list[str]]:
        """What, its value, and where that came from."""
        facts = [
            [name.capitalize(), str(fact.value), fact.source] for name, fact in self.facts.items()
        ]
        return [
            ["Format", self.format, "the contents"],
            ["System", formula(self.system), "the input"],
            *facts,
        ]

    def __str__(self) -> str:
        facts = (f"{name} {fact.value} ({fact.source})" for name, fact in self.facts.items())
        return f"Read {formula(self.system)} as {self.format}: {', '.join(facts)}."
