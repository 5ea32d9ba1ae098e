"""The page's status, plots and controls, arranged for one cell."""

import panel as pn
import panel_material_ui as ui

from ..dashboard.state.lab import Lab
from ..dashboard.state.run import Run
from ..dashboard.views import layout, markup
from ..dashboard.views.base import View
from ..dashboard.views.controls import DampingControl
from ..dashboard.views.finding import FindingBar
from ..dashboard.views.legend import RunLegend
from ..dashboard.views.run_plots import STACKED, RunPlots
from ..dashboard.views.status import status_strip
from ..dashboard.views.theme import theme


class LiveView(View):
    title = "Convergence"

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        convergence = lab.convergence
        self._is_waiting = False
        self._is_deaf = False
        self._followed: Run | None = None
        self._status = markup.html()
        self._legend = RunLegend(convergence, min_width=200)
        look = {"variant": "outlined", "size": "small", "margin": (2, 5), "align": "center"}
        self._stop = ui.Button(label="Stop", on_click=lambda _: lab.stop(), **look)
        self._pause = ui.Button(on_click=lambda _: convergence.pause_or_resume(), **look)
        self._damping = DampingControl(lab.form)
        self._damping.on_edit = convergence.steer_damping
        self._damping.widget.param.update(sizing_mode="fixed", width=200, margin=(0, 22))
        self._runs = RunPlots(lab, self.plot)
        self._finding = FindingBar(convergence)
        plots = layout.column(*(self._runs[name] for name in STACKED))
        self.layout = ui.Paper(
            layout.Mending(),
            self._status,
            layout.fields(self._legend.text, self._stop, self._pause, self._damping.widget),
            pn.Column(plots, height=470, sizing_mode="stretch_width"),
            self._finding,
            elevation=0,
            margin=0,
            sizing_mode="stretch_width",
            theme_config=theme(projector=False),
        )
        convergence.param.watch(self._changed, "steered")
        lab.param.watch(self._changed, "working")
        self.refresh()

    def set_waiting(self, is_waiting: bool, hears: bool = True) -> None:
        """While a cell waits for the run, Pause would hang it, and clicks may not arrive."""
        state = is_waiting, is_waiting and not hears
        if state != (self._is_waiting, self._is_deaf):
            self._is_waiting, self._is_deaf = state
            self.refresh()

    def refresh(self) -> None:
        convergence = self.lab.convergence
        active = convergence.active
        if active and active is not self._followed:
            self._followed = active
            self.lab.form.change(**active.request.settings.to_dict())  # For the slider.
        traces = convergence.traces()
        self._status.object = status_strip(convergence.chosen)
        self._legend.refresh()
        self._stop.disabled = not self.lab.working or self._is_deaf
        self._pause.param.update(
            label="Resume" if active and active.steering.paused else "Pause",
            disabled=not active or self._is_waiting,
        )
        is_undamped = bool(self.lab.form.settings.why_unused("epsilon"))
        self._damping.widget.disabled = not active or is_undamped or self._is_deaf
        self._finding.refresh(is_disabled=self._is_deaf)
        self._runs.refresh(traces)
