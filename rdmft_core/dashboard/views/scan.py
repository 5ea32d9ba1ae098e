"""The Scan view: a dissociation curve as it is computed, then a slider along it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import panel_material_ui as ui
from pyscf import gto

from ...errors import InputError
from ...geometry import scan_file
from ...geometry.scan import MAX_POINTS, scan_distances
from ...geometry.scan_points import Scan
from ...plots.scans import (
    SPLIT_KEY,
    dissociation_plot,
    error_split_plot,
    scan_colours,
    scan_labels,
    scan_occupation_plot,
)
from ...plots.scene_viewer import SceneViewer
from ...properties.pair_minimum import has_pairs
from ...reports.figures import exhibit
from ...system.hamiltonian import electrons
from ...system.identity import atom_labels
from ..state.lab import Lab
from . import layout, markup
from .base import View, job_note
from .controls import FIELD, offer
from .files import Downloads


class ScanView(View):
    title = "Scan"

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        self._refusal = ""
        self._shown: object = None
        self._atoms = [ui.Select(label=label, **FIELD) for label in ("Atom", "Bonded to")]
        self._ends = [
            ui.FloatInput(label=label, value=value, step=0.1, **FIELD)
            for label, value in (("From (Å)", 0.6), ("To (Å)", 4.0))
        ]
        self._count = ui.IntInput(label="Points", value=15, start=2, end=MAX_POINTS, **FIELD)
        self._start = ui.Button(label="Start scan", on_click=self._begin, margin=(9, 10, 2, 10))
        self._mp2 = ui.Switch(label="NOF-MP2", margin=(9, 4), align="center")
        self._set_up = layout.fields(*self._atoms, *self._ends, self._count, self._mp2, self._start)

        self._slider = ui.IntSlider(
            label="Bond length",
            start=0,
            end=1,
            show_value=False,
            tooltips=False,
            size="small",
            min_width=220,
            sizing_mode="stretch_width",
            margin=(2, 20, 0, 20),
        )
        self._method = ui.Select(label="Orbitals of", **FIELD | {"sizing_mode": None, "width": 190})
        self._pair = ui.Select(label="Orbitals", **FIELD | {"sizing_mode": None, "width": 125})
        self._split = ui.Switch(label="Split the error", margin=(9, 4), align="center")
        for widget in (self._slider, self._method, self._pair, self._split):
            widget.param.watch(self._changed, "value")
        downloads = Downloads("scan", {".h5": "Scan file"}, self._export).widgets
        self._along = layout.fields(self._slider, self._method, self._pair, self._split)
        if not lab.projector:
            self._along.extend(downloads)

        self._note = markup.html()
        options: dict[str, Any] = self.fill | {"named": True}
        self._energies = self.plot(
            lambda data: dissociation_plot(data[0], data[1], **options),
            (Scan(), None),
            1.3,
            height=340,
        )
        self._occupations = self.plot(
            lambda data: scan_occupation_plot(*data, **self.fill), (Scan(), None, None), 1.2
        )
        self._errors = self.plot(
            lambda data: error_split_plot(*data, **self.fill), (Scan(), None, None), 1.2
        )
        self._captions = [markup.html(margin=(0, 4)) for _ in range(2)]
        self._scenes = [SceneViewer(min_height=60, margin=0) for _ in range(2)]
        pictures = [
            layout.box(*parts, height=220)
            for parts in zip(self._captions, self._scenes, strict=True)
        ]
        if lab.projector:
            beside = layout.column(*pictures, share=0.42)
        else:
            beside = layout.column(self._occupations, self._errors, layout.side_by_side(*pictures))
        self.layout = layout.sheet(
            self._set_up,
            self._note,
            self._along,
            layout.side_by_side(self._energies, beside),
            least=380,
        )

    def _export(self, suffix: str) -> Callable[[], bytes]:
        scan = self.lab.scan.work.scan
        if suffix == ".h5":
            return partial(scan_file.to_bytes, scan, scan.title)
        found = exhibit(scan)
        if self._errors.box.visible:
            split = error_split_plot(scan, method=self._method.value)
            found = replace(found, plots=lambda: [dissociation_plot(scan), split])
        return partial(found.contents, suffix)

    def _begin(self, event: object) -> None:
        form = self.lab.form
        self._refusal = ""
        try:
            if form.system is None:
                raise InputError(form.problem)
            distances = scan_distances(
                self._ends[0].value or 0, self._ends[1].value or 0, self._count.value or 0
            )
            first, second = (select.options.index(select.value) + 1 for select in self._atoms)
            mp2 = self._mp2.value and has_pairs(form.settings)
            self.lab.scan.start(form.system, [form.settings], (first, second), distances, mp2)
        except InputError as error:
            self._refusal = str(error)
        self.refresh()

    def refresh(self) -> None:
        work = self.lab.scan.work
        scan = work.scan
        is_ready = bool(work.scan.points) and not work.is_running
        self._show_set_up()
        self._mp2.visible = has_pairs(self.lab.form.settings)
        self._along.visible = is_ready
        if is_ready:
            self._show_point(scan)
        else:
            self._show_scenes([], [])
        marked = scan.points[self._slider.value].distance if is_ready else None
        method = self._method.value if is_ready else None
        idle = "Predict first." if self.lab.scan.shows_experiment else "Press Start scan."
        empty = "" if scan.points else "Waiting for the first point." if work.is_running else idle
        has_stars = any(point.new_branch for point in scan.points)
        hint = f"{scan.title} · ★ another branch of minima" if has_stars else scan.title
        if any(map(scan.changes_of_kind, scan_labels(scan))):
            hint += " · grey: a kink"
        self._energies.describe(
            "Energy", hint, empty, {} if self.lab.projector else scan_colours(scan)
        )
        self._occupations.describe("Occupations", scan_labels(scan).get(method or "", ""), empty)
        key = id(work), work.revision, marked, method
        self._energies.send((scan, marked), key)
        has_exact = any("FCI" in point.others for point in scan.points)
        self._split.visible = has_exact and not self.lab.projector
        shows_errors = self._split.visible and self._split.value
        self._errors.box.visible = shows_errors
        self._occupations.box.visible = not shows_errors
        (self._errors if shows_errors else self._occupations).send((scan, marked, method), key)
        is_split = any(method in point.at_exact for point in scan.points) or method is None
        hint = SPLIT_KEY if is_split else "no split: the functional has no value at FCI's 1-RDM"
        self._errors.describe("Error beside FCI", hint)

    def _show_set_up(self) -> None:
        lab = self.lab
        system = self.lab.form.system
        work = lab.scan.work
        points = lab.scan.work.scan.points
        atoms = ["–", "—"]
        if isinstance(system, gto.Mole) and system.natm > 1:
            atoms = atom_labels(system)
        for usual, select in zip(atoms, self._atoms, strict=False):
            offer(select, atoms, usual)
        self._set_up.visible = not lab.scan.shows_experiment
        self._start.disabled = work.is_running
        about = ""
        if unconverged := sum(not result.converged for result in work.scan.results):
            about = f"{unconverged} did not converge, and are hollow: try the matrix-free Hessian."
        elif points and not work.scan.is_complete:
            about = f"This scan did not reach its end: it has {len(points)} points."
        elif not points and not lab.scan.shows_experiment:
            about = "It uses the molecule and settings on the left. FCI is added where it is quick."
        self._note.object = (
            markup.text(self._refusal, "failure", "alert")
            + markup.text(work.warning, "warning")
            + job_note(work.job, f"Scanning: {len(points)} points.", about)
        )

    def _show_point(self, scan: Scan) -> None:
        first = scan.points[0].results
        last = len(scan.points) - 1
        labels = scan_labels(scan)
        result = scan.results[0]
        if self._shown is not self.lab.scan.work:
            self._shown = self.lab.scan.work
            lowest = min(scan.points, key=lambda point: next(iter(point.results.values())).energy)
            self._slider.param.update(end=max(last, 1), value=scan.points.index(lowest))
        offer(self._method, {labels[name]: name for name in first}, next(iter(first)))
        self._method.visible = len(first) > 1
        pairs = electrons(result.system)[0]
        size = len(result.occupations)
        choices = {f"{pairs - k} and {min(pairs + 1 + k, size)}": k for k in range(min(pairs, 4))}
        offer(self._pair, choices, 0)
        self._pair.visible = len(choices) > 1
        index = min(self._slider.value, last)
        self._slider.param.update(
            value=index, label=f"Bond length: {scan.points[index].distance:.2f} Å"
        )
        numbers = [pairs - self._pair.value, min(pairs + 1 + self._pair.value, size)]
        occupations = scan.points[index].results[self._method.value].occupations
        places = [(index, self._method.value, number) for number in numbers]
        captions = [
            markup.caption(f"n = {occupations[k - 1]:.3f}", f"orbital {k}") for k in numbers
        ]
        self._show_scenes(captions, self.lab.scan.scenes(places))

    def _show_scenes(self, captions: list[str], scenes: list[Any] | None) -> None:
        """With `scenes` None, the last pictures stay until the new ones are drawn."""
        for number, (caption, viewer) in enumerate(zip(self._captions, self._scenes, strict=True)):
            caption.object = captions[number] if captions else ""
            if scenes and viewer.meshes is not scenes[number]:
                viewer.meshes = scenes[number]
            elif scenes == [] and viewer.meshes:
                viewer.meshes = []
