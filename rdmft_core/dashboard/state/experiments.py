"""The Experiments tab, and an experiment under way: the question, the prediction, the outcome."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from ...course.experiment import BY_NAME, Experiment, name_holding
from ...course.outcomes import Curve, Outcome
from ...errors import InputError
from ...geometry.scan import scan_distances
from ...paper.case import Case
from ...settings import Settings
from ...system.hamiltonian import System
from ...system.identity import state_name
from ...system.presets import preset_name
from ...system.recipe import recipe
from .convergence import ConvergenceTab
from .form import IN_FRONT, OPENING
from .run import Run
from .scan import ScanTab, ScanWork
from .work import Computation, Work
from .workspace import Workspace


@dataclass(eq=False)
class Lesson:
    experiment: Experiment
    query: dict[str, str]  # The form, as the experiment set it.
    started: bool = False
    prediction: int | None = None
    runs: list[Run] = field(default_factory=list)
    scan: ScanWork | None = None
    reference: Computation[Any] | None = None  # What the experiment computes for itself.

    @property
    def view(self) -> str:
        return "Scan" if self.experiment.scan else "Convergence"

    @property
    def heading(self) -> str:
        name, title = self.experiment.name, self.experiment.title
        return f"{list(BY_NAME).index(name) + 1}. {title}" if name in BY_NAME else title

    @property
    def following(self) -> Experiment | None:
        """None after the last, and after a visitor's own."""
        order = pairwise(BY_NAME.values())
        return next((after for each, after in order if each.name == self.experiment.name), None)

    @property
    def works(self) -> list[Work]:
        works: list[Work] = [self.scan] if self.scan else [*self.runs]
        return [*works, self.reference] if self.reference else works

    @property
    def is_running(self) -> bool:
        return any(work.is_running for work in self.works)

    def outcome(self) -> Outcome | None:
        """None until all is computed, and if any of it was stopped or failed."""
        if not self.works or not all(work.succeeded for work in self.works):
            return None
        if self.scan:
            is_whole = {"RHF", "FCI"} <= set(self.scan.scan.points[-1].others)
            return self.experiment.evaluate(self.scan.scan) if is_whole else None
        curves = [Curve(run.label, run.history, run.reference.energy) for run in self.runs]
        return self.experiment.evaluate(curves, *([self.reference.value] if self.reference else []))

    def verdict(self, outcome: Outcome) -> str:
        answer = self.experiment.answers[outcome.answer]
        if self.prediction is None:
            return f"{answer}."
        if self.prediction == outcome.answer:
            return f"{answer}, as you predicted."
        return f"{answer}. You predicted “{self.experiment.answers[self.prediction]}”."


class ExperimentsTab:
    """The open experiment is the workspace's `lesson`, as its question stands above other tabs."""

    def __init__(self, workspace: Workspace, convergence: ConvergenceTab, scan: ScanTab) -> None:
        self.workspace = workspace
        self._convergence = convergence
        self._scan = scan
        self.answered: dict[str, Lesson] = {}  # The latest attempt at each experiment, by name.

    def open(self, experiment: Experiment) -> None:
        """Ask its question. The visitor's own work goes on behind it."""
        self._stop_others()
        self._enter(experiment, None)

    def return_to(self, experiment: Experiment) -> None:
        """As it was left. This is what Back and Forward do, so it stops nothing."""
        self._enter(experiment, self.answered.get(experiment.name))

    def _enter(self, experiment: Experiment, lesson: Lesson | None) -> None:
        workspace = self.workspace
        if workspace.lesson is None:
            workspace.own_query = workspace.form.to_query()
        # The form gets only what the sidebar shows, so that no odd setting hides under Advanced.
        cases = list(experiment.cases.values())
        shown = cases[0 if experiment.scan else -1]
        in_front = {name: getattr(shown.settings, name) for name in IN_FRONT}
        if shown.settings.why_unused("hessian"):
            in_front |= OPENING
        state = shown.charge, shown.multiplicity
        workspace.form.adopt(shown.molecule, shown.basis, Settings(**in_front), *state)
        self._convergence.param.update(axis="index", detail=experiment.detail)
        lesson = lesson or Lesson(experiment, workspace.form.to_query())
        workspace.param.update(lesson=lesson, view=lesson.view)

    def _stop_others(self) -> None:
        """Only one experiment runs at a time."""
        for lesson in self.answered.values():
            for run in lesson.runs:
                self._convergence.drop(run)
            for work in lesson.works:
                work.stop()
            self._convergence.counts.stop(
                [r for r in lesson.runs if r not in self._convergence.own]
            )

    def predict(self, answer: int | None) -> None:
        """Note the answer to the open experiment's question, and run it."""
        workspace = self.workspace
        if workspace.lesson is None or workspace.lesson.is_running:
            return
        self._stop_others()
        experiment = workspace.lesson.experiment
        lesson = Lesson(experiment, workspace.lesson.query, started=True, prediction=answer)
        cases = experiment.cases.values()
        try:
            if experiment.scan:
                methods = [case.settings for case in cases]
                system = next(iter(cases)).system()
                distances = scan_distances(*experiment.scan)
                lesson.scan = self._scan.started(system, methods, (1, 2), distances)
            else:
                lesson.runs = [
                    Run(
                        workspace.host.request(*_named_system(case), case.settings),
                        label=label,
                        is_from_experiment=True,
                    )
                    for label, case in experiment.cases.items()
                ]
                self._convergence.queue(lesson.runs)
            if experiment.reference:
                lesson.reference = Computation(workspace, experiment.reference)
        except InputError as error:
            workspace.tell(str(error))
        else:
            workspace.lesson = lesson
            self.answered[experiment.name] = lesson

    def save(self, title: str, question: str, answers: str, lesson: str) -> None:
        """The runs on show, as the visitor's own. `answers` are lines, the right one with *."""
        labels = self._convergence.labels()
        runs = {labels[run]: _repeating(run, labels[run]) for run in self._convergence.visible}
        if not runs:
            raise InputError("There are no runs on show. Make some under Convergence first.")
        lines = [line.strip() for line in answers.splitlines() if line.strip()]
        right = [line[1:].strip() for line in lines if line.startswith("*")]
        if lines and len(right) != 1:
            raise InputError("Put a * before the right answer, and before no other.")
        name = name_holding(
            title=title.strip(),
            question=question.strip(),
            runs=runs,
            answers=[line.removeprefix("*").strip() for line in lines],
            right=right[0] if right else None,
            lesson=lesson.strip(),
        )
        self.workspace.archive.save_experiment(name)


def _named_system(case: Case) -> tuple[str, System]:
    system = case.system()
    return preset_name(case.molecule) or state_name(system), system


def _repeating(run: Run, label: str) -> dict[str, Any]:
    """The molecule and the settings that make this run again."""
    arguments = recipe(run.request.system)
    if run.changes or run.is_continued or run.settings.procedure == "objective" or not arguments:
        raise InputError(
            f"An experiment cannot repeat “{label}”, which was steered, continued or made outside "
            "this page. Hide it under Convergence."
        )
    arguments["molecule"] = arguments.pop("source")
    given = {name: value for name, value in arguments.items() if value is not None}
    return given | run.request.settings.replace(spectrum="off", max_memory=None).changed()
