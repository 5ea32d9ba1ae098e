"""The plots and tables under the Sweep view's controls."""

from collections.abc import Callable
from typing import Any

import numpy as np
import panel as pn
import panel_material_ui as ui

from ...plots import sweeps
from ...reports.tuning import ranking_rows
from ...tuning.sweep_table import Row
from ..state.run import Run
from ..state.sweep import SearchWork, SweepWork
from . import markup
from .base import View
from .live_plot import LivePlot


def _card(plot: LivePlot, height: int = 330) -> pn.Column:
    rules = ":host { flex: 1 1 400px !important; min-width: 0 !important; }"
    plot.box.stylesheets = []
    return pn.Column(plot, height=height, sizing_mode="stretch_width", stylesheets=[rules])


def _whole_width() -> markup.Text:
    return markup.html(stylesheets=[":host { flex: 1 0 90% !important; }"])


class SweepResults:
    def __init__(self, view: View, work: SweepWork, refuse: Callable[[str], None]) -> None:
        self.work = work
        self._lab = view.lab
        self._sweep = work.sweep
        self._refuse = refuse
        data = self._sweep, work.measure
        clicks: dict[str, Any] = {"on_tap": self._cell_clicked, "height": None, "toolbar": None}
        self._plots = costs, profile, grid = (
            view.plot(
                lambda d: sweeps.sweep_plot(*d, on_tap=self._cost_clicked, **view.fill), data
            ),
            view.plot(lambda d: sweeps.profile_plot(*d, **view.fill), data),
            view.plot(lambda d: sweeps.heat_map(*d, **clicks), data),
        )
        lines, variants = (
            dict(list(colours(self._sweep).items())[:16])
            for colours in (sweeps.line_colours, sweeps.variant_colours)
        )
        costs.describe("Median cost", "band: all repeats · hollow: some failed", "", lines)
        profile.describe("Performance profile", "higher is better", "", variants)
        grid.describe("Medians", "click one to open its run")
        self._ranking = _whole_width()
        self._key: object = None
        rows = len(self._sweep.labels)
        self.parts = [
            self._ranking,
            *(() if self._sweep.is_race else (_card(costs),)),
            _card(profile),
            _card(grid, 90 + 26 * min(rows, 30)),
        ]

    def show(self) -> str:
        sweep = self._sweep
        measure = self.work.measure
        ended = sum(row.status != "pending" for row in sweep.rows)
        if self._key != (key := (ended, measure, sweep.target)):
            self._key = key
            for plot in self._plots:
                plot.send((sweep, measure), key)
            notes = (
                markup.text(note, "warning" if note == sweep.idle_axes else "hint")
                for note in sweep.notes()
            )
            self._ranking.object = markup.table(ranking_rows(sweep, measure)) + "".join(notes)
        return f"{ended} of {len(sweep.rows)} runs have ended."

    def _cell_clicked(self, molecule: str, label: str) -> None:
        rows = (cell.typical for cell in sweeps.cells(self._sweep, self.work.measure))
        self._open(next((r for r in rows if (r.molecule, r.label) == (molecule, label)), None))

    def _cost_clicked(self, x: float, y: float) -> None:
        name, values = sweeps.across(self._sweep)
        near = [
            cell
            for cell in sweeps.cells(self._sweep, self.work.measure)
            if cell.costs and abs(values.index(cell.typical.values.get(name)) - x) < 0.2
        ]
        if near:
            self._open(min(near, key=lambda cell: abs(np.median(cell.costs) - y)).typical)

    def _open(self, row: Row | None) -> None:
        if row and row.result:
            # Its key is the row's, so that a second click brings no twin.
            key = f"sweep-{id(self.work)}-{row.number}"
            run = Run.finished(self._lab.host, row.molecule, row.result, row.reference, key)
            self._lab.convergence.add([run])
        elif row:
            self._refuse(row.failure)


class SearchResults:
    def __init__(self, view: View, work: SearchWork) -> None:
        self._lab = view.lab
        self.work = work
        self._plot = view.plot(lambda tuning: sweeps.tuning_plot(tuning, **view.fill), None)
        self._plot.describe("Trials", "below 1 is a gain · hollow: pruned · line: the best so far")
        self._verdict = markup.html()
        self._apply = ui.Button(label="Apply", on_click=self._use, margin=(4, 10))
        rules = ":host { flex: 1 1 400px !important; min-width: 0 !important; }"
        words = pn.Column(
            self._verdict, self._apply, sizing_mode="stretch_width", stylesheets=[rules]
        )
        self.parts = [_card(self._plot), words]

    def _use(self, event: object) -> None:
        self._lab.form.change(
            **self.work.tuning.best.to_dict() | {"spectrum": self._lab.form.spectrum}
        )

    def show(self) -> str:
        work = self.work
        tuning = work.tuning
        self._plot.send(tuning, (len(tuning.trials),))
        words = markup.text(f"The best so far. {tuning.winner}" if tuning.winner else "", "muted")
        if not work.is_running:
            effects = markup.table(tuning.effect_rows()) if tuning.effects else ""
            words = markup.text(tuning.verdict, "failure" if tuning.failure else "guide") + effects
        self._verdict.object = words
        is_applied = tuning.best.to_dict() == self._lab.form.settings.to_dict()
        self._apply.param.update(
            visible=tuning.has_gain and not work.is_running,
            disabled=is_applied,
            label="Applied" if is_applied else "Apply",
        )
        return f"{len(tuning.trials)} of {tuning.planned_trials} trials have ended."
