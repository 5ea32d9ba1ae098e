"""The list of guided experiments."""

import panel as pn
import panel_material_ui as ui

from ...studies.experiments import EXPERIMENTS
from ..lab import Lab
from . import layout, look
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
                on_click=lambda _, chosen=experiment: lab.open_experiment(chosen),
                margin=(4, 10),
            )
            about = look.text(experiment.question + " ", "muted", tag="span")
            if look.is_served():
                about += look.link("Link", f"?experiment={experiment.name}")
            parts = [button] if lab.projector else [button, look.html(about)]
            cards.append(pn.Column(*parts, styles={"flex": "1 1 360px"}, margin=(6, 4)))
        lead = "Each asks for your prediction, then runs. It replaces the runs on the plots."
        self.layout = layout.sheet(
            look.html(look.text(lead, "lead"), margin=(10, 14)),
            pn.FlexBox(*cards, sizing_mode="stretch_width"),
        )

    def refresh(self) -> None:
        """Nothing here changes."""
