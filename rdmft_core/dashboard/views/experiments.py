"""The list of guided experiments."""

import panel as pn
import panel_material_ui as ui

from ...course.experiments import EXPERIMENTS
from ..state.lab import Lab
from . import layout, markup
from .base import View


class ExperimentsView(View):
    title = "Experiments"

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        cards = []
        for number, experiment in enumerate(EXPERIMENTS, 1):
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
        lead = "Each asks for your prediction, then runs. Your own runs stay, behind it."
        self.layout = layout.sheet(
            markup.html(markup.text(lead, "lead"), margin=(10, 14)),
            pn.FlexBox(*cards, sizing_mode="stretch_width"),
        )

    def refresh(self) -> None:
        """Nothing here changes."""
