"""The Sweep view: which settings suit these molecules?"""

import io
import math
from typing import Any

import panel as pn
import panel_material_ui as ui

from ...errors import InputError
from ...options import Named
from ...plots.sweeps import MEASURES, cost_points, heat_map, line_colours, sweep_plot
from ...settings import OPTIONS
from ...storage.tables import csv_text
from ...studies.sweep_table import Row
from ...system.presets import PRESETS
from ..form import CUSTOM
from ..lab import Lab
from ..sweeping import start_sweep
from . import layout, look
from .base import View, job_note
from .controls import FIELD
from .live_plot import FILL

_TARGETS = {f"1e-{power} Eh": 10.0**-power for power in (3, 4, 5, 6, 7)} | {"2e-8 Eh": 2e-8}


class _Axis:
    """A setting to vary, and its values."""

    def __init__(self, label: str, name: str, values: str) -> None:
        options = {"Nothing": "nothing"} | {kind.label: key for key, kind in OPTIONS.items()}
        self.setting = ui.Select(label=label, options=options, value=name, **FIELD)
        self.values = ui.TextInput(label=f"{label}: values", value=values, **FIELD)
        self.setting.param.watch(self._suggest, "value")

    def _suggest(self, event: Any) -> None:
        kind = OPTIONS.get(event.new)
        usual = kind.objects if isinstance(kind, Named) else [kind.default] if kind else []
        usual = [True, False] if usual == [True] else usual
        self.values.param.update(value=" ".join(map(str, usual)).lower(), disabled=kind is None)


class SweepView(View):
    title = "Sweep"

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        self._refusal = ""
        options = {name: name for name in PRESETS} | {"Your own": CUSTOM}
        self._molecules = ui.MultiChoice(
            label="Molecules",
            options=options,
            value=["LiH", "H2O"],
            min_width=240,
            sizing_mode="stretch_width",
            margin=(9, 10, 2, 10),
            sx={"& .MuiSelect-select": {"py": "4px"}},
        )
        self._axes = [
            _Axis("Vary", "hessian", "cheap-bfgs cheap-bfgs-x"),
            _Axis("And", "epsilon", "1e-4 1e-3 1e-2 none"),
        ]
        narrow = FIELD | {"sizing_mode": None, "width": 130}
        self._target = ui.Select(label="Target", options=_TARGETS, value=1e-6, **narrow)
        self._measure = ui.Select(
            label="Cost", options={v: k for k, v in MEASURES.items()}, **narrow
        )
        for widget in (self._target, self._measure):
            widget.param.watch(self._changed, "value")
        self._start = ui.Button(label="Start sweep", on_click=self._begin, margin=(9, 10))
        self._download = ui.FileDownload(
            label="CSV",
            filename="sweep.csv",
            callback=self._csv,
            variant="outlined",
            margin=(9, 10),
        )
        self._note, self._ranking, self._legend = look.html(), look.html(), look.html()
        self._stage = layout.fields()
        self.layout = layout.sheet(
            layout.fields(
                self._molecules, self._target, self._measure, self._start, self._download
            ),
            layout.fields(*(w for axis in self._axes for w in (axis.setting, axis.values))),
            self._note,
            self._stage,
            self._legend,
            self._ranking,
        )

    def _begin(self, event: object) -> None:
        texts = {a.setting.value: a.values.value for a in self._axes if a.setting.value in OPTIONS}
        try:
            self.lab.sweep, self.lab.sweep_job = start_sweep(
                self.lab, self._molecules.value, texts, self._target.value
            )
        except InputError as error:
            self._refusal = str(error)
        else:
            self._refusal = ""
            self.close()  # Each sweep has its own axes, and so its own plots.
            data = self.lab.sweep, self._measure.value
            clicks: dict[str, Any] = {"on_tap": self._cell_clicked, "height": None, "toolbar": None}
            self._costs = self.plot(
                lambda d: sweep_plot(*d, on_tap=self._cost_clicked, **FILL), data
            )
            self._map = self.plot(lambda d: heat_map(*d, **clicks), data, 1.2)
            self._costs.describe("Cost to reach the target", "hollow: not converged")
            self._map.describe("Every run", "click one to open it")
            self._stage.objects = [
                pn.Column(plot, height=330, min_width=400, sizing_mode="stretch_width")
                for plot in (self._costs, self._map)
            ]
        self.refresh()

    def _csv(self) -> io.StringIO:
        return io.StringIO(csv_text(self.lab.sweep.to_frame()) if self.lab.sweep else "")

    def _cell_clicked(self, molecule: str, variant: str) -> None:
        assert self.lab.sweep
        self._open(
            next(
                (r for r in self.lab.sweep.rows if (r.molecule, r.variant) == (molecule, variant)),
                None,
            )
        )

    def _cost_clicked(self, x: float, y: float) -> None:
        assert self.lab.sweep
        near = [
            (abs(cost - y), row)
            for row, place, cost in cost_points(self.lab.sweep, self._measure.value)
            if abs(place - x) < 0.2
        ]
        self._open(min(near, key=lambda pair: pair[0])[1] if near else None)

    def _open(self, row: Row | None) -> None:
        if row and row.result:
            self.lab.open([(row.molecule, row.result)], row.reference)
        elif row:
            self._refusal = row.failure
            self.refresh()

    def refresh(self) -> None:
        sweep, measure = self.lab.sweep, self._measure.value
        self._start.disabled, self._download.disabled = (
            bool(self.lab.sweep_job and not self.lab.sweep_job.finished),
            not sweep,
        )
        about = "The basis and other settings are those on the left. A stopped sweep resumes."
        ended = 0
        if sweep:
            sweep.target = self._target.value
            ended = sum(row.status != "pending" for row in sweep.rows)
            about = f"{ended} of {len(sweep.rows)} runs have ended."
            for plot in (self._costs, self._map):
                plot.send((sweep, measure), key=(ended, measure, sweep.target))
            self._legend.object = look.legend(list(line_colours(sweep).items())[:16])
            rows = [
                [name, str(runs), str(failures), "–" if math.isnan(cost) else f"{cost:.3g}"]
                for name, runs, failures, cost in sweep.ranking(measure).itertuples(index=False)
            ]
            self._ranking.object = look.table(
                [["Ranking", "Runs", "Failures", f"Mean {MEASURES[measure].lower()}"], *rows]
            )
        self._note.object = look.text(self._refusal, "failure", "alert") + job_note(
            self.lab.sweep_job, about, about
        )
