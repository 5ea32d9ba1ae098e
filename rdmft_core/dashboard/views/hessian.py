"""The Hessian view: the exact Hessian, the model and their difference along a run."""

import numpy as np
import panel_material_ui as ui

from ...diagnostics.hessian_history import Picture
from ...plots.hessians import (
    BLOCK_COLOURS,
    SPECTRUM_COLOURS,
    block_error_plot,
    hessian_map,
    spectrum_plot,
)
from ..state.lab import Lab
from . import layout, markup
from .base import View, job_note
from .legend import RunChooser

_NOTHING = np.full((2, 2), np.nan)  # Drawn as nothing. Zeros would look like data.
_BLANK = Picture(_NOTHING, _NOTHING, _NOTHING, 0, np.empty(0), np.empty(0))
_MAPS = {"exact": "Exact Hessian H", "model": "Model B", "error": "Relative error"}


class HessianView(View):
    title = "Hessian"

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        self._chooser = RunChooser(lab.convergence)
        self._button = ui.Button(label="Examine", on_click=self._examine, align="center")
        self._slider = ui.IntSlider(
            label="Iteration",
            min_width=200,
            start=0,
            end=1,
            sizing_mode="stretch_width",
            margin=(4, 30),
            size="small",
        )
        self._slider.param.watch(self._changed, "value")
        self._note = markup.html()
        self._maps = {
            which: self.plot(
                lambda p, which=which: hessian_map(p, which, height=None, toolbar=None),
                _BLANK,
                height=320,
            )
            for which in _MAPS
        }
        self._errors = self.plot(lambda data: block_error_plot(*data, **self.fill), ([], None))
        self._spectrum = self.plot(lambda picture: spectrum_plot(picture, **self.fill), None)
        self.layout = layout.sheet(
            self._chooser,
            layout.fields(self._button, self._slider),
            self._note,
            layout.side_by_side(*self._maps.values(), share=1.1),
            layout.side_by_side(self._errors, self._spectrum),
            least=520,
        )

    def _examine(self, event: object) -> None:
        self.lab.hessian.examine()
        self.refresh()

    def refresh(self) -> None:
        tab = self.lab.hessian
        tab.follow_examined_run()
        self._chooser.refresh()
        history = tab.history
        self._button.disabled = tab.run is None or tab.is_running
        last = max(len(history.errors) - 1, 1)
        self._slider.param.update(
            end=last, value=min(self._slider.value, last), disabled=not history.errors
        )
        index = min(history.pictures, key=lambda i: abs(i - self._slider.value), default=None)
        picture = None if index is None else history.pictures[index]
        name = ""
        about = "After a run, this tab sets the exact Hessian beside the method's model of it."
        if tab.run:
            name = markup.caption(self.lab.convergence.title(tab.run))
            about = f"At iteration {index or 0}, {tab.model_at(index or 0)}. "
            about += "Colours are log₁₀; white lines part occupations from orbitals."
        self._note.object = name + (
            markup.text(tab.refusal, "warning") or job_note(tab.job, f"Working… {about}", about)
        )
        empty = "" if picture else "Nothing to show yet."
        for which, plot in self._maps.items():
            plot.describe(_MAPS[which], "", "" if picture else "None yet.")
            plot.send(picture or _BLANK, key=id(picture))
        self._errors.describe("Error by block", "", empty, BLOCK_COLOURS)
        self._errors.send((history.errors, index), key=(id(history), len(history.errors), index))
        self._spectrum.describe("Eigenvalues", "", empty, SPECTRUM_COLOURS)
        self._spectrum.send(picture, key=id(picture))
