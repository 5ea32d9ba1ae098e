"""The Molecule view: type, paste or upload a system, and see it."""

from typing import Any

import panel_material_ui as ui
from pyscf import gto

from ...plots.scene import molecule_scene
from ...plots.scene_viewer import SceneViewer
from ...system.spin import NAMES
from ..form import CUSTOM, Form
from ..lab import Lab
from ..uploader import LARGEST_UPLOAD
from . import layout, look
from .base import View, job_note
from .controls import FIELD, Control

_LONGEST_SHOWN = 30_000
_FORMATS = (
    "XYZ, Z-matrix, CSV, MOL, SDF, MOL2, PDB or FCIDUMP; an input for Gaussian, ORCA, GAMESS, "
    "DoNOF, Psi4, Q-Chem, NWChem or Turbomole; a model such as “Hubbard ring sites=10 U=8”; "
    "or a run or scan that was saved here (.h5)."
)


class _GeometryControl(Control):
    def changes(self, value: str) -> dict[str, Any]:
        return {"molecule": CUSTOM, "geometry": value}

    def appearance(self) -> dict[str, Any]:
        text = self.form.text
        if len(text) > _LONGEST_SHOWN:
            return {"value": "", "helper_text": "The input is in use, but too long to show here."}
        return {"value": text, "helper_text": "Click outside the box to apply a change."}


class _OptionalControl(Control):
    """A select whose first option stands for None."""

    def __init__(self, form: Form, name: str, options: dict[str, Any]) -> None:
        select = ui.Select(
            label=name.capitalize(), options={"As in the file": "file"} | options, **FIELD
        )
        super().__init__(form, name, select)

    def read(self, value: Any) -> Any:
        return None if value == "file" else value

    def appearance(self) -> dict[str, Any]:
        value, options = getattr(self.form, self.name), self.widget.options
        if value is not None and value not in options.values():
            options = options | {str(value): value}
        return {"options": options, "value": "file" if value is None else value}


class MoleculeView(View):
    title = "Molecule"

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        form = lab.form
        monospace = {
            "fontFamily": "monospace",
            "fontSize": "13px",
            "whiteSpace": "pre",
            "overflowX": "auto !important",
        }
        box = ui.TextAreaInput(
            label="Geometry", rows=11, max_length=2_000_000, sx={"& textarea": monospace}, **FIELD
        )
        box.param.watch(
            lambda _: setattr(form, "editing", box.value_input != box.value),
            ["value", "value_input"],
        )
        self._upload = ui.FileInput(
            label="Upload a file",
            uploaded_label="Upload another file",
            max_file_size=LARGEST_UPLOAD,
            variant="outlined",
            margin=10,
        )
        self._upload.param.watch(self._uploaded, "value")
        charge = _OptionalControl(
            form, "charge", {f"{q:+d}" if q else "0": q for q in range(-4, 5)}
        )
        unit = _OptionalControl(form, "unit", {"Ångström": "angstrom", "Bohr": "bohr"})
        spins = {f"{number} · {name}": number for number, name in enumerate(NAMES, 1)}
        spin = _OptionalControl(form, "multiplicity", spins)
        self._note = look.html()
        editor = layout.scrolling(
            _GeometryControl(form, "geometry", box).widget,
            layout.fields(charge.widget, spin.widget, unit.widget),
            self._upload,
            self._note,
            look.html(look.text(_FORMATS, "hint")),
        )
        self._about, self._scene = look.html(margin=(14, 10, 0, 10)), SceneViewer(min_height=100)
        self._shown: object = None
        picture = layout.column(self._about, layout.box(self._scene, height=320))
        self.layout = layout.sheet(layout.side_by_side(editor, picture), least=420)

    def _uploaded(self, event: Any) -> None:
        if event.new is not None:
            self.lab.upload(event.new)
            self._upload.value = None  # So that the same file can be tried again.

    def refresh(self) -> None:
        system, reading = self.lab.form.system, self.lab.form.reading
        self._note.object = job_note(self.lab.upload.job)
        if system is None or reading is None:
            self._about.object = look.text(self.lab.form.problem, "failure")
        else:
            hint = (
                "Drag to turn, scroll to zoom."
                if isinstance(system, gto.Mole)
                else "A model has no shape."
            )
            self._about.object = look.table([["Read", "As", "From"], *reading.rows()]) + look.text(
                hint, "hint"
            )
        if system is not self._shown:
            self._shown = system
            self._scene.meshes = molecule_scene(system) if isinstance(system, gto.Mole) else []
