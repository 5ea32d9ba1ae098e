"""Guided experiments: one click sets up and runs a comparison."""

import panel as pn
import panel_material_ui as ui

from ...studies.experiments import EXPERIMENTS
from ..lab import Lab
from . import look
from .base import View


class ExperimentsView(View):
    title = "Experiments"

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        self._buttons, cards = [], []
        for experiment in EXPERIMENTS:
            button = ui.Button(
                label=experiment.title,
                variant="outlined",
                sizing_mode="stretch_width",
                on_click=lambda _, chosen=experiment: lab.run_experiment(chosen),
                margin=(4, 10),
            )
            self._buttons.append(button)
            about = look.html(look.text(experiment.look_for, "muted"))
            cards.append(pn.Column(button, about, styles={"flex": "1 1 420px"}, margin=(6, 4)))
        lead = "Each button sets up a comparison and runs it. It replaces the runs on the plots."
        self.layout = pn.Column(
            look.html(look.text(lead, "lead"), margin=(8, 14)),
            pn.FlexBox(*cards, sizing_mode="stretch_width"),
            sizing_mode="stretch_width",
        )

    def refresh(self) -> None:
        for button in self._buttons:
            button.disabled = self.lab.busy
