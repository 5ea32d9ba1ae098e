"""The sidebar's Advanced fold: the settings by subject, without those that do not apply."""

import panel as pn
import panel_material_ui as ui

from ...settings import OPTIONS, RECIPES
from ...settings.kinds import Role
from ..state.form import IN_FRONT, Form
from . import markup
from .controls import FIELD, control_for
from .system_controls import SpectrumControl

_HEADINGS = {
    Role.ENERGY: "The pairs",
    Role.METHOD: "The method",
    Role.START: "The start",
    Role.STOPPING: "When to stop",
    Role.RECORD: "What to measure",
    Role.RESOURCES: "Integrals and memory",
}


class AdvancedSettings(pn.viewable.Viewer):
    def __init__(self, form: Form) -> None:
        super().__init__()
        self._form = form
        self._widgets = {
            name: (SpectrumControl(form) if name == "spectrum" else control_for(form, name)).widget
            for name in OPTIONS
            if name not in IN_FRONT
        }
        self._headings = {
            role: markup.html(markup.text(words, "group"), margin=(12, 10, 2, 10))
            for role, words in _HEADINGS.items()
        }
        self._show_all = ui.Switch(**FIELD)
        self._show_all.param.watch(self._refresh, "value")
        tuned = ui.Button(
            label="Use the tuned Cheap + BFGS",
            on_click=lambda _: form.change(**RECIPES["tuned"]),
            variant="outlined",
            size="small",
            sizing_mode="stretch_width",
        )
        parts = [tuned]
        for role, heading in self._headings.items():
            parts += [heading, *self._of(role)]
        self._layout = pn.Column(*parts, self._show_all, sizing_mode="stretch_width")
        form.param.watch(self._refresh, "request")  # After the controls, which disable themselves.
        self._refresh()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _of(self, role: Role) -> list[pn.widgets.WidgetBase]:
        return [widget for name, widget in self._widgets.items() if OPTIONS[name].use.role is role]

    def _refresh(self, *events: object) -> None:
        with pn.io.hold():
            for widget in self._widgets.values():
                widget.visible = self._show_all.value or not widget.disabled
            for role, heading in self._headings.items():
                heading.visible = any(widget.visible for widget in self._of(role))
            idle = sum(widget.disabled for widget in self._widgets.values())
            self._show_all.label = f"Show {idle} that do not apply"
