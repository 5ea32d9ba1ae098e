"""What held a run up, and what to try."""

from dataclasses import dataclass
from typing import Any

from ..driver.steering import Changes
from ..registry import Feature
from ..result import Result
from ..runtime.arguments import checks_arguments
from ..runtime.display import Displayed
from ..settings import OPTIONS, Settings
from ..settings.labels import in_words
from .descent import descents
from .remedies import general_remedies, remedies
from .symptoms import GENERAL_SYMPTOMS, SYMPTOMS, rival_minimum

_NO_REMEDY = "No change of settings is known to shorten such a run reliably."


@dataclass(frozen=True)
class Finding(Displayed):
    kind: str
    first: int  # The iterations over which it shows best.
    last: int
    message: str  # The evidence, and the remedy in words.
    remedy: dict[str, Any]  # For `settings.replace`, with what was steered before. It may be empty.
    guess: str | None = None  # The run's own, if the remedy would take another by itself.

    @property
    def fair_remedy(self) -> dict[str, Any]:
        """The remedy, from the same guess as the run. Else the guess would share the credit."""
        return self.remedy | ({"guess": self.guess} if self.guess else {})

    def __str__(self) -> str:
        return self.message

    def __repr__(self) -> str:
        return f"<Finding: {self.kind}, iterations {self.first} to {self.last}>"


class Diagnosis(list[Finding], Displayed):
    """Findings, the worst first."""


@checks_arguments
def diagnose(result: Result) -> Diagnosis:
    """What held the run up, the worst first. A healthy run has no finding.

    Each has a `kind`, its `first` and `last` iteration, a `message`, and a `remedy` for
    `settings.replace(**remedy)`, which is empty if none is known to help.

    >>> from rdmft_core import molecule, solve
    >>> diagnose(solve(molecule("H2")))
    []
    """
    is_general = Feature.GENERAL in result.settings.features()
    runs = list(descents(result.history))
    seen = [
        (kind, symptom, run)
        for run in runs
        for kind, detect in (GENERAL_SYMPTOMS if is_general else SYMPTOMS).items()
        if (symptom := detect(run))
    ]
    if is_general and len(runs) > 1 and (symptom := rival_minimum(runs[0], result.energy)):
        seen.append(("rival-minimum", symptom, runs[0]))
    findings: dict[str, Finding] = {}
    for kind, symptom, run in sorted(seen, key=lambda entry: -entry[1].lost):
        if kind in findings:
            continue
        # Where it can, each cause gets a remedy of its own.
        taken = [finding.remedy for finding in findings.values()]
        shown = run.history[symptom.part]
        first, last = shown[0].index, shown[-1].index
        culprit = result.settings_at((first + last) // 2)
        steered = _difference(culprit, result.settings)
        if is_general:
            known = general_remedies(kind, culprit, result)
        else:
            known = remedies(kind, culprit, symptom.suggestion)
        offers = [(steered | change, f"Try {words}.") for change, words in known]
        remedy, advice = min(offers, key=lambda entry: entry[0] in taken, default=({}, _NO_REMEDY))
        under = f", with {in_words(steered)}" if steered else ""
        message = f"In iterations {first} to {last}{under}, {symptom.evidence}. {advice}"
        guess = result.settings.resolved_guess
        if result.settings.replace(**remedy).resolved_guess == guess:
            findings[kind] = Finding(kind, first, last, message, remedy)
        else:
            message += " For a fair comparison, keep this run's guess."
            findings[kind] = Finding(kind, first, last, message, remedy, guess)
    return Diagnosis(findings.values())


def remedied(result: Result, finding: Finding) -> tuple[Settings, Changes]:
    """The first settings and the planned changes of a run that differs only by the remedy.

    A remedy for a method that was steered in comes in at the same iteration.
    """
    middle = (finding.first + finding.last) // 2
    change = _difference(result.settings.replace(**finding.remedy), result.settings_at(middle))
    if not any(OPTIONS[name].use.is_steerable for name in change):
        return result.settings.replace(**change), result.changes
    earlier = {after: values for after, values in result.changes.items() if after < middle}
    if not earlier or not all(OPTIONS[name].use.is_steerable for name in change):
        return result.settings.replace(**finding.fair_remedy), {}
    latest = max(earlier)
    return result.settings, earlier | {latest: earlier[latest] | change}


def _difference(new: Settings, old: Settings) -> dict[str, Any]:
    return {name: value for name, value in new.to_dict().items() if value != getattr(old, name)}
