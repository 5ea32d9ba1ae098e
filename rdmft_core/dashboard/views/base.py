"""What the views behind the page's tabs have in common."""

from typing import Any, ClassVar

import panel as pn

from ...execution.job import Job
from ..state.lab import Lab
from . import markup
from .live_plot import FILL, LivePlot

_OF_THE_RUNS = ["runs", "axis", "detail", "busy", "picked", "pointed"]


class View(pn.viewable.Viewer):
    """Built when its tab is first opened, and refreshed only while it is open."""

    title: ClassVar[str]
    layout: Any

    def __init__(self, lab: Lab) -> None:
        super().__init__()
        self.lab = lab
        # The options of its plots.
        self.fill: dict[str, Any] = FILL | {"large": lab.projector, "named": False}
        self._plots: list[LivePlot] = []
        lab.param.watch(self._changed, ["progress", "lesson"])
        lab.convergence.param.watch(self._changed, _OF_THE_RUNS)
        lab.form.param.watch(self._changed, "request")

    def __panel__(self) -> Any:
        return self.layout

    def _changed(self, *events: object) -> None:
        if self.lab.view == self.title:
            self.refresh()

    def refresh(self) -> None:
        raise NotImplementedError

    def plot(self, *arguments: Any, **options: Any) -> LivePlot:
        """A `LivePlot` that is closed with the view."""
        self._plots.append(LivePlot(*arguments, **options))
        return self._plots[-1]

    def close(self) -> None:
        for plot in self._plots:
            plot.close()
        self._plots = []


def job_note(job: Job | None, running: str = "", otherwise: str = "") -> str:
    """Markup for how a view's own background job stands."""
    word, detail = job.state if job else ("", "")
    if detail:
        return markup.text(detail, "failure" if word == "Failed" else "warning", "alert")
    doing = job.activity if job else ""
    wording = {
        "Running": f"{running} {doing}".strip(),
        "Stopping": "Stopping…",
        "Stopped": f"Stopped. {otherwise}",
    }
    return markup.text(wording.get(word, otherwise), "muted", "status")
