"""The Results view: orbitals, properties and downloads for one finished run."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as ui

from ...diagnostics.rivals import minima_table
from ...errors import InputError
from ...plots.convergence import SPIN_COLOURS, occupation_plot, spin_occupation_plot
from ...plots.scene_viewer import SceneViewer
from ...properties.follow_ups import FollowUp, follow_ups
from ...reports.exports import FORMATS, Subject, exported
from ...system.identity import basis_label
from ..state.lab import Lab
from ..state.results import RunDetails
from . import layout, markup
from .base import View, job_note
from .controls import FIELD
from .files import download_button
from .legend import RunChooser

_ALIKE = "This functional averages over the multiplet, so α and β are alike."


class ResultsView(View):
    title = "Results"

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        self._chooser = RunChooser(lab.convergence)
        self._heading = markup.html(margin=(8, 10, 0, 10))
        self._minima = markup.html()
        self._tables = markup.html()
        self._note = markup.html()
        options: dict[str, Any] = self.fill | {"on_tap": lambda x, y: self._pick(round(x))}
        self._occupations = self.plot(lambda data: occupation_plot(*data, **options), ([], None))
        self._number = ui.IntInput(
            label="Orbital", start=1, value=1, size="small", width=130, margin=(9, 10)
        )
        self._number.param.watch(lambda event: self._pick(event.new), "value")
        self._spins = self.plot(lambda result: spin_occupation_plot(result, **self.fill), None)
        self._spin = ui.Switch(label="By spin", margin=(9, 4), align="center")
        self._spin.param.watch(self._switch_spin, "value")
        self._about_orbital = markup.html(align="center")
        self._scene = SceneViewer(min_height=100)
        self._buttons = {
            follow_up.name: ui.Button(
                variant="outlined",
                size="small",
                on_click=partial(self._compute, follow_up),
                sizing_mode="stretch_width",
                margin=(8, 10),
            )
            for follow_up in follow_ups()
            if follow_up.button
        }
        self._format = ui.Select(
            label="Format", options={f.label: suffix for suffix, f in FORMATS.items()}, **FIELD
        )
        self._format.param.watch(self._changed, "value")
        self._download = download_button("Download", "run.html", self._export, margin=(9, 10))
        self._script = markup.html()
        self._pictures = pn.Column(sizing_mode="stretch_width")
        self._pictured: list[Any] = []  # The values that they show.
        self._body = layout.side_by_side(
            layout.column(
                layout.fields(self._number, self._spin, self._about_orbital),
                layout.box(self._scene, share=1.3, height=280),
                self._occupations,
                self._spins,
            ),
            layout.scrolling(
                layout.fields(self._format, self._download),
                self._note,
                self._minima,
                *self._buttons.values(),
                self._pictures,
                self._tables,
                self._script,
            ),
        )
        self.layout = layout.sheet(self._chooser, self._heading, self._body, least=440)

    def _pick(self, number: int | None) -> None:
        if self.lab.results.details and number not in (None, self.lab.results.details.orbital):
            assert number is not None
            self.lab.results.details.pick(number)
            self.refresh()

    def _switch_spin(self, event: Any) -> None:
        details = self.lab.results.details
        if details and event.new != details.shows_spin:
            details.show_spin() if event.new else details.pick(details.orbital)
            self.refresh()

    def _compute(self, follow_up: FollowUp[Any], event: object) -> None:
        if details := self.lab.results.details:
            details.compute(follow_up)
            self.refresh()

    def _export(self) -> Callable[[], bytes]:
        details = self.lab.results.details
        assert details
        convergence = self.lab.convergence
        traces = zip(convergence.runs, convergence.traces(), strict=True)
        subject = Subject(
            details.result,
            "spin" if details.shows_spin else details.orbital,
            [trace for run, trace in traces if not run.is_hidden],
            details.values,
        )
        return partial(exported, subject, self._format.value)

    def refresh(self) -> None:
        details = self.lab.results.follow_examined_run()
        self._chooser.refresh()
        self._body.visible = details is not None
        if details is None:
            self._heading.object = markup.text(
                "Run something first: its orbitals, properties and downloads appear here.", "lead"
            )
            return
        run = details.run
        result = details.result
        title = self.lab.convergence.title(run)
        about = f"{basis_label(result.system)}, {result.settings.choice('functional').label}"
        about += f" · {result.pairing}" if result.pairing else ""
        self._heading.object = markup.caption(title, about) + markup.text(
            "" if result.converged else result.message, "warning"
        )
        rivals = minima_table(result)
        table = markup.table(rivals) if rivals else ""
        self._minima.object = table + markup.text(result.search_advice, "warning")
        self._show_orbital(details)
        self._show_follow_ups(details)
        refusal = self._why_not_exportable(details)
        self._note.object = markup.text(refusal, "warning") or job_note(details.job, "Working…")
        stem = re.sub(r"[^A-Za-z0-9]+", "-", run.request.name).strip("-")[:40] or "run"
        is_computing = any(
            work.is_running
            for name, work in details.follow_ups.items()
            if name not in self._buttons
        )
        waiting = is_computing and self._format.value in (".html", ".json")
        self._download.param.update(
            filename=stem + self._format.value, disabled=bool(refusal or waiting)
        )
        self._script.object = markup.copyable("Copy as Python", details.script.value or "")

    def _show_follow_ups(self, details: RunDetails) -> None:
        """Those that were asked for come first, where their button was."""
        values = details.values
        parts: list[str] = []
        refusals: dict[str, None] = {}  # Several may have the same.
        for follow_up in sorted(follow_ups(), key=lambda entry: not entry.on_request):
            if follow_up.name in values:
                value = values[follow_up.name]
                parts += map(markup.table, follow_up.tables(details.result, value))
                parts.append(markup.text(follow_up.note(value), "hint"))
            if follow_up.button:
                work = details.follow_ups.get(follow_up.name)
                refusal = details.refusal(follow_up)
                refusals[markup.text(refusal, "hint")] = None
                self._buttons[follow_up.name].param.update(
                    label=follow_up.button(details.result),
                    visible=follow_up.name not in values and not refusal,
                    disabled=bool(work and work.is_running),
                )
        self._tables.object = "".join([*refusals, *parts])
        self._show_pictures([f for f in follow_ups() if f.plot and f.name in values], values)

    def _show_pictures(self, drawn: list[FollowUp[Any]], values: dict[str, Any]) -> None:
        shown = [values[follow_up.name] for follow_up in drawn]
        if list(map(id, shown)) == list(map(id, self._pictured)):
            return
        self._pictured = shown
        self._pictures.clear()
        for follow_up, value in zip(drawn, shown, strict=True):
            assert follow_up.plot
            plot = follow_up.plot(value).opts(height=230, responsive=True, clone=True)
            heading = markup.plot_caption(getattr(plot, "heading", ""), "")
            pane = pn.pane.HoloViews(plot, sizing_mode="stretch_width", linked_axes=False)
            self._pictures.extend([markup.html(heading), pane])

    def _why_not_exportable(self, details: RunDetails) -> str:
        try:
            FORMATS[self._format.value].check(details.result)
        except InputError as error:
            return str(error)
        return ""

    def _show_orbital(self, details: RunDetails) -> None:
        occupations = details.result.occupations
        self._number.param.update(end=len(occupations), value=details.orbital)
        shape = "the surface holds 80 % of it" if details.has_atoms else "a model has no shape"
        self._about_orbital.object = markup.caption(
            f"n = {occupations[details.orbital - 1]:.6f}", shape
        )
        self._spin.param.update(
            visible=bool(details.result.spin_resolved), value=details.shows_spin
        )
        self._number.visible = self._occupations.box.visible = not details.shows_spin
        self._spins.box.visible = details.shows_spin
        if details.shows_spin:
            self._about_orbital.object = markup.caption(
                "Spin density", "blue: more α · orange: more β"
            )
            self._spins.describe("Occupations", colours=SPIN_COLOURS)
            self._spins.send(details.result, key=details.run)
        elif details.result.system.spin and not details.result.spin_resolved:
            self._about_orbital.object += markup.text(_ALIKE, "hint")
        if self._scene.meshes is not details.meshes:
            self._scene.meshes = details.meshes
        traces = [
            trace for trace in self.lab.convergence.traces() if trace.history is details.run.history
        ]
        self._occupations.describe("Occupations", "click one to see its orbital")
        self._occupations.send((traces, details.orbital), key=(details.run, details.orbital))
