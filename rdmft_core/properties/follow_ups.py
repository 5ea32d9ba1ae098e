"""What can be computed after a run. One entry here reaches the page, the exports and the CLI."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from pyscf.data import nist

from ..errors import InputError, ignoring_errors
from ..registry import check_name
from ..result import Result
from ..runtime import threads
from ..runtime.lazy import lazy
from ..settings import OPTIONS, Settings
from ..system.hamiltonian import Hamiltonian, System

Value = TypeVar("Value")
Table = list[list[str]]  # The first row is the header.


@dataclass(frozen=True)
class FollowUp(Generic[Value]):
    name: str  # `rdmft run --name` asks for it.
    summary: str  # The help of that flag.
    compute: Callable[[Result, Hamiltonian], Value]
    tables: Callable[[Result, Value], list[Table]]
    to_json: Callable[[Value], dict[str, Any]]  # Entries for the run's summary.
    # Unless it is on request, the Results tab and the exports compute it for every run.
    on_request: bool = False
    button: Callable[[Result], str] | None = None  # Its label, to ask for it on the page.
    note: Callable[[Value], str] = lambda value: ""  # Under its tables.
    check: Callable[[System, Settings], object] = lambda system, settings: None  # May refuse.
    # If it cannot pass `raise_if_cancelled` every second or so, the page gives it a process.
    is_stoppable: Callable[[Result], bool] = lambda result: True
    noun: str = ""  # In a message that it failed, if its name will not do.
    position: int = 100  # The lowest is listed first.
    plot: Callable[[Value], Any] | None = None  # A HoloViews plot, for the page and the report.

    def value(self, result: Result, hamiltonian: Hamiltonian | None = None) -> Value:
        self.check(result.system, result.settings)
        with threads.job():
            return self.compute(result, result.hamiltonian(hamiltonian))


_FOLLOW_UPS: dict[str, FollowUp[Any]] = {}


def add_follow_up(follow_up: FollowUp[Any]) -> None:
    check_name(follow_up.name)
    if follow_up.name.replace("-", "_") in OPTIONS:
        raise InputError(f"--{follow_up.name} is the flag of a setting. Choose another name.")
    _FOLLOW_UPS[follow_up.name] = follow_up


def follow_ups() -> list[FollowUp[Any]]:
    return sorted(_FOLLOW_UPS.values(), key=lambda entry: (entry.position, entry.name))


@dataclass
class FollowUpValues:
    """Those computed for one result, by name. One that fails does not cost the others."""

    result: Result
    values: dict[str, Any] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    @lazy
    def _hamiltonian(self) -> Hamiltonian:
        return self.result.hamiltonian()

    def compute(self, follow_up: FollowUp[Any]) -> None:
        name = follow_up.name
        if name not in self.values and name not in self.failures:
            with ignoring_errors(lambda reason: self.failures.update({name: reason})):
                self.values[name] = follow_up.value(self.result, self._hamiltonian)

    def completed(self) -> "FollowUpValues":
        """With all that are not on request."""
        for follow_up in follow_ups():
            if not follow_up.on_request:
                self.compute(follow_up)
        return self

    def tables(self) -> list[Table]:
        known = (entry for entry in follow_ups() if entry.name in self.values)
        return [t for entry in known for t in entry.tables(self.result, self.values[entry.name])]

    def plots(self) -> list[Any]:
        known = (entry for entry in follow_ups() if entry.name in self.values)
        return [entry.plot(self.values[entry.name]) for entry in known if entry.plot]

    def notes(self) -> list[str]:
        """On those that were asked for."""
        asked = (entry for entry in follow_ups() if entry.on_request and entry.name in self.values)
        return list(filter(None, (entry.note(self.values[entry.name]) for entry in asked)))

    def to_json(self) -> dict[str, Any]:
        entries: dict[str, Any] = {f"{name}_failed": why for name, why in self.failures.items()}
        for follow_up in follow_ups():
            if follow_up.name in self.values:
                entries |= follow_up.to_json(self.values[follow_up.name])
        return entries


def energy_cell(value: float | None) -> str:
    return "–" if value is None else f"{value:z.6f}"


def gap_unit(is_model: bool) -> tuple[str, float]:
    """The unit in which gaps are shown, and how many of it make an Eh. A model has its own."""
    return ("model's units", 1.0) if is_model else ("eV", nist.HARTREE2EV)
