"""The Scan view: a dissociation curve, drawn as it is computed."""

import io

import panel as pn
import panel_material_ui as ui
from pyscf import gto

from ...errors import InputError
from ...plots.scans import dissociation_plot, scan_colours, scan_occupation_plot
from ...storage.tables import csv_text
from ...studies.scan import MAX_POINTS, Scan, scan_distances
from ..lab import Lab
from . import look
from .base import View, job_note
from .controls import FIELD
from .live_plot import FILL


class ScanView(View):
    title = "Scan"

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        self._refusal = ""
        self._atoms = [
            ui.Select(label=label, options=[1, 2], value=value, **FIELD)
            for label, value in (("Atom", 1), ("Bonded to", 2))
        ]
        self._ends = [
            ui.FloatInput(label=label, value=value, step=0.1, **FIELD)
            for label, value in (("From (Å)", 0.6), ("To (Å)", 4.0))
        ]
        self._count = ui.IntInput(label="Points", value=15, start=2, end=MAX_POINTS, **FIELD)
        self._start = ui.Button(label="Start scan", on_click=self._begin, margin=(9, 10))
        self._download = ui.FileDownload(
            label="CSV",
            filename="scan.csv",
            variant="outlined",
            margin=(9, 10),
            callback=lambda: io.StringIO(csv_text(lab.scan.to_frame())),
        )
        self._note, self._legend = look.html(), look.html()
        self._energies = self.plot(lambda scan: dissociation_plot(scan, **FILL), Scan(), 1.5)
        self._occupations = self.plot(lambda scan: scan_occupation_plot(scan, **FILL), Scan())
        self.layout = pn.Column(
            look.fields(*self._atoms, *self._ends, self._count, self._start, self._download),
            self._note,
            self._legend,
            look.side_by_side(self._energies, self._occupations, min_height=380),
            sizing_mode="stretch_both",
        )

    def _begin(self, event: object) -> None:
        form, self._refusal = self.lab.form, ""
        try:
            if form.system is None:
                raise InputError(form.problem)
            distances = scan_distances(
                self._ends[0].value or 0, self._ends[1].value or 0, self._count.value or 0
            )
            self.lab.start_scan(
                form.system,
                [form.settings],
                (self._atoms[0].value, self._atoms[1].value),
                distances,
            )
        except InputError as error:
            self._refusal = str(error)
        self.refresh()

    def refresh(self) -> None:
        lab, system = self.lab, self.lab.form.system
        scan, job = lab.scan, lab.scan_job
        if isinstance(system, gto.Mole) and system.natm > 1:
            options = {
                f"{symbol}{number}": number for number, symbol in enumerate(system.elements, 1)
            }
            for usual, select in enumerate(self._atoms, 1):
                select.param.update(
                    options=options, value=select.value if select.value <= system.natm else usual
                )
        self._start.disabled, self._download.disabled = (
            bool(job and not job.finished),
            not scan.points,
        )
        unconverged = sum(not r.converged for point in scan.points for r in point.results.values())
        about = "It uses the molecule and settings on the left. FCI is added where it is quick."
        if job:
            about = (
                f"{len(scan.points)} points."
                + f" {unconverged} did not converge, and are hollow: try the matrix-free Hessian."
                * bool(unconverged)
            )
        self._note.object = (
            look.text(self._refusal, "error", "alert")
            + look.text(lab.scan_guide, "guide")
            + job_note(job, f"Scanning… {about}", about)
        )
        self._legend.object = look.legend(list(scan_colours(scan).items()))
        for plot, heading in ((self._energies, "Energy"), (self._occupations, "Occupations")):
            plot.describe(
                heading,
                "",
                ""
                if scan.points
                else "Waiting for the first point."
                if job and not job.finished
                else "Press Start scan.",
            )
            plot.send(scan, key=(id(scan), len(scan.points)))
