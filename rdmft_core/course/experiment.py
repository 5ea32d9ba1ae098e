"""An experiment for the page: a question to the class, and the runs that answer it."""

import base64
import json
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

from ..driver.call_arguments import checked
from ..errors import InputError, quoted
from ..geometry.scan import scan_distances
from ..paper.case import Case
from ..registry import check_name
from ..runtime.arguments import checks_arguments
from ..settings import Settings
from . import outcomes
from .outcomes import Outcome

MOST_RUNS = 8  # The plots have no more colours.
MOST_ANSWERS = MOST_RUNS + 1
_IN_A_LINK = "own."  # Begins a name that holds the whole experiment.
_LONGEST_NAME = 6000  # Proxies refuse an address of 8 kB.
_LONGEST_UNPACKED = 100_000
_OF_THE_SYSTEM = ("molecule", "basis", "charge", "multiplicity")
_DETAILS = ("Occupations", "Budget", "Paths", "Radius")


@dataclass(frozen=True)
class Experiment:
    name: str  # In links.
    title: str
    question: str  # With what is compared. It gives nothing away.
    answers: tuple[str, ...]
    evaluate: Callable[..., Outcome]  # Takes a curve for each case, or the scan.
    lesson: str  # What to see in the picture, afterwards.
    cases: dict[str, Case]  # By the label of their curve.
    scan: tuple[float, float, int] | None = None  # Shortest, longest and count: curves, not runs.
    reference: Callable[[], Any] | None = None  # Computes a second argument for `evaluate`.
    evidence: str = ""  # The plot that the lesson speaks of, if not the error.
    detail: str = "Occupations"  # The plot to show beside the other three.


BY_NAME: dict[str, Experiment] = {}  # In the order of the page.
_BUILT_IN: set[str] = set()


@checks_arguments
def add_experiment(
    name: str,
    title: str,
    question: str,
    runs: Mapping[str, Settings | Mapping[str, Any]],
    *,
    answers: Sequence[str] = (),
    right: str | Callable[..., Outcome] | None = None,
    lesson: str = "",
    scan: tuple[float, float, int] | None = None,
    reference: Callable[[], Any] | None = None,
    evidence: str = "",
    detail: str = "Occupations",
    **shared: Any,
) -> None:
    """Add an experiment to the page, as `?experiment=name`.

    `runs` has the settings of each curve, by its label. Those and the `shared` keywords may also
    give `molecule`, `basis`, `charge` and `multiplicity`.

    The class picks one of the `answers`. `right` is one of them, or a function that takes the
    curves and gives an `Outcome`. With neither, the answers are the labels, and the run that is
    first to its minimum is right. The `lesson` is shown afterwards.

    With `scan=(shortest, longest, count)`, the runs are curves along the first bond. What
    `reference()` gives is a second argument for `right`. `evidence` names the plot that the lesson
    speaks of, and `detail` the one to show beside the error.
    """
    check_name(name)
    if name in _BUILT_IN or name.startswith(_IN_A_LINK):
        raise InputError(f"The name {quoted(name)} is taken. Choose another.")
    if detail not in _DETAILS:
        raise InputError(f"detail must be one of: {', '.join(_DETAILS)}.")
    if scan:
        scan_distances(*scan)
        if right is None:
            raise InputError("An experiment with a scan needs its answers, and the right one.")
    if reference and not callable(right):
        raise InputError("A reference is for a function that finds the right answer.")
    plain = _experiment(title, question, runs, answers, right, lesson, shared)
    BY_NAME[name] = replace(
        plain, name=name, scan=scan, reference=reference, evidence=evidence, detail=detail
    )


def protect_experiments() -> None:
    """Those that exist now cannot be replaced."""
    _BUILT_IN.update(BY_NAME)


@checks_arguments
def _experiment(
    title: str,
    question: str,
    runs: Mapping[str, Settings | Mapping[str, Any]],
    answers: Sequence[str],
    right: str | Callable[..., Outcome] | None,
    lesson: str,
    shared: Mapping[str, Any] | None = None,
) -> Experiment:
    if not (title.strip() and question.strip()):
        raise InputError("An experiment needs a title and a question.")
    if not 0 < len(runs) <= MOST_RUNS:
        raise InputError(f"An experiment has from 1 to {MOST_RUNS} runs, not {len(runs)}.")
    answers = tuple(answers)
    if right is None and not answers:
        if len(runs) < 2:
            raise InputError("One run is no race. Give answers, or add another run.")
        answers, right = (*runs, "A draw"), outcomes.first_of_all
    if not 2 <= len(set(answers)) == len(answers) <= MOST_ANSWERS:
        raise InputError(f"Give from 2 to {MOST_ANSWERS} answers, all different.")
    if not callable(right):
        if right not in answers:
            raise InputError("Say which of the answers is right.")
        right = partial(outcomes.as_stated, answers.index(right))
    cases = {label: _case(run, shared or {}) for label, run in runs.items()}
    return Experiment("", title, question, answers, right, lesson, cases)


def _case(run: Settings | Mapping[str, Any], shared: Mapping[str, Any]) -> Case:
    values = {**shared, **(run.changed() if isinstance(run, Settings) else run)}
    source, basis, charge, multiplicity = (values.pop(key, None) for key in _OF_THE_SYSTEM)
    if not isinstance(source, str):
        raise InputError("Each run needs a molecule: a preset's name, or a geometry as text.")
    return Case(source, basis, checked(None, **values), multiplicity, charge)


def name_holding(**description: Any) -> str:
    """A name from which any server can rebuild this experiment, so that a link is all it takes."""
    _experiment(**description)
    packed = zlib.compress(json.dumps(description, ensure_ascii=False).encode(), 9)
    name = _IN_A_LINK + base64.urlsafe_b64encode(packed).decode().rstrip("=")
    if len(name) > _LONGEST_NAME:
        raise InputError("This is too long for a link. Use smaller molecules, or fewer words.")
    return name


def experiment_named(name: str) -> Experiment:
    if name.startswith(_IN_A_LINK):
        return _unpacked(name)
    if name.lower() not in BY_NAME:
        raise InputError(f"Unknown experiment {quoted(name)}. Choose from: {', '.join(BY_NAME)}.")
    return BY_NAME[name.lower()]


@lru_cache(maxsize=256)
def _unpacked(name: str) -> Experiment:
    try:
        packed = base64.urlsafe_b64decode(name.removeprefix(_IN_A_LINK) + "==")
        reader = zlib.decompressobj()
        description = json.loads(reader.decompress(packed, _LONGEST_UNPACKED))
        if not reader.eof:
            raise ValueError
        return replace(_experiment(**description), name=name)
    except InputError as error:
        raise InputError(f"This link's experiment cannot be used here. {error}") from None
    except (ValueError, TypeError, RecursionError, zlib.error):
        raise InputError("This link's experiment is damaged. Was all of it copied?") from None
