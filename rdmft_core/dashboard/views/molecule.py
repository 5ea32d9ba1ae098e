"""The Molecule view: type, paste or upload a system, see it, and relax it."""

from functools import partial
from typing import Any

import panel_material_ui as ui
from pyscf import gto

from ...errors import InputError
from ...plots.scene import molecule_scene
from ...plots.scene_viewer import SceneViewer
from ...system.spin import NAMES
from ..state.form import Form
from ..state.lab import Lab
from . import layout, markup
from .base import View, job_note
from .controls import FIELD, Control
from .files import upload_button
from .relaxation import BUTTON, RelaxationPanels

_LONGEST_SHOWN = 30_000
_RELAXING = "Relax moves the atoms until the forces vanish, then finds the vibrations."
_FORMATS = (
    "XYZ, Z-matrix, CSV, MOL, SDF, MOL2, PDB or FCIDUMP; an input for Gaussian, ORCA, GAMESS, "
    "DoNOF, Psi4, Q-Chem, NWChem or Turbomole; a model such as “Hubbard ring sites=10 U=8”; "
    "or a run or scan that was saved here (.h5)."
)


class _GeometryControl(Control):
    def apply(self, value: str) -> None:
        self.form.edit(value)

    def appearance(self) -> dict[str, Any]:
        text = self.form.text
        if len(text) > _LONGEST_SHOWN:
            return {"value": "", "helper_text": "The input is in use, but too long to show here."}
        return {"value": text, "helper_text": "Click outside the box to apply a change."}


class _OptionalControl(Control):
    """A select whose first option stands for None."""

    def __init__(self, form: Form, name: str, options: dict[str, Any]) -> None:
        select = ui.Select(label=name.capitalize(), options={"Auto": "file"} | options, **FIELD)
        super().__init__(form, name, select)

    def read(self, value: Any) -> Any:
        return None if value == "file" else value

    def appearance(self) -> dict[str, Any]:
        value = getattr(self.form, self.name)
        options = self.widget.options
        if value is not None and value not in options.values():
            options = options | {str(value): value}
        in_use = self._in_use()
        return {
            "options": options,
            "value": "file" if value is None else value,
            "helper_text": f"Read as {in_use}" if in_use and value is None else " ",
        }

    def _in_use(self) -> str:
        rows = self.form.reading.rows() if self.form.reading else []
        return next((row[1] for row in rows if row[0].lower() == self.name), "")


class MoleculeView(View):
    title = "Molecule"

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        form = lab.form
        self._is_open = False
        self._refusal = ""
        monospace = {
            "fontFamily": "monospace",
            "fontSize": "13px",
            "whiteSpace": "pre",
            "overflowX": "auto !important",
        }
        box = ui.TextAreaInput(
            label="Geometry", rows=11, max_length=2_000_000, sx={"& textarea": monospace}, **FIELD
        )
        _GeometryControl(form, "geometry", box)
        # After the control has applied the text. Else Run greys between its press and its release.
        box.param.watch(
            lambda *_: setattr(form, "editing", box.value_input != box.value),
            ["value", "value_input"],
        )
        charge = _OptionalControl(
            form, "charge", {f"{q:+d}" if q else "0": q for q in range(-4, 5)}
        )
        unit = _OptionalControl(form, "unit", {"Ångström": "angstrom", "Bohr": "bohr"})
        spins = {f"{number} · {name}": number for number, name in enumerate(NAMES, 1)}
        spin = _OptionalControl(form, "multiplicity", spins)
        self._note = markup.html()
        self._editor = layout.scrolling(
            box,
            layout.fields(charge.widget, spin.widget, unit.widget),
            upload_button(
                lab.upload, "Upload a file", uploaded_label="Upload another file", margin=10
            ),
            self._note,
            markup.html(markup.text(_FORMATS, "hint")),
        )
        self._about = markup.html(margin=(14, 10, 0, 10))
        self._scene = SceneViewer(min_height=100)
        self._shown: object = None
        self._picture = layout.column(self._about, layout.box(self._scene, height=320))
        self._parts = layout.side_by_side(self._editor, self._picture)

        self._relax = ui.Button(label="Relax", on_click=self._begin, **BUTTON)
        self._switch = ui.Button(
            variant="text", on_click=lambda _: self._open(not self._is_open), **BUTTON
        )
        self._bar = layout.fields(self._relax, self._switch)
        self._progress = markup.html(margin=(4, 10))
        self._panels: RelaxationPanels | None = None
        self._known: tuple[object, object] = form.system, None
        self.layout = layout.sheet(self._bar, self._progress, self._parts, least=460)

    def _begin(self, event: object) -> None:
        self._refusal = ""
        try:
            self.lab.molecule.relax()
        except InputError as error:
            self._refusal = str(error)
        self.refresh()

    def _open(self, is_open: bool) -> None:
        """Show the relaxation, or the input."""
        self._is_open = is_open
        self.refresh()

    def refresh(self) -> None:
        system = self.lab.form.system
        work = self.lab.molecule.work
        is_running = bool(work and work.is_running)
        if system is not self._known[0]:
            self._is_open = self._is_open and is_running
            self._refusal = ""
        self._is_open |= work is not self._known[1]
        self._known = system, work
        if work and not self._panels:  # Only now, as plots are slow to make.
            self._panels = RelaxationPanels(self, partial(self._open, False))
            self._parts.insert(1, self._panels.plots)
            self._picture.append(self._panels.modes)
            self._bar.extend(self._panels.buttons)
        self._relax.disabled = is_running
        self._editor.visible = not self._is_open
        label = "Show the input" if self._is_open else "Show the relaxation"
        self._switch.param.update(label=label, visible=work is not None)
        if self._panels:
            self._panels.show(self._is_open)

        if self._panels and self._is_open:
            note = self._panels.note()
            self._about.object = self._panels.about()
            key, draw = self._panels.scene()
        else:
            note = markup.text(_RELAXING, "hint")
            self._about.object = self._reading()
            key = system
            draw = partial(molecule_scene, system)
        self._progress.object = markup.text(self._refusal, "failure", "alert") or note
        self._note.object = job_note(self.lab.upload.work.job)
        if key != self._shown:
            self._shown = key
            self._scene.meshes = draw() if self._is_open or isinstance(system, gto.Mole) else []

    def _reading(self) -> str:
        system, reading = self.lab.form.system, self.lab.form.reading
        if system is None or reading is None:
            return markup.text(self.lab.form.problem, "failure")
        has_shape = isinstance(system, gto.Mole)
        hint = "Drag to turn, scroll to zoom." if has_shape else "A model has no shape."
        return markup.table([["Read", "As", "From"], *reading.rows()]) + markup.text(hint, "hint")
