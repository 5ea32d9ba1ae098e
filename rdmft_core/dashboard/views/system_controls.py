"""The controls that choose the molecule."""

from typing import Any

import panel as pn
import panel_material_ui as ui

from ...registry import SPECTRA
from ...system.basis import COMMON_BASES
from ...system.model import ModelSystem
from ...system.presets import PRESETS
from ..form import CUSTOM, Form
from .controls import FIELD, Control

_LONGEST_SHOWN = 30_000


class MoleculeControl(Control):
    def __init__(self, form: Form) -> None:
        options = {f"{name} · {preset.title}": name for name, preset in PRESETS.items()}
        options["Your own: paste or upload…"] = CUSTOM
        super().__init__(form, "molecule", ui.Select(label="Molecule", options=options, **FIELD))

    def appearance(self) -> dict[str, Any]:
        system = self.form.system
        about = f"{system.nelectron} electrons, all paired." if system else "Give a geometry below."
        return super().appearance() | {"helper_text": about}


class BasisControl(Control):
    def __init__(self, form: Form) -> None:
        super().__init__(form, "basis", ui.Select(label="Basis", **FIELD))

    def appearance(self) -> dict[str, Any]:
        system, basis = self.form.system, self.form.basis
        is_model = isinstance(system, ModelSystem)
        about = f"{system.nao} functions. More are truer, and slower." if system else " "
        return super().appearance() | {
            "options": {label: name for name, label in ({basis: basis} | COMMON_BASES).items()}
            if basis not in COMMON_BASES
            else {label: name for name, label in COMMON_BASES.items()},
            "disabled": is_model,
            "helper_text": "A model Hamiltonian brings its own basis." if is_model else about,
        }


class GeometryControl(Control):
    def __init__(self, form: Form) -> None:
        box = ui.TextAreaInput(
            label="Geometry",
            rows=5,
            max_length=2_000_000,
            placeholder="O 0 0 0.1173\nH 0 0.7572 -0.4692\nH 0 -0.7572 -0.4692",
            sx={"& textarea": {"fontFamily": "monospace", "fontSize": "12px", "whiteSpace": "pre"}},
            **FIELD,
        )
        super().__init__(form, "geometry", box)

    def appearance(self) -> dict[str, Any]:
        geometry = self.form.geometry
        if len(geometry) > _LONGEST_SHOWN:
            return {"value": "", "helper_text": "The input is too long to show here."}
        return {"value": geometry, "helper_text": "One atom a line, or a whole file's text."}


class SpectrumControl(Control):
    def __init__(self, form: Form) -> None:
        options = {"Automatic": "auto"} | {choice.label: choice.name for choice in SPECTRA}
        select = ui.Select(label="Negative eigenvalues", options=options, **FIELD)
        super().__init__(form, "spectrum", select)

    def appearance(self) -> dict[str, Any]:
        name, settings = self.form.spectrum, self.form.settings
        return super().appearance() | {
            "disabled_options": [
                c.name for c in SPECTRA if settings.why_unavailable("spectrum", c.name)
            ],
            "helper_text": SPECTRA[name].summary
            if name in SPECTRA
            else "Counted while it is cheap.",
        }


def own_molecule(form: Form) -> pn.Column:
    """Shown only while the molecule is the user's own."""
    units = {"As in the file": "", "Ångström": "angstrom", "Bohr": "bohr"}
    unit = _Optional(form, "unit", ui.Select(label="Unit", options=units, **FIELD))
    charges = {"As in the file": ""} | {f"{q:+d}" if q else "0": q for q in range(-4, 5)}
    charge = _Optional(form, "charge", ui.Select(label="Charge", options=charges, **FIELD))
    return pn.Column(
        GeometryControl(form).widget,
        pn.Row(charge.widget, unit.widget, sizing_mode="stretch_width"),
        sizing_mode="stretch_width",
        margin=(0, 0, 6, 0),
    )


class _Optional(Control):
    """A select whose first option stands for None."""

    def read(self, value: Any) -> Any:
        return None if value == "" else value

    def appearance(self) -> dict[str, Any]:
        value, options = getattr(self.form, self.name), self.widget.options
        if value is not None and value not in options.values():
            options = options | {str(value): value}
        return {"options": options, "value": "" if value is None else value}
