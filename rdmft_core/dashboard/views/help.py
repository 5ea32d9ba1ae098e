"""The Help button, and the manual that it opens over the page."""

from pathlib import Path
from typing import Any

import panel as pn
import panel_material_ui as ui

from ...course.manual import page_html
from ..state.lab import Lab
from . import markup

_CSS = Path(__file__).with_name("help.css").read_text(encoding="utf-8")
_COMPACT = {"fontSize": 0, "px": 0.5, "&::after": {"content": "'?'", "fontSize": 18}}


class Help(pn.viewable.Viewer):
    """Its page is part of the address, so Back turns to the one before."""

    def __init__(self, lab: Lab) -> None:
        super().__init__()
        self._lab = lab
        self._last = "index"
        self.button = ui.Button(
            label="Help",
            variant="text",
            on_click=lambda _: self._go_to(self._last),
            align="center",
            margin=0,
            sx={"color": "#fff", "minWidth": 0, "px": 1, "@media (max-width: 600px)": _COMPACT},
        )
        self._layout = pn.Column(width=0, height=0, margin=0)
        self._dialog: ui.Dialog | None = None
        self._text = markup.html(stylesheets=[_CSS], margin=0)
        self._text.on_press = self._go_to
        lab.param.watch(self._refresh, "help")
        self._refresh()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _go_to(self, target: str) -> None:
        self._lab.help = target

    def _closed(self, event: Any) -> None:
        if not event.new:
            self._go_to("")

    def _refresh(self, *events: object) -> None:
        target = self._lab.help
        if target:
            self._last = target
            self._text.object = page_html(target)
        if self._dialog:
            self._dialog.open = bool(target)
        elif target:  # Built when first wanted, so that the page opens sooner.
            self._dialog = ui.Dialog(
                self._text,
                title="Manual",
                title_variant="h6",
                open=True,
                width_option="md",
                show_close_button=True,
                close_on_click=True,
                sizing_mode="stretch_width",
                sx={"& button[aria-label=close]": {"color": "inherit", "m": 1}},
            )
            self._dialog.param.watch(self._closed, "open")
            self._layout.append(self._dialog)
