"""The sidebar's controls that are not settings of the solver."""

from typing import Any

import panel_material_ui as ui

from ...registry import SPECTRA
from ...system.basis import COMMON_BASES
from ...system.model import ModelSystem
from ...system.presets import PRESETS
from ...system.spin import spin_name
from ..state.form import CUSTOM, Form
from .controls import FIELD, Control


class MoleculeControl(Control):
    def __init__(self, form: Form) -> None:
        options = {f"{name} · {preset.title}": name for name, preset in PRESETS.items()}
        options["Your own: paste or upload…"] = CUSTOM
        super().__init__(form, "molecule", ui.Select(label="Molecule", options=options, **FIELD))

    def apply(self, value: str) -> None:
        """One's own molecule starts as a copy of the one in use."""
        own = {"geometry": self.form.geometry or self.form.text} if value == CUSTOM else {}
        self.form.change(molecule=value, **own)

    def appearance(self) -> dict[str, Any]:
        system = self.form.system
        about = "Mend it in the Molecule tab."
        if system:
            unpaired = abs(system.spin)
            state = (
                f"{unpaired} unpaired: a {spin_name(unpaired + 1)}" if unpaired else "all paired"
            )
            about = f"{system.nelectron} electron{'s' if system.nelectron > 1 else ''}, {state}."
        return super().appearance() | {"helper_text": about}


class BasisControl(Control):
    def __init__(self, form: Form) -> None:
        super().__init__(form, "basis", ui.Select(label="Basis", **FIELD))

    def appearance(self) -> dict[str, Any]:
        system, basis = self.form.system, self.form.basis
        bases = COMMON_BASES if basis in COMMON_BASES else {basis: basis} | COMMON_BASES
        is_model = isinstance(system, ModelSystem)
        about = f"{system.nao} functions. More are truer, and slower." if system else " "
        return super().appearance() | {
            "options": {label: name for name, label in bases.items()},
            "disabled": is_model,
            "helper_text": "A model Hamiltonian brings its own basis." if is_model else about,
        }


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
            + (" Every iteration is counted." if name != "off" else "")
            if name in SPECTRA
            else "Those of the exact Hessian, as many as time allows.",
        }
