"""A widget for each setting, made from its declaration."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as ui

from ...settings import OPTIONS
from ...settings.kinds import Named, Switch
from ..state.form import Form

FIELD = {"size": "small", "sizing_mode": "stretch_width", "margin": (9, 10, 2, 10)}
# For a menu in a toolbar: a screen reader still reads the label.
UNSEEN_LABEL = "label { opacity: 0 !important; } label + div { margin-top: 0 !important; }"


def offer(select: ui.Select, options: Any, usual: Any) -> None:
    """New options, and with them the usual value."""
    if select.options != options:
        select.param.update(options=options, value=usual)


class Control:
    """Keeps one widget and the form in step, without echoes."""

    def __init__(self, form: Form, name: str, widget: Any) -> None:
        self.form = form
        self.name = name
        self.widget = widget
        self._showing = False
        self.on_edit: Callable[[], object] = lambda: None
        widget.param.watch(self._edited, "value")
        form.param.watch(self._refresh, "request")
        self._refresh()

    def _edited(self, event: Any) -> None:
        if not self._showing:
            with pn.io.hold():
                self.apply(event.new)
                self.on_edit()

    def _refresh(self, *events: object) -> None:
        self._showing = True
        try:
            self.widget.param.update(**self.appearance())
        finally:
            self._showing = False

    def apply(self, value: Any) -> None:
        self.form.change(**{self.name: self.read(value)})

    def read(self, value: Any) -> Any:
        """The form's value for the widget's."""
        return value

    def appearance(self) -> dict[str, Any]:
        return {"value": getattr(self.form, self.name)}


class SettingControl(Control):
    def appearance(self) -> dict[str, Any]:
        settings = self.form.settings
        unused = settings.why_unused(self.name)
        return {"value": getattr(settings, self.name), "disabled": bool(unused)}

    def explanation(self) -> str:
        return self.form.settings.why_unused(self.name) or OPTIONS[self.name].doc


class ChoiceControl(SettingControl):
    def appearance(self) -> dict[str, Any]:
        settings = self.form.settings
        choices = OPTIONS[self.name].registry
        reasons = {c.name: needs for c in choices if (needs := settings.lacks(self.name, c.name))}
        explanation = settings.why_unused(self.name) or settings.choice(self.name).summary
        return super().appearance() | {
            "options": {
                f"{c.label} (only for {reasons[c.name]})" if c.name in reasons else c.label: c.name
                for c in choices
            },
            "disabled_options": list(reasons),
            "helper_text": explanation,
        }


class GroupedControl(SettingControl):
    """For a long menu. The choices that do not apply are folded into one line for each reason."""

    def appearance(self) -> dict[str, Any]:
        settings = self.form.settings
        groups: dict[str, dict[str, str]] = {}
        unfit: Counter[str] = Counter()
        for choice in OPTIONS[self.name].registry:
            needs = settings.lacks(self.name, choice.name)
            if needs and choice.name != getattr(settings, self.name):
                unfit[needs] += 1
            else:
                groups.setdefault(choice.group or "Your own", {})[choice.label] = choice.name
        notes = [f"{count} more, only for {needs}" for needs, count in unfit.items()]
        if notes:
            groups["Not available here"] = {note: note for note in notes}
        return super().appearance() | {
            "groups": groups,
            "disabled_options": notes,
            "helper_text": settings.why_unused(self.name) or settings.choice(self.name).summary,
        }


class NumberControl(SettingControl):
    """A text box, since numbers here span many decades and some may be 'none'. Names go in too."""

    def read(self, value: str) -> Any:
        return OPTIONS[self.name].parse(value or "none")

    def appearance(self) -> dict[str, Any]:
        shown = super().appearance()
        notice = self.form.notice
        refusal = notice if notice.startswith(f"{self.name} must") else ""
        return shown | {
            "value": str(shown["value"]).lower(),
            "helper_text": refusal or self.explanation(),
            "error_state": bool(refusal),
        }


class DampingControl(SettingControl):
    """ε on a log scale. The last position turns damping off."""

    _LOWEST = -6.0
    _OFF = 0.5

    def __init__(self, form: Form) -> None:
        marks = [{"value": power, "label": f"1e{power}"} for power in (-6, -4, -2)]
        slider = ui.FloatSlider(
            label="Damping ε",
            start=self._LOWEST,
            end=self._OFF,
            step=0.5,
            value=-3,
            tooltips=False,
            show_value=False,
            marks=[*marks, {"value": self._OFF, "label": "off"}],
            size="small",
            sizing_mode="stretch_width",
            margin=(6, 22, 0, 22),
        )
        super().__init__(form, "epsilon", slider)

    def read(self, value: float) -> float | None:
        return None if value >= self._OFF else float(f"{10**value:.0e}")

    def appearance(self) -> dict[str, Any]:
        epsilon = self.form.settings.epsilon
        position = self._OFF if epsilon is None else round(2 * math.log10(epsilon)) / 2
        if epsilon is not None:
            position = min(max(position, self._LOWEST), 0.0)
        label = "off (A = 1)" if epsilon is None else f"{epsilon:g}"
        return super().appearance() | {"value": position, "label": f"Damping ε: {label}"}


class ParameterControl(Control):
    """One of the functional's own numbers."""

    def read(self, value: str) -> Any:
        """An empty box means the default."""
        settings = self.form.settings
        others = {k: v for k, v in settings.parameters.items() if k != self.name}
        typed = OPTIONS["parameters"].parse(f"{self.name}={value}") if value.strip() else {}
        is_default = typed.items() <= settings.choice("functional").parameters.items()
        return others if is_default else others | typed

    def apply(self, value: str) -> None:
        self.form.change(parameters=self.read(value))

    def appearance(self) -> dict[str, Any]:
        value = self.form.settings.parameter_values.get(self.name)
        return {"value": "" if value is None else f"{value:.6g}", "visible": value is not None}


def parameter_fields(form: Form) -> pn.FlexBox:
    """A box for each parameter of the chosen functional, made when it is first needed."""
    fields = pn.FlexBox(sizing_mode="stretch_width")
    made: set[str] = set()

    def add_missing(*events: object) -> None:
        for name in form.settings.parameter_values:
            if name not in made:
                made.add(name)
                box = ui.TextInput(label=name, **FIELD | {"sizing_mode": None, "width": 125})
                fields.append(ParameterControl(form, name, box).widget)
        fields.visible = bool(form.settings.parameter_values)

    form.param.watch(add_missing, "request")
    add_missing()
    return fields


def control_for(form: Form, name: str) -> SettingControl:
    kind = OPTIONS[name]
    if isinstance(kind, Named) and any(choice.group for choice in kind.registry):
        return GroupedControl(form, name, ui.Select(label=kind.label, **FIELD))
    if isinstance(kind, Named):
        return ChoiceControl(form, name, ui.Select(label=kind.label, **FIELD))
    if isinstance(kind, Switch):
        return SettingControl(
            form, name, ui.Switch(label=kind.label, description=kind.doc, **FIELD)
        )
    return NumberControl(form, name, ui.TextInput(label=kind.label, **FIELD))
