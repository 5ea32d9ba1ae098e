"""An experiment under way: the question, the prediction, and then what came of it."""

from dataclasses import dataclass, field
from typing import Any

from ..studies.experiments import EXPERIMENTS, Experiment
from ..studies.outcomes import Curve, Outcome
from .job import Job
from .run import Run
from .scanning import Scanning


@dataclass(eq=False)
class Lesson:
    experiment: Experiment
    started: bool = False
    prediction: int | None = None
    runs: list[Run] = field(default_factory=list)
    scanning: Scanning | None = None
    reference: list[Any] = field(default_factory=list)  # What the experiment's own computed.
    reference_job: Job | None = None

    @property
    def view(self) -> str:
        return "Scan" if self.experiment.scan else "Convergence"

    @property
    def heading(self) -> str:
        return f"{EXPERIMENTS.index(self.experiment) + 1}. {self.experiment.title}"

    @property
    def following(self) -> Experiment | None:
        return next(iter(EXPERIMENTS[EXPERIMENTS.index(self.experiment) + 1 :]), None)

    @property
    def _jobs(self) -> list[Job | None]:
        jobs = [self.scanning.job] if self.scanning else [run.job for run in self.runs]
        return [*jobs, self.reference_job] if self.reference_job else jobs

    @property
    def is_running(self) -> bool:
        return any(job and not job.finished for job in self._jobs)

    def outcome(self) -> Outcome | None:
        """None until all is computed, and if any of it was stopped or failed."""
        jobs = self._jobs
        if not jobs or any(job is None or not job.succeeded for job in jobs):
            return None
        if self.scanning:
            is_whole = {"RHF", "FCI"} <= set(self.scanning.scan.points[-1].others)
            return self.experiment.judge(self.scanning.scan) if is_whole else None
        curves = [Curve(run.label, run.history, run.reference.energy) for run in self.runs]
        return self.experiment.judge(curves, *self.reference)

    def verdict(self, outcome: Outcome) -> str:
        answer = self.experiment.answers[outcome.answer]
        if self.prediction is None:
            return f"{answer}."
        if self.prediction == outcome.answer:
            return f"{answer}, as you predicted."
        return f"{answer}. You predicted “{self.experiment.answers[self.prediction]}”."
