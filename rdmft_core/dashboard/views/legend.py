"""The names of the runs on show, and the choice of the one that the other tabs are about."""

from html import escape
from typing import Any

import panel as pn

from ..state.convergence import ConvergenceTab
from ..state.run import Run
from . import markup


class RunLegend:
    """A click on a name hides the run, pointing at it fades the others, and its ring picks it."""

    def __init__(self, convergence: ConvergenceTab, **options: Any) -> None:
        self._convergence = convergence
        self.text = markup.html(align="center", **options)
        self.text.on_press = self._press
        self.text.on_point = lambda key: setattr(convergence, "pointed", self._run(key))

    def _run(self, key: str) -> Run | None:
        return self._convergence.find(key.partition(" ")[2])

    def _press(self, key: str) -> None:
        run = self._run(key)
        if run in self._convergence.runs:
            assert run
            is_pick = key.startswith("pick")
            (self._convergence.pick if is_pick else self._convergence.hide_or_show)(run)

    def refresh(self, only_hidden: bool = False) -> None:
        convergence = self._convergence
        entries = []
        for run, label in convergence.labels().items():
            if only_hidden and not run.is_hidden:
                continue
            has_ring = len(convergence.runs) > 1 and not only_hidden
            ring = (
                f'<button class="ring" role="radio" data-key="pick {run.key}" '
                f'aria-checked="{str(run is convergence.chosen).lower()}" '
                f'aria-label="Pick {escape(label)}" title="Pick this run for the other tabs">'
                "</button>"
            )
            entries.append(
                f'<span class="entry">{ring if has_ring else ""}'
                f'<button class="key" data-key="hide {run.key}" '
                f'title="Click to hide or show this run" '
                f'aria-pressed="{str(not run.is_hidden).lower()}">'
                f'<i style="background:{run.colour}"></i>{escape(label)}</button></span>'
            )
        self.text.object = "".join(entries)


class RunChooser(pn.viewable.Viewer):
    """On another tab: the name of the run that it shows, and of the others to choose from."""

    def __init__(self, convergence: ConvergenceTab) -> None:
        super().__init__()
        self._convergence = convergence
        self._text = markup.html(margin=(6, 10, 0, 10))
        self._text.on_press = self._press

    def __panel__(self) -> markup.Text:
        return self._text

    def _press(self, key: str) -> None:
        if (run := self._convergence.find(key)) in self._convergence.runs:
            assert run
            self._convergence.pick(run)

    def refresh(self) -> None:
        convergence = self._convergence
        ended = {r: label for r, label in convergence.labels().items() if r.result}
        chips = "".join(
            f'<button class="chip" role="radio" data-key="{run.key}" '
            f'aria-checked="{str(run is convergence.examined).lower()}">'
            f'<i style="background:{run.colour}"></i>{escape(label)}</button>'
            for run, label in ended.items()
        )
        has_choice = any(run is not convergence.examined for run in ended)
        group = f'<div role="radiogroup" aria-label="The run on show">{chips}</div>'
        self._text.object = group if has_choice else ""
