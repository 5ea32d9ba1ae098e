"""The row of the Convergence view that branches a run at an iteration."""

import math

import panel as pn
import panel_material_ui as ui

from ...errors import InputError
from ..state.lab import Lab
from ..state.run import Run
from . import layout, markup


class BranchBar(pn.viewable.Viewer):
    def __init__(self, lab: Lab) -> None:
        super().__init__()
        self._lab = lab
        self._run: Run | None = None
        self._refusal = ""
        self._layout = layout.fields(visible=False)
        lab.convergence.param.watch(self._close, "runs")  # It was opened for the runs before.

    def __panel__(self) -> pn.Row:
        return self._layout

    def pick_near(self, x: float, error: float) -> None:
        """The iteration nearest a click on the error plot."""
        axis = self._lab.convergence.axis
        near = []
        convergence = self._lab.convergence
        for run, trace in zip(convergence.runs, convergence.traces(), strict=True):
            if run.result and run.result.iterations and not run.is_hidden:
                it = min(run.history[:-1], key=lambda it: abs(getattr(it, axis) - x))
                height = trace.errors()[it.index]
                beyond = x > 1.05 * getattr(run.history[-1], axis)
                near.append(((beyond, abs(math.log(height / error))), run, it.index))
        if near:
            self.pick(*min(near, key=lambda found: found[0])[1:])

    def toggle(self) -> None:
        run = self._lab.convergence.examined
        if self._run is None and run and run.result:
            self.pick(run, run.result.iterations // 2)
        else:
            self._close()

    def _close(self, *events: object) -> None:
        self._run = None
        self.refresh()

    def pick(self, run: Run, index: int) -> None:
        """The field is made anew, as one that is being mounted misses a change of value."""
        last = max(len(run.history) - 2, 1)
        look_of_field = {"size": "small", "width": 150, "margin": (8, 10, 2, 10)}
        self._index = ui.IntInput(
            label="After iteration", value=index, start=0, end=last, **look_of_field
        )
        self._go = ui.Button(label="Start branch", on_click=self._branch, margin=(8, 5, 2, 5))
        self._note = markup.html(align="center", min_width=200)
        self._run = run
        self._refusal = ""
        self.refresh()
        close = ui.Button(label="Close", variant="text", on_click=self._close, margin=(8, 5, 2, 5))
        self._layout.objects = [self._index, self._go, self._note, close]

    def _branch(self, event: object) -> None:
        try:
            if self._run:
                self._lab.convergence.branch(self._run, self._index.value or 0)
            self._run = None
        except InputError as error:
            self._refusal = str(error)
        self.refresh()

    def refresh(self) -> None:
        lab = self._lab
        self._layout.visible = self._run in lab.convergence.runs
        if self._run is not None and self._layout.visible:
            label = lab.convergence.labels()[self._run]
            about = f"Repeats “{label}” to there, then goes on with the method set on the left."
            self._note.object = markup.text(self._refusal, "failure", "alert") or markup.text(
                about, "hint"
            )
            self._go.disabled = lab.convergence.busy
