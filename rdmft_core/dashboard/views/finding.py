"""The worst finding of a run, under its plots, with a button that tries the remedy."""

import panel as pn
import panel_material_ui as ui

from ...errors import InputError
from ..state.convergence import ConvergenceTab
from . import layout, markup


class FindingBar(pn.viewable.Viewer):
    def __init__(self, convergence: ConvergenceTab) -> None:
        super().__init__()
        self._convergence = convergence
        self._text = markup.html(min_width=240, align="center")
        self._try: ui.Button | None = None
        self._layout = layout.fields(visible=False)

    def __panel__(self) -> pn.Row:
        return self._layout

    def refresh(self, is_disabled: bool = False) -> None:
        convergence = self._convergence
        run = convergence.diagnosed
        self._layout.visible = run is not None
        if run is None:
            return
        if self._try is None:  # Built when first wanted, so that the page opens sooner.
            self._try = ui.Button(
                label="Try this", on_click=self._try_remedy, size="small", align="center"
            )
            self._layout.objects = [self._text, self._try]
        message = run.findings[0].message
        if len(convergence.runs) > 1:
            message = f"{convergence.labels()[run]}: {message}"
        self._text.object = markup.unbroken_numbers(markup.text(message, "guide", "status"))
        self._try.param.update(
            visible=convergence.has_untried_remedy, disabled=is_disabled or convergence.busy
        )

    def _try_remedy(self, event: object) -> None:
        try:
            self._convergence.try_remedy()
        except InputError as error:
            self._text.object = markup.text(error, "failure", "alert")
