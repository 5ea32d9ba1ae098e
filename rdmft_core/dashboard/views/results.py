"""The Results view: orbitals, properties and downloads for the last finished run."""

import asyncio
import io
import re
from typing import Any

import panel_material_ui as ui

from ...errors import InputError
from ...plots.convergence import SPIN_COLOURS, occupation_plot, spin_occupation_plot
from ...plots.scene_viewer import SceneViewer
from ...properties.tables import method_table, observable_tables
from ...reports.exports import FORMATS, Subject, exported
from ...system.hamiltonian import mean_field_name
from ...system.identity import basis_label
from ..inspection import Inspection
from ..lab import Lab
from . import layout, look
from .base import View, job_note
from .controls import FIELD
from .live_plot import FILL

_ALIKE = "This functional averages over the multiplet, so α and β are alike."
_POLES = (
    "Roots are the energies to remove an electron, lowest first. The pole strength, up to 1, is "
    "a root's weight in the photoelectron spectrum."
)


class ResultsView(View):
    title = "Results"

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        self._inspection: Inspection | None = None
        self._heading, self._tables, self._note = (
            look.html(margin=(8, 10, 0, 10)),
            look.html(),
            look.html(),
        )
        options: dict[str, Any] = FILL | {"on_tap": lambda x, y: self._pick(round(x))}
        self._occupations = self.plot(lambda data: occupation_plot(*data, **options), ([], None))
        self._number = ui.IntInput(
            label="Orbital", start=1, value=1, size="small", width=130, margin=(9, 10)
        )
        self._number.param.watch(lambda event: self._pick(event.new), "value")
        self._spins = self.plot(lambda result: spin_occupation_plot(result, **FILL), None)
        self._spin = ui.Switch(label="By spin", margin=(9, 4), align="center")
        self._spin.param.watch(self._switch_spin, "value")
        self._about_orbital, self._scene = look.html(align="center"), SceneViewer(min_height=100)
        self._compare = ui.Button(
            label="Compare with RHF, MP2, CCSD and FCI",
            variant="outlined",
            size="small",
            on_click=self._compare_methods,
            sizing_mode="stretch_width",
            margin=(8, 10),
        )
        self._format = ui.Select(
            label="Format", options={f.label: suffix for suffix, f in FORMATS.items()}, **FIELD
        )
        self._format.param.watch(self._changed, "value")
        self._download = ui.FileDownload(
            label="Download", callback=self._contents, filename="run.html", margin=(9, 10)
        )
        self._script, self._methods = look.html(), look.html()
        self._body = layout.side_by_side(
            layout.column(
                layout.fields(self._number, self._spin, self._about_orbital),
                layout.box(self._scene, share=1.3, height=280),
                self._occupations,
                self._spins,
            ),
            layout.scrolling(
                self._note,
                self._compare,
                self._methods,
                self._tables,
                layout.fields(self._format, self._download),
                self._script,
            ),
        )
        self.layout = layout.sheet(self._heading, self._body, least=440)

    def close(self) -> None:
        super().close()
        if self._inspection:
            self._inspection.stop()

    def _pick(self, number: int | None) -> None:
        if self._inspection and number not in (None, self._inspection.orbital):
            assert number is not None
            self._inspection.pick(number)
            self.refresh()

    def _switch_spin(self, event: Any) -> None:
        seen = self._inspection
        if seen and event.new != seen.shows_spin:
            seen.show_spin() if event.new else seen.pick(seen.orbital)
            self.refresh()

    def _compare_methods(self, event: object) -> None:
        if self._inspection:
            self._inspection.compare()
            self.refresh()

    async def _contents(self) -> io.BytesIO:
        seen = self._inspection
        assert seen
        subject = Subject(
            seen.result,
            "spin" if seen.shows_spin else seen.orbital,
            self.lab.traces(),
            seen.observables,
        )
        return io.BytesIO(await asyncio.to_thread(exported, subject, self._format.value))

    def refresh(self) -> None:
        run = self.lab.last_finished
        self._body.visible = run is not None
        if run is None:
            self._heading.object = look.text(
                "Run something first: its orbitals, properties and downloads appear here.", "lead"
            )
            return
        if self._inspection is None or self._inspection.run is not run:
            if self._inspection:
                self._inspection.stop()
            self._inspection = Inspection(self.lab, run)
            if self._inspection.result.spin_resolved:
                self._inspection.show_spin()
        seen, result = self._inspection, self._inspection.result
        about = f"{basis_label(result.system)}, {result.settings.choice('functional').label}"
        self._heading.object = look.caption(run.request.name, about) + look.text(
            "" if result.converged else result.status.message, "warning"
        )
        self._show_orbital(seen)
        tables = observable_tables(result, seen.observables) if seen.observables else []
        self._tables.object = "".join(map(look.table, tables)) + look.text(
            _POLES * bool(tables), "hint"
        )
        self._methods.object = ""
        if seen.methods:
            dashes = "A dash: too costly here, or it failed to converge." * (
                None in seen.methods.values()
            )
            self._methods.object = look.table(method_table(result, seen.methods)) + look.text(
                dashes, "hint"
            )
        self._compare.label = f"Compare with {mean_field_name(result.system)}, MP2, CCSD and FCI"
        self._compare.visible = not seen.methods
        self._compare.disabled = seen.is_working_on("methods")
        refusal = self._why_not_exportable(seen)
        self._note.object = look.text(refusal, "warning") or job_note(seen.job, "Working…")
        stem = re.sub(r"[^A-Za-z0-9]+", "-", run.request.name).strip("-")[:40] or "run"
        waiting = self._format.value in (".html", ".json") and seen.is_working_on("observables")
        self._download.param.update(
            filename=stem + self._format.value, disabled=bool(refusal or waiting)
        )
        self._script.object = look.copyable("Copy as Python", seen.script)

    def _why_not_exportable(self, seen: Inspection) -> str:
        try:
            FORMATS[self._format.value].check(seen.result)
        except InputError as error:
            return str(error)
        return ""

    def _show_orbital(self, seen: Inspection) -> None:
        occupations = seen.result.occupations
        self._number.param.update(end=len(occupations), value=seen.orbital)
        shape = "the surface holds 80 % of it" if seen.has_atoms else "a model has no shape"
        self._about_orbital.object = look.caption(f"n = {occupations[seen.orbital - 1]:.6f}", shape)
        self._spin.param.update(visible=bool(seen.result.spin_resolved), value=seen.shows_spin)
        self._number.visible = self._occupations.box.visible = not seen.shows_spin
        self._spins.box.visible = seen.shows_spin
        if seen.shows_spin:
            self._about_orbital.object = look.caption(
                "Spin density", "blue: more α · orange: more β"
            )
            self._spins.describe("Occupations", colours=SPIN_COLOURS)
            self._spins.send(seen.result, key=seen.run)
        elif seen.result.system.spin and not seen.result.spin_resolved:
            self._about_orbital.object += look.text(_ALIKE, "hint")
        if self._scene.meshes is not seen.meshes:
            self._scene.meshes = seen.meshes
        traces = [trace for trace in self.lab.traces() if trace.history is seen.run.history]
        self._occupations.describe("Occupations", "click one to see its orbital")
        self._occupations.send((traces, seen.orbital), key=(seen.run, seen.orbital))
