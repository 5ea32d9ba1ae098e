"""The bar above an experiment's plots: first its question, then its outcome."""

from functools import partial

import panel as pn
import panel_material_ui as ui

from ..state.lab import Lab
from . import layout, markup

_SMALL = {"size": "small", "margin": (3, 5), "align": "center"}
_BAR = """:host { flex: none !important; min-height: 0 !important; min-width: 0 !important;
    background: #0072b214; border-bottom: 1px solid #0072b255; padding: 4px 0; flex-wrap: wrap;
    max-height: 60%; overflow-y: auto; }"""


class LessonBar(pn.viewable.Viewer):
    def __init__(self, lab: Lab) -> None:
        super().__init__()
        self._lab = lab
        self._text = markup.html(min_width=300)
        self._layout = pn.Row(sizing_mode="stretch_width", stylesheets=[_BAR], visible=False)
        lab.param.watch(self._refresh, ["lesson", "view", "progress"])
        self._refresh()

    def __panel__(self) -> pn.Row:
        return self._layout

    def _build(self) -> None:
        """When first wanted, so that the page opens sooner."""
        lab = self._lab
        self._answers: list[ui.Button] = []
        self._skip = ui.Button(
            label="Just show me",
            variant="text",
            on_click=lambda _: lab.experiments.predict(None),
            **_SMALL,
        )
        self._next = ui.Button(on_click=self._go_on, **_SMALL)
        self._choices = layout.fields(self._skip, margin=(0, 5))
        self._choices.styles = {"width": "100%"}
        self._layout.objects = [self._text, self._next, self._choices]

    def _predict(self, number: int, event: object) -> None:
        self._lab.experiments.predict(number)

    def _go_on(self, event: object) -> None:
        lab = self._lab
        if lab.lesson and lab.lesson.following:
            lab.experiments.open(lab.lesson.following)
        else:
            lab.param.update(lesson=None, view="Experiments")

    def _refresh(self, *events: object) -> None:
        lesson = self._lab.lesson
        self._layout.visible = lesson is not None and lesson.view == self._lab.view
        if lesson is None:
            return
        if not self._layout.objects:
            self._build()
        experiment = lesson.experiment
        outcome = lesson.outcome()
        words = markup.text(lesson.heading, "heading", tag="span")
        if outcome:
            words += markup.text(f"Answer: {lesson.verdict(outcome)}", "answer", tag="span")
            told = f" {outcome.figures} {experiment.lesson}"
            if self._lab.projector and experiment.evidence not in ("", "A"):  # A is on show.
                told += f" Press “{experiment.evidence}” to see it."
            words += markup.text(told, "outcome", tag="span")
        else:
            question = experiment.question
            if lesson.started and not lesson.is_running:
                question += " The work did not finish: answer again to repeat it."
            active = self._lab.convergence.active
            if lesson.is_running and lesson.runs and active and active not in lesson.runs:
                question += " It waits for your own run: let that end, or press Stop."
            words += markup.text(question, "question", tag="span")
        self._text.object = words
        self._choices.visible = not outcome and not lesson.is_running
        for number in range(len(self._answers), len(experiment.answers)):
            self._answers.append(ui.Button(on_click=partial(self._predict, number), **_SMALL))
            self._choices.insert(number, self._answers[-1])
        for number, button in enumerate(self._answers):
            button.visible = number < len(experiment.answers)
            button.label = experiment.answers[number] if button.visible else ""
        self._next.param.update(
            label="Next" if lesson.following else "Finish",
            variant="contained" if outcome else "outlined",
        )
