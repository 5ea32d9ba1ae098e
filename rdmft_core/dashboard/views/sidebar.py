"""The left of the page: what to run, and Run and Stop."""

from typing import Any

import panel as pn
import panel_material_ui as ui

from ...driver.timing import LONG_RUN, duration
from ...runtime.machine import format_bytes
from ...settings.labels import in_words
from ..state.form import CUSTOM
from ..state.lab import Lab
from . import markup
from .advanced import AdvancedSettings
from .controls import DampingControl, control_for, parameter_fields
from .system_controls import BasisControl, MoleculeControl


class Sidebar(pn.viewable.Viewer):
    def __init__(self, lab: Lab) -> None:
        super().__init__()
        self._lab = lab
        form = lab.form
        self._damping = DampingControl(form)
        self._damping_hint = markup.html(margin=(5, 10, 2, 24))
        self._alpha = control_for(form, "alpha").widget
        button = {"sizing_mode": "stretch_width", "margin": (6, 5, 4, 5)}
        self._run = ui.Button(label="Run", on_click=lambda _: lab.convergence.run(), **button)
        self._stop = ui.Button(
            label="Stop", variant="outlined", on_click=lambda _: lab.stop(), **button
        )
        button |= {"variant": "outlined", "size": "small", "margin": (2, 5)}
        self._pause = ui.Button(
            label="Pause", on_click=lambda _: lab.convergence.pause_or_resume(), **button
        )
        self._step = ui.Button(label="Step", on_click=lambda _: lab.convergence.step(), **button)
        self._damping.on_edit = lab.convergence.steer_damping
        self._formula = markup.html(margin=(0, 10, 3, 24))
        self._outlook = markup.html()
        self._outlook.on_press = lambda key: form.reset_advanced()
        self._faster = ui.Button(
            variant="outlined",
            size="small",
            on_click=self._take_shortcut,
            sizing_mode="stretch_width",
            margin=(2, 10),
        )
        self._advanced = pn.Column(sizing_mode="stretch_width")
        fold = ui.Accordion(
            ("Advanced", self._advanced),
            elevation=0,
            title_variant="subtitle2",
            disable_gutters=True,
            sizing_mode="stretch_width",
            margin=0,
            sx={
                "& .MuiPaper-root": {"background": "none"},
                "& .MuiAccordionDetails-root": {"p": 0},
            },
        )
        fold.param.watch(self._unfold, "active")
        chooser = MoleculeControl(form).widget
        chooser.param.watch(self._molecule_chosen, "value")
        self._layout = pn.Column(
            chooser,
            BasisControl(form).widget,
            control_for(form, "functional").widget,
            self._formula,
            self._alpha,
            parameter_fields(form),
            control_for(form, "hessian").widget,
            self._damping.widget,
            self._damping_hint,
            pn.Row(self._run, self._stop, sizing_mode="stretch_width", margin=(0, 5)),
            pn.Row(self._pause, self._step, sizing_mode="stretch_width", margin=(0, 5)),
            self._outlook,
            self._faster,
            fold,
            sizing_mode="stretch_width",
            margin=(6, 0, 0, 0),
        )
        form.param.watch(self._refresh, ["request", "notice", "editing"])
        lab.param.watch(self._refresh, "working")
        lab.convergence.param.watch(self._refresh, ["busy", "runs", "steered"])
        self._refresh()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _molecule_chosen(self, event: Any) -> None:
        if event.new == CUSTOM and not self._lab.convergence.busy:
            self._lab.view = "Molecule"

    def _unfold(self, event: object) -> None:
        """These widgets are built when first wanted, so that the page opens sooner."""
        if not self._advanced.objects:
            self._advanced.append(AdvancedSettings(self._lab.form))

    def _refresh(self, *events: object) -> None:
        form = self._lab.form
        self._run.disabled = self._lab.convergence.busy or not (form.request or form.editing)
        active = self._lab.convergence.active
        self._step.disabled = self._run.disabled and not active
        self._pause.param.update(
            disabled=not active, label="Resume" if active and active.steering.paused else "Pause"
        )
        self._stop.disabled = not self._lab.working
        self._formula.object = markup.formula(form.settings.choice("functional").formula)
        self._alpha.visible = not self._alpha.disabled
        unused = form.settings.why_unused("epsilon")
        steering = self._lab.convergence.why_unsteerable or "Move it to steer the run."
        hint = unused or (steering if active else "BFGS fades in once steps are below ε.")
        if self._lab.projector:  # It has no room for hints, but a locked menu needs its reason.
            hint = form.settings.why_unused("hessian") or ""
        self._damping_hint.object = markup.text(hint, "hint")
        outlook = markup.text(form.problem, "failure", "alert") + markup.text(
            form.notice, "warning", "alert"
        )
        if request := form.request:
            plan = request.plan
            time, memory = duration(plan.seconds), format_bytes(plan.memory)
            if plan.seconds > LONG_RUN:
                outlook += markup.text(
                    f"A long run: about {time}, and {memory}.", "warning estimate"
                )
            else:
                outlook += markup.text(f"About {time} and {memory}.", "hint estimate")
            outlook += markup.text(request.why_uncounted, "hint")
        if advanced := form.advanced:
            words = markup.text(f"Under Advanced: {in_words(advanced)}.", tag="span")
            outlook += f'<div class="hint">{words}{markup.action("Reset", "reset")}</div>'
        self._outlook.object = outlook
        faster = form.shortcut
        self._faster.visible = faster is not None
        if faster:
            self._faster.label = f"Use {faster.label}: {duration(faster.seconds)}"

    def _take_shortcut(self, event: object) -> None:
        if faster := self._lab.form.shortcut:
            self._lab.form.change(**faster.changes)
