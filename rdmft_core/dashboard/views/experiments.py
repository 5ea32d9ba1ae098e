"""The list of guided experiments, and the form that makes one of the visitor's own."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as ui

from ...course.experiment import BY_NAME, experiment_named
from ...errors import InputError, reason_for
from ..state.lab import Lab
from . import layout, markup
from .base import View
from .controls import FIELD

_ABOUT_ANSWERS = "One a line, with * before the right one. Empty: which run is first?"


class ExperimentsView(View):
    title = "Experiments"

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        cards = []
        for number, experiment in enumerate(BY_NAME.values(), 1):
            button = ui.Button(
                label=f"{number}. {experiment.title}",
                variant="outlined",
                sizing_mode="stretch_width",
                on_click=lambda _, chosen=experiment: lab.experiments.open(chosen),
                margin=(4, 10),
            )
            about = markup.text(experiment.question + " ", "muted", tag="span")
            if markup.is_served():
                about += markup.link("Link", f"?experiment={experiment.name}")
            parts = [button] if lab.projector else [button, markup.html(about)]
            cards.append(pn.Column(*parts, styles={"flex": "1 1 360px"}, margin=(6, 4)))
        self._own = markup.html(margin=(6, 14))
        self._own.on_press = self._press
        self._about = markup.html(margin=(10, 14, 0, 14))
        self._refusal = markup.html(margin=(0, 14))
        lead = "Each asks for your prediction, then runs. Your own runs stay, behind it."
        self.layout = layout.sheet(
            markup.html(markup.text(lead, "lead"), margin=(10, 14)),
            pn.FlexBox(*cards, sizing_mode="stretch_width"),
            self._own,
            *(() if lab.projector else self._form()),
        )

    def _form(self) -> list[Any]:
        tall = FIELD | {"rows": 3, "min_width": 260, "max_length": 600}
        self._fields = {
            "title": ui.TextInput(label="Title", max_length=80, **FIELD),
            "question": ui.TextAreaInput(label="Question", **tall),
            "answers": ui.TextAreaInput(label="Answers", helper_text=_ABOUT_ANSWERS, **tall),
            "lesson": ui.TextAreaInput(label="What to see, afterwards", **tall),
        }
        title, *texts = self._fields.values()
        save = ui.Button(label="Save as experiment", on_click=self._save, margin=(9, 10))
        # Below the button, which is last on a long sheet, a refusal would be out of sight.
        return [self._about, layout.fields(*texts), self._refusal, layout.fields(title, save)]

    def _save(self, event: object) -> None:
        typed = {name: box.value_input or box.value or "" for name, box in self._fields.items()}
        self._attempt(partial(self.lab.experiments.save, **typed))

    def _press(self, key: str) -> None:
        action, _, key = key.partition(" ")
        archive = self.lab.archive
        if action == "delete":
            self._attempt(partial(archive.delete_experiment, key))
        elif name := archive.experiments().get(key):
            self._attempt(lambda: self.lab.experiments.open(experiment_named(name)))

    def _attempt(self, action: Callable[[], None]) -> None:
        self._refusal.object = ""
        try:
            action()
        except (InputError, OSError) as error:
            self._refusal.object = markup.text(reason_for(error), "failure", "alert")
        self.refresh()

    def refresh(self) -> None:
        convergence = self.lab.convergence
        shown = ", ".join(convergence.labels()[run] for run in convergence.visible) or "none yet"
        self._about.object = markup.caption("Make your own", f"from the runs on show: {shown}")
        saved = self.lab.archive.experiments()
        self._own.object = "".join(_entry(key, name) for key, name in saved.items())


def _entry(key: str, name: str) -> str:
    try:
        experiment = experiment_named(name)
    except InputError as error:
        parts = [markup.text(error, "warning", tag="span")]
    else:
        parts = [
            markup.action(experiment.title, f"open {key}"),
            markup.text(experiment.question, "muted", tag="span"),
            markup.link("Link", f"?experiment={name}") if markup.is_served() else "",
        ]
    return f"<p>{' '.join([*parts, markup.action('Delete', f'delete {key}')])}</p>"
