"""The live plots of the runs on show, each with its caption."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...plots.causes import BUDGET_COLOURS, budget_plot, occupation_path_plot, radius_plot
from ...plots.convergence import eigenvalue_plot, error_plot, occupation_plot, prefactor_plot
from ...plots.style import faded
from ...plots.traces import Trace, has_budget
from ...registry import Feature
from ..state.lab import Lab
from ..state.run import Run
from .live_plot import FILL, LivePlot

STACKED = ("Error", "A", "Eigenvalues")
DETAILS = ("Occupations", "Budget", "Paths", "Radius")  # One of them stands beside the others.
# The share of the room, the height on a narrow page, and what differs when they are stacked.
_STACKING = {
    "Error": (5, 280, {"xaxis": "bare"}),
    "A": (2, 110, {"xaxis": "bare"}),
    "Eigenvalues": (3.9, 220, {}),
}
_PROJECTED: dict[str, tuple[float, dict[str, Any]]] = {
    "Error": (5, {}),
    "A": (1.9, {"xaxis": "bare", "named": False}),
}
Caption = tuple[str, str, str]  # The heading, a hint, and why the plot is empty if it is.


class RunPlots:
    """Each plot is made when it is first asked for."""

    def __init__(self, lab: Lab, make: Callable[..., LivePlot]) -> None:
        self._lab = lab
        self._make = make
        self.made: dict[str, LivePlot] = {}
        self.shows_bound = not lab.projector
        self.on_tap: Callable[[float, float], None] | None = None  # A click on the error plot.

    def __getitem__(self, name: str) -> LivePlot:
        if name not in self.made:
            share, height, stacked = _STACKING.get(name, (1, 260, None))
            options = dict(FILL)
            if self._lab.projector:
                share, stacked = _PROJECTED.get(name, (1, None))
                options["large"] = True
            if stacked is not None:
                margin = 110 if self._lab.projector else 80
                options |= {"backend_opts": {"plot.min_border_left": margin}} | stacked
            is_linked = stacked is not None
            self.made[name] = self._make(
                lambda traces: self._draw(name, traces, options), [], share, is_linked, height
            )
        return self.made[name]

    def _draw(self, name: str, traces: list[Trace], options: dict[str, Any]) -> Any:
        axis = self._lab.convergence.axis
        if name == "Error":
            return error_plot(traces, axis, bound=self.shows_bound, on_tap=self.on_tap, **options)
        if name == "Eigenvalues":
            return eigenvalue_plot(traces, axis, by_block=len(traces) < 2, **options)
        if name == "Occupations":
            return occupation_plot(traces, **options)
        draw = {
            "A": prefactor_plot,
            "Budget": budget_plot,
            "Paths": occupation_path_plot,
            "Radius": radius_plot,
        }[name]
        return draw(traces, axis, **options)

    def _as_drawn(self, traces: list[Trace]) -> dict[Run, Trace]:
        """Without the hidden runs, and with the others faded beside one that is pointed at."""
        convergence = self._lab.convergence
        visible = convergence.visible
        is_pointed = convergence.pointed in visible
        has_bound = is_pointed or len(visible) == 1 or self._lab.projector
        return {
            run: replace(
                trace,
                colour=faded(run.colour)
                if is_pointed and run is not convergence.pointed
                else run.colour,
                shows_bound=has_bound and run is convergence.foremost,
            )
            for run, trace in zip(convergence.runs, traces, strict=True)
            if run in visible
        }

    def refresh(self, traces: list[Trace]) -> None:
        """Those that are visible."""
        convergence = self._lab.convergence
        drawn = self._as_drawn(traces)
        foremost = [trace for run, trace in drawn.items() if run is convergence.foremost]
        for name, plot in self.made.items():
            if not plot.box.visible:
                continue
            shown = foremost if name in ("Budget", "Paths") else list(drawn.values())
            has_parts = name == "Budget" and any(has_budget(t.history) for t in shown)
            has_key = has_parts and not self._lab.projector
            plot.describe(*self._caption(name, drawn), BUDGET_COLOURS if has_key else None)
            contents: list[object] = [
                (t.label, t.colour, len(t.history), t.history[-1].seconds, t.reference)
                + (t.is_estimated, t.shaded, t.shows_bound)
                for t in shown
                if t.history
            ]
            if contents and name == "Eigenvalues":
                contents += [sum(bool(i.negative_eigenvalues) for i in t.history) for t in shown]
            key = convergence.axis, self.shows_bound, contents
            plot.send(shown, key=key if contents else None)

    def _caption(self, name: str, drawn: dict[Run, Trace]) -> Caption:
        runs = list(drawn)
        foremost = self._lab.convergence.foremost
        if name == "Error":
            return self._about_errors(runs, list(drawn.values()))
        if name == "A":
            return self._about_prefactor(runs)
        if name == "Eigenvalues":
            return self._about_counts(runs)
        empty = "" if any(run.history for run in runs) else "No run to show."
        whose = f"of {drawn[foremost].label}" if foremost and len(runs) > 1 else ""
        if name == "Budget":
            return "Error budget", whose, _why_no_budget(foremost) if foremost else empty
        if name == "Paths":
            return "Path of each occupation", whose, empty
        if name == "Radius":
            return "Steps", "line: their trust radius", empty
        return "Occupations", "", empty

    def _about_errors(self, runs: list[Run], traces: list[Trace]) -> Caption:
        history = [iteration for run in runs for iteration in run.history]
        hints = ["hollow: rejected step"]
        if self.shows_bound and any(it.error_bound is not None for it in history):
            is_alone = len(runs) == 1 or self._lab.projector
            hints.append(
                "faint line: proven bound" if is_alone else "point at a name for its proven bound"
            )
        if any(it.kind == "orbital" for it in history):
            hints.append("■ occupation, ▲ orbital step")
        if any("hop" in it.kind for it in history):
            hints.append("⬡ a hop's minimum")
        if any(it.changed for it in history):
            hints.append("◆ settings changed")
        if any(it.macro_iteration for it in history):
            hints.append("ticks: macro-iterations")
        drawn = [(run, trace) for run, trace in zip(runs, traces, strict=True) if run.history]
        if any(not (run.reference.tight or trace.is_estimated) for run, trace in drawn):
            hints.insert(0, "distance to the best energy so far")
        if any(trace.is_estimated for trace in traces):
            hints.insert(0, "estimated by the error budget")
        empty = "Predict first." if self._lab.lesson else "Choose a molecule and press Run."
        if self._lab.convergence.runs:
            empty = "Every run is hidden. Click a name above."
        if runs:
            empty = "" if history else "Waiting for the first iteration."
        return "Energy error", " · ".join(hints), empty

    def _about_prefactor(self, runs: list[Run]) -> Caption:
        settings = runs[-1].settings if runs else self._lab.form.settings
        empty = "A applies only to the cheap + BFGS modes."
        if any(it.prefactor is not None for run in runs for it in run.history):
            empty = ""
        elif Feature.DAMPED in settings.features():
            empty = "A appears here."
        return "Prefactor A", "weight of the BFGS part", empty

    def _about_counts(self, runs: list[Run]) -> Caption:
        note = next(filter(None, map(self._lab.convergence.counts.note, reversed(runs))), "")
        key = "all blocks together" if len(runs) > 1 else "▲ orbital  ■ occupation  ✕ coupling"
        key += " · log scale"
        if any(it.negative_eigenvalues for run in runs for it in run.history):
            return "Negative eigenvalues", f"{key} · {note}" if note else key, ""
        empty = note or "Directions in which the energy curves downwards appear here."
        return "Negative eigenvalues", key, empty


def _why_no_budget(run: Run) -> str:
    settings = run.request.settings
    if Feature.BUDGETED not in settings.features():
        label = settings.choice("functional").label
        return f"There is no error budget for {label}: the estimate is not known to hold for it."
    if run.history and not has_budget(run.history):
        return "This run was saved before error budgets were recorded."
    return ""
