"""The main view: status, and the plots of the runs."""

from collections.abc import Callable
from functools import partial

import panel as pn
import panel_material_ui as ui

from ...plots.convergence import AXES
from ...plots.sketches import levels_plot
from ...reports.figures import runs_exhibit
from ...storage.script import notebook_text
from ..state.lab import Lab
from . import layout, markup
from .base import View
from .branching import BranchBar
from .controls import UNSEEN_LABEL
from .files import Downloads
from .finding import FindingBar
from .legend import RunLegend
from .live_plot import FILL, LivePlot
from .run_plots import DETAILS, STACKED, RunPlots
from .status import status_strip, whose_figures


class ConvergenceView(View):
    title = "Convergence"

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)

        large = lab.projector
        self._bound = ui.Switch(
            label="Bound", value=not large, margin=(0, 14, 0, 8), align="center"
        )
        self._bound.param.watch(self._changed, "value")

        self._branching = BranchBar(lab)
        self._finding = FindingBar(lab.convergence)
        self._runs = RunPlots(lab, self.plot)
        self._runs.on_tap = self._branching.pick_near
        self._details = layout.column()  # Holds those that have been asked for.
        self._levels: LivePlot | None = None
        self._body: pn.Column | None = None
        if large:  # A projector shows one plot at a time, or A with the error.
            self._which = ui.RadioButtonGroup(
                options=[*STACKED, *DETAILS],
                value="Error",
                size="small",
                margin=(2, 10),
                styles={"max-width": "95%"},
                sx={
                    "flexWrap": "wrap",
                    "& .MuiToggleButton-root": {
                        "px": 0.8,
                        "py": 0.3,
                        "width": "auto",
                        "fontSize": 15,
                    },
                },
            )
            self._follow_lesson()
            lab.param.watch(self._follow_lesson, "lesson")
            self._which.param.watch(self._changed, "value")
        else:
            self._which = ui.RadioButtonGroup(
                options=list(DETAILS),
                value=lab.convergence.detail,
                size="small",
                sizing_mode="stretch_width",
                margin=(2, 4),
                sx={
                    "flexWrap": "wrap",
                    "& .MuiToggleButton-root": {
                        "px": 0.5,
                        "py": 0.2,
                        "flex": "auto",
                        "width": "auto",
                    },
                },
            )
            self._which.link(lab.convergence, value="detail", bidirectional=True)
        self._status = markup.html(margin=(4, 10, 0, 10))
        self._legend = RunLegend(lab.convergence, min_width=150)
        self._axis = ui.Select(
            options={label: name for name, label in AXES.items()},
            value=lab.convergence.axis,
            size="small",
            variant="standard",
            width=135 if large else 125,
            margin=(0, 4),
            align="center",
            label="Horizontal axis",
            stylesheets=[UNSEEN_LABEL],
        )
        self._axis.link(lab.convergence, value="axis", bidirectional=True)
        small = {"variant": "text", "size": "small", "margin": (0, 2), "align": "center"}
        self._clear = ui.Button(label="Clear", on_click=lambda _: lab.convergence.clear(), **small)
        self._branch = ui.Button(
            label="Branch", on_click=lambda _: self._branching.toggle(), **small
        )
        self._downloads = Downloads("runs", {".ipynb": "Notebook"}, self._export)
        self.layout = layout.sheet(self._status, least=330 if large else 420)
        # Each control that the browser mounts lays out all plots again, so the plots come after.
        if markup.is_served():
            pn.state.onload(self._add_plots)
        else:
            self._add_plots()

    def _follow_lesson(self, *events: object) -> None:
        if lesson := self.lab.lesson:
            self._which.value = "A" if lesson.experiment.evidence == "A" else "Error"

    def _add_plots(self) -> None:
        if self.lab.projector:
            bar = layout.fields(self._which, self._axis, self._bound, self._branch, self._clear)
            bar.append(self._legend.text)  # It lists the hidden runs: the curves name the others.
            self._details.objects = [self._runs["A"].box, self._runs["Error"].box]
            plots = self._details
        else:
            bar = layout.fields(self._legend.text, self._axis, self._branch, self._clear)
            bar.extend(self._downloads.widgets)
            stacked = layout.column(*(self._runs[name] for name in STACKED), share=2.3)
            plots = layout.side_by_side(stacked, layout.column(self._which, self._details))
        self._body = layout.column(bar, self._branching, plots, self._finding)
        self.refresh()
        self.layout[0].append(self._body)

    def refresh(self) -> None:
        lab = self.lab
        traces = lab.convergence.traces()
        convergence = lab.convergence
        aside = whose_figures(lab) or convergence.counts.activity
        self._status.object = status_strip(convergence.chosen, aside, lab.projector)
        self._legend.refresh(only_hidden=lab.projector)
        self._legend.text.visible = not lab.projector or bool(self._legend.text.object)
        has_own_behind = convergence.shows_experiment and bool(convergence.own)
        self._clear.param.update(
            label="Back to my runs" if has_own_behind else "Clear",
            disabled=not (traces or has_own_behind),
        )
        self._branch.disabled = convergence.examined is None
        self._downloads.enable(convergence.examined is not None)
        self._branching.refresh()
        is_lecture = lab.projector and lab.lesson is not None
        self._finding.refresh()
        for control in (self._bound, self._branch, self._clear):
            control.visible = not is_lecture
        self._status.visible = not (is_lecture and lab.lesson.outcome())
        self._show_levels()
        self._show_chosen()
        self._runs.shows_bound = self._bound.value
        self._runs.refresh(traces)

    def _export(self, suffix: str) -> Callable[[], str | bytes]:
        """The runs on show that have ended, as they are named and measured there."""
        convergence = self.lab.convergence
        shown = [
            (run.result, trace)
            for run, trace in zip(convergence.runs, convergence.traces(), strict=True)
            if run.result and run.result.started and not run.is_hidden
        ]
        if suffix == ".ipynb":
            return partial(notebook_text, [(trace.label, result) for result, trace in shown])
        results, traces = zip(*shown, strict=True)
        return partial(runs_exhibit(results, traces, convergence.axis).contents, suffix)

    def _show_chosen(self) -> None:
        names = ["A", "Error"] if self._which.value == "A" else [self._which.value]
        chosen = [self._runs[name].box for name in names]
        for box in chosen:
            if box not in self._details.objects:
                self._details.append(box)
        for box in self._details.objects:
            box.visible = box in chosen

    def _show_levels(self) -> None:
        """An experiment about energies ends on those, in place of the runs' plots."""
        outcome = self.lab.lesson and self.lab.lesson.outcome()
        levels = outcome.levels if outcome else {}
        if self._body is None:
            return
        if levels and self._levels is None:
            self._levels = self.plot(
                lambda data: levels_plot(data, "Gap (mEh)", **FILL), levels, height=340
            )
            self._levels.describe("Singlet less triplet", "above zero, the triplet is the lower")
            self.layout[0].append(self._levels)
        self._body.visible = not levels
        if self._levels:
            self._levels.box.visible = bool(levels)
