"""The Sweep view: which settings suit these molecules? By a grid, a search or a race."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import panel_material_ui as ui

from ...errors import InputError
from ...reports.figures import exhibit
from ...reports.tuning import sweep_report, tuning_report
from ...settings import OPTIONS
from ...settings.labels import value_label
from ...storage.tables import csv_text
from ...system.presets import PRESETS
from ...tuning.problems import PROBLEMS
from ...tuning.race import entrants, suitable_methods
from ...tuning.search_space import default_parameters, ladder
from ...tuning.sweep_table import MEASURES
from ..state.form import CUSTOM
from ..state.lab import Lab
from ..state.sweep import RACE_ITERATIONS, SweepWork
from . import layout, markup
from .base import View, job_note
from .controls import FIELD
from .files import Downloads
from .sweep_results import SearchResults, SweepResults

_TARGETS = {f"1e-{power} Eh": 10.0**-power for power in (3, 4, 5, 6, 7)} | {"2e-8 Eh": 2e-8}
_MANY = {"min_width": 230, "sizing_mode": "stretch_width", "margin": FIELD["margin"]}
_MANY |= {"sx": {"& .MuiSelect-select": {"pt": "9px", "pb": "4px"}}}
_NARROW = FIELD | {"sizing_mode": None, "width": 130}
_WITHOUT_LADDER = ("shake", "parameters", "auxbasis")
_SETTINGS = "Vary the settings"
_RACE = "Compare the methods"
_BUTTON = {"margin": (9, 5, 2, 10)}


class _Axis:
    """A setting to vary, and the values picked for it."""

    def __init__(self, label: str, name: str, values: list[Any]) -> None:
        names = {kind.label: key for key, kind in OPTIONS.items() if key not in _WITHOUT_LADDER}
        options = {"Nothing": "nothing"} | names | {key: key for key in default_parameters()}
        self.setting = ui.Select(
            label=label, options=options, value=name, **_NARROW | {"width": 170}
        )
        self.values = ui.MultiChoice(label=f"{label}: values", **_MANY)
        self.setting.param.watch(lambda event: self._offer(event.new), "value")
        self._offer(name, values)

    def _offer(self, name: str, picked: list[Any] | None = None) -> None:
        values = [] if name == "nothing" else ladder(name)
        self._ladder = {value_label(name, value): value for value in values}
        chosen = [text for text, value in self._ladder.items() if value in (picked or values[:3])]
        self.values.param.update(options=list(self._ladder), value=chosen, visible=bool(values))

    @property
    def picked(self) -> list[Any]:
        return [value for text, value in self._ladder.items() if text in self.values.value]


class SweepView(View):
    title = "Sweep"

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        self._refusal = ""
        self._is_following = False
        self._results: SweepResults | SearchResults | None = None
        options = {name: name for name in PRESETS} | {"Your own": CUSTOM}
        self._molecules = ui.MultiChoice(
            label="Molecules", options=options, value=["LiH", "H2O"], **_MANY
        )
        self._kind = ui.RadioButtonGroup(
            options=[_SETTINGS, _RACE],
            size="small",
            margin=(8, 10, 4, 10),
            sx={"& button": {"whiteSpace": "nowrap", "py": 0.4}},
        )
        self._kind.param.watch(self._switch, "value")
        sets = {
            name.capitalize(): name for name in sorted(PROBLEMS, key=lambda name: name != "small")
        }
        self._set = ui.Select(
            label="Problems", options=sets | {"My own choice": "own"}, **_NARROW | {"width": 170}
        )
        self._set.param.watch(self._changed, "value")
        self._methods = ui.MultiChoice(label="Methods", **_MANY)
        self._axes = [
            _Axis("Vary", "epsilon", [1e-4, 1e-3, 1e-2, None]),
            _Axis("And", "nothing", []),
        ]
        self._target = ui.Select(label="Target", options=_TARGETS, value=1e-6, **_NARROW)
        self._measure = ui.Select(
            label="Cost", options={v: k for k, v in MEASURES.items()}, **_NARROW | {"width": 150}
        )
        for widget in (self._target, self._measure):
            widget.param.watch(self._rank, "value")
        self._repeats = ui.Select(label="Repeats", options=[1, 3, 5, 10, 20], value=5, **_NARROW)
        self._trials = ui.Select(label="Trials", options=[4, 8, 20, 40, 80], value=20, **_NARROW)
        self._start = ui.Button(label="Start sweep", on_click=self._sweep, **_BUTTON)
        self._tune = ui.Button(label="Tune", on_click=self._search, **_BUTTON)
        more = {"-runs.csv": "Runs (CSV)", ".html": "Report (HTML)"}
        self._downloads = Downloads("sweep", more, self._export)
        self._note = markup.html(margin=(8, 10, 2, 10))
        self._stage = layout.fields()
        self._varied = layout.fields(
            *(w for axis in self._axes for w in (axis.setting, axis.values))
        )
        self.layout = layout.sheet(
            self._kind,
            layout.fields(self._set, self._molecules, self._target, self._measure),
            self._varied,
            layout.fields(self._methods),
            layout.fields(
                self._repeats, self._start, self._trials, self._tune, *self._downloads.widgets
            ),
            self._note,
            self._stage,
        )

    def _switch(self, event: object) -> None:
        is_race = self._kind.value == _RACE
        self._measure.value = "fock_builds" if is_race else "iterations"
        self._repeats.value = 1 if is_race else 5
        if not self._is_following:
            self.refresh()

    def _rank(self, event: object) -> None:
        work = self.lab.sweep.work
        if isinstance(work, SweepWork) and not self._is_following:
            work.measure = self._measure.value
            work.sweep.target = self._target.value
            self.refresh()

    def _show_controls(self) -> None:
        is_race = self._kind.value == _RACE
        self._set.visible = self._methods.visible = is_race
        self._varied.visible = self._trials.visible = self._tune.visible = not is_race
        self._molecules.visible = not is_race or self._set.value == "own"
        self._start.label = "Start race" if is_race else "Start sweep"
        if is_race:
            settings = self.lab.form.settings
            options = {label: name for name, label in suitable_methods(settings).items()}
            if options != self._methods.options:
                self._methods.param.update(options=options, value=list(entrants(settings)))

    def _sweep(self, event: object) -> None:
        if self._kind.value == _RACE:
            start = partial(self.lab.sweep.start_race, self._set.value.removeprefix("own"))
            self._begin(start, self._methods.value, self._target.value, self._repeats.value)
            return
        axes = [(a.setting.value, a.picked) for a in self._axes if a.setting.value != "nothing"]
        self._begin(self.lab.sweep.start_sweep, axes, self._target.value, self._repeats.value)

    def _search(self, event: object) -> None:
        choices = self._trials.value, self._measure.value, self._target.value
        self._begin(self.lab.sweep.start_search, *choices)

    def _begin(self, start: Callable[..., None], *choices: Any) -> None:
        self._refusal = ""
        try:
            start(self._molecules.value, *choices)
            if isinstance(self.lab.sweep.work, SweepWork):
                self.lab.sweep.work.measure = self._measure.value
        except InputError as error:
            self._refusal = str(error)
        self.refresh()

    def _export(self, suffix: str) -> Callable[[], str | bytes]:
        work = self.lab.sweep.work
        assert work
        found: Any
        if isinstance(work, SweepWork):
            found, measure = replace(work.sweep, rows=list(work.sweep.rows)), work.measure
            report = partial(sweep_report, found, measure)
        else:
            found, measure = work.tuning, None
            report = partial(tuning_report, found)
        if suffix == "-runs.csv":
            return partial(csv_text, found.to_frame())
        return report if suffix == ".html" else lambda: exhibit(found, measure).contents(suffix)

    def _refuse(self, reason: str) -> None:
        self._refusal = reason
        self.refresh()

    def refresh(self) -> None:
        self._show_controls()
        work = self.lab.sweep.work
        self._start.disabled = self._tune.disabled = bool(work and work.is_running)
        is_empty = isinstance(work, SweepWork) and not any(row.result for row in work.sweep.rows)
        self._downloads.enable(work is not None and not is_empty)
        if work and (self._results is None or self._results.work is not work):
            self.close()  # Each has its own axes, and so its own plots.
            if isinstance(work, SweepWork):
                # After a reload, the controls follow the work.
                self._is_following = True
                self._kind.value = _RACE if work.sweep.is_race else _SETTINGS
                self._measure.value = work.measure
                self._target.value = work.sweep.target
                self._is_following = False
                self._show_controls()
                self._results = SweepResults(self, work, self._refuse)
            else:
                self._results = SearchResults(self, work)
            self._stage.objects = self._results.parts
        about = (
            "Start sweep runs every combination of the values picked. Tune searches all settings "
            "that apply by itself. Both start from the basis and settings on the left, and resume "
            "if stopped."
        )
        if self._kind.value == _RACE:
            about = (
                "Every method starts from the same guess, with the functional on the left, and has "
                f"{RACE_ITERATIONS} iterations to converge. A fixed set has its own basis."
            )
        if self._results:
            about = self._results.show()
        refusal = markup.text(self._refusal, "failure", "alert")
        self._note.object = refusal + job_note(work.job if work else None, about, about)
