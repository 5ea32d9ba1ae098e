"""The main view: status, and the plots of the runs."""

from typing import Any

import panel as pn
import panel_material_ui as ui

from ...plots.convergence import AXES, eigenvalue_plot, error_plot, occupation_plot, prefactor_plot
from ..lab import Lab
from . import look
from .base import View
from .live_plot import FILL, LivePlot
from .status import status_strip


class ConvergenceView(View):
    title = "Convergence"

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)

        def stacked(draw: Any, share: float, **options: Any) -> LivePlot:
            options |= FILL | {"backend_opts": {"plot.min_border_left": 80}}
            return self.plot(
                lambda traces: draw(traces, lab.axis, **options), [], share, linked=True
            )

        self._error = stacked(error_plot, 5, xaxis="bare")
        self._prefactor = stacked(prefactor_plot, 2, xaxis="bare")
        self._counts = stacked(eigenvalue_plot, 3.6)
        self._occupations = self.plot(lambda traces: occupation_plot(traces, **FILL), [])
        self._status, self._legend = look.html(margin=(4, 10, 0, 10)), look.html(align="center")
        self._axis = ui.Select(
            options={label: name for name, label in AXES.items()},
            value=lab.axis,
            size="small",
            variant="standard",
            width=125,
            margin=(0, 4),
            align="center",
            description="Horizontal axis",
        )
        self._axis.link(lab, value="axis", bidirectional=True)
        self._clear = ui.Button(
            label="Clear",
            variant="text",
            size="small",
            margin=(0, 4),
            on_click=lambda _: lab.clear(),
        )
        self.layout = pn.Column(self._status, sizing_mode="stretch_both")
        # Each control that the browser mounts lays out all plots again, so the plots come after.
        if look.is_served():
            pn.state.onload(self._add_plots)
        else:
            self._add_plots()

    def _add_plots(self) -> None:
        stack = pn.Column(*self._plots[:3], sizing_mode="stretch_both", styles={"flex": "2.6 1 0"})
        self.layout.extend(
            [
                pn.Row(self._legend, self._axis, self._clear, sizing_mode="stretch_width"),
                look.side_by_side(stack, self._occupations, min_height=400),
            ]
        )

    def refresh(self) -> None:
        lab = self.lab
        self._status.object = status_strip(lab.latest, lab.counter.activity) + look.text(
            lab.guide, "guide"
        )
        traces = lab.traces()
        self._legend.object = look.legend([(trace.label, trace.colour) for trace in traces])
        self._clear.disabled = not traces
        self._describe()
        shown = [
            (t.label, t.colour, len(t.history), t.history[-1].seconds, t.reference)
            for t in traces
            if t.history
        ]
        counted = [sum(bool(it.negative_eigenvalues) for it in t.history) for t in traces]
        for plot in self._plots:
            key = lab.axis, shown, counted if plot is self._counts else None
            plot.send(traces, key=key if shown else None)

    def _describe(self) -> None:
        runs = self.lab.runs
        history = [iteration for run in runs for iteration in run.history]
        hints = ["hollow: rejected step"]
        if any(it.error_bound is not None for it in history):
            hints.append("faint line: proven bound")
        if any(it.kind == "orbital" for it in history):
            hints.append("■ occupation, ▲ orbital step")
        if any(it.macro_iteration for it in history):
            hints.append("ticks: restarts")
        if not all(run.reference.tight for run in runs if run.history):
            hints.insert(0, "distance to the best energy so far")
        waiting = "" if history else "Waiting for the first iteration." if runs else None
        self._error.describe(
            "Energy error",
            " · ".join(hints),
            "Choose a molecule and press Run." if waiting is None else waiting,
        )
        damped = any(it.prefactor is not None for it in history)
        settings = runs[-1].request.settings if runs else self.lab.form.settings
        expected = "damped" in settings.features()
        self._prefactor.describe(
            "Prefactor A",
            "weight of the BFGS part",
            ""
            if damped
            else "A appears here."
            if expected
            else "A applies only to the cheap + BFGS modes.",
        )
        counted = any(it.negative_eigenvalues for it in history)
        note = self.lab.counter.note(runs[-1]) if runs else ""
        self._counts.describe(
            "Negative eigenvalues",
            "▲ orbital  ■ occupation  ✕ coupling" + (f" · {note}" if counted and note else ""),
            ""
            if counted
            else note or "Directions in which the energy curves downwards appear here.",
        )
        self._occupations.describe("Occupations", "", "" if history else "None until a run starts.")
