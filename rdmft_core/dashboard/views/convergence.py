"""The main view: status, and the plots of the runs."""

from typing import Any

import panel as pn
import panel_material_ui as ui

from ...plots.convergence import eigenvalue_plot, error_plot, occupation_plot, prefactor_plot
from ..lab import Lab
from . import look
from .live_plot import FILL, LivePlot
from .status import status_strip


class ConvergenceView(pn.viewable.Viewer):
    def __init__(self, lab: Lab) -> None:
        super().__init__()
        self._lab = lab

        def stacked(draw: Any, share: float, **options: Any) -> LivePlot:
            options |= FILL | {"backend_opts": {"plot.min_border_left": 64}}
            return LivePlot(
                lambda traces: draw(traces, lab.axis, **options), [], share, linked=True
            )

        self._error = stacked(error_plot, 5, xaxis="bare")
        self._prefactor = stacked(prefactor_plot, 2, xaxis="bare")
        self._counts = stacked(eigenvalue_plot, 3.4)
        self._occupations = LivePlot(lambda traces: occupation_plot(traces, **FILL), [])
        self._plots = (self._error, self._prefactor, self._counts, self._occupations)
        self._status, self._legend = look.html(margin=(6, 10, 0, 10)), look.html(align="center")
        self._clear = ui.Button(
            label="Clear",
            variant="text",
            size="small",
            margin=(0, 10),
            on_click=lambda _: lab.clear(),
        )
        self._drawn: object = None
        lab.param.watch(self._refresh, ["runs", "progress", "axis"])
        self._refresh()

    def __panel__(self) -> pn.Column:
        stack = pn.Column(*self._plots[:3], sizing_mode="stretch_both", styles={"flex": "2.6 1 0"})
        return pn.Column(
            self._status,
            pn.Row(self._legend, self._clear, sizing_mode="stretch_width"),
            pn.Row(stack, self._occupations, sizing_mode="stretch_both", min_height=470),
            sizing_mode="stretch_both",
        )

    def _refresh(self, *events: object) -> None:
        lab = self._lab
        self._status.object = status_strip(lab.latest)
        traces = lab.traces()
        self._legend.object = look.legend([(trace.label, trace.colour) for trace in traces])
        self._clear.disabled = not traces
        self._describe()
        drawn = (
            lab.axis,
            [(t.label, id(t.history), len(t.history), t.reference) for t in traces if t.history],
        )
        if drawn != self._drawn:
            self._drawn = drawn
            for plot in self._plots:
                plot.send(traces)

    def _describe(self) -> None:
        runs = self._lab.runs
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
        self._prefactor.describe(
            "Prefactor A",
            "weight of the BFGS part",
            "" if damped else "A applies only to the cheap + BFGS modes.",
        )
        counted = any(it.negative_eigenvalues for it in history)
        why = runs[-1].request.why_uncounted if runs else ""
        self._counts.describe(
            "Negative eigenvalues",
            "▲ orbital  ■ occupation  ✕ coupling"
            + (f" · Last run: {why}" if counted and why else ""),
            ""
            if counted
            else why or "Directions in which the energy curves downwards appear here.",
        )
        self._occupations.describe("Occupations", "", "" if history else "None until a run starts.")

    def close(self) -> None:
        for plot in self._plots:
            plot.close()
