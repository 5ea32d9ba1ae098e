"""The Runs view: this visitor's saved runs."""

from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as ui

from ...plots.style import PALETTE
from ..state.lab import Lab
from ..state.saved_runs import COLUMNS
from . import layout, markup
from .base import View
from .files import upload_button

_FILTERED = ("Name", "Saved", "Molecule", "Basis", "Status", "Settings")


class RunsView(View):
    """The table knows rows, and the state knows keys. Only this class turns one into the other."""

    title = "Runs"

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        self._saved = saved = lab.saved
        self._is_showing = False
        saved.reload()
        self._table = pn.widgets.Tabulator(
            saved.table(),
            show_index=False,
            selectable="checkbox",
            layout="fit_data_stretch",
            editors=dict.fromkeys(COLUMNS[1:]) | {"Name": {"type": "input"}},
            formatters={"Energy": {"type": "money", "precision": 8, "thousand": False}},
            header_filters={
                name: {"type": "input", "func": "like", "placeholder": "filter"}
                for name in _FILTERED
            },
            widths={"Name": 170},
            pagination=None,
            height=380,
            sizing_mode="stretch_width",
            theme="simple",
            stylesheets=[markup.TABLE_CSS],
        )
        self._table.on_edit(self._renamed)
        self._table.param.watch(self._ticked, "selection")
        self._table.param.watch(self._filtered, "filters")

        def button(label: str, action: Callable[[], None], **options: Any) -> ui.Button:
            return ui.Button(
                label=label,
                on_click=lambda _: self._act(action),
                size="small",
                margin=(8, 4),
                **{"variant": "outlined"} | options,
            )

        def of_one(action: Callable[[str], None]) -> Callable[[], None]:
            return lambda: action(saved.ticked[0]) if len(saved.ticked) == 1 else None

        self._overlay = button("Overlay", lambda: saved.overlay(saved.ticked), variant="contained")
        self._restore = button("Restore settings", of_one(saved.restore))
        self._starters = [
            button("Continue", of_one(saved.continue_from)),
            button("Replay", of_one(saved.replay)),
            button("Use as the guess", of_one(saved.start_from)),
        ]
        self._delete = button("Delete", lambda: saved.delete(saved.ticked), color="error")
        self._undo = button("Undo", saved.undo)
        self._put_back = button(
            "Put back", lambda: saved.put_back(saved.ticked), variant="contained"
        )
        self._trash = button("Trash", saved.toggle_trash, variant="text")
        upload = upload_button(lab.upload, "Open a file", size="small", margin=(8, 4))
        self._for_runs = [
            self._overlay,
            self._restore,
            *self._starters,
            self._delete,
            self._undo,
            upload,
        ]
        self._note = markup.html(styles={"min-height": "2.4em"})  # So that rows stay in place.
        self._differences = markup.html()
        self.layout = layout.sheet(
            layout.fields(*self._for_runs, self._put_back, self._trash, margin=(0, 5)),
            self._note,
            self._table,
            self._differences,
        )

    def _ticked(self, event: Any) -> None:
        if not self._is_showing:
            keys = self._table.value.index
            before = self._saved.ticked
            self._saved.tick(keys[row] for row in event.new if row < len(keys))
            if set(self._saved.ticked) - set(before):
                self._saved.message = ""  # It makes way for what Delete would take.
            self.refresh()

    def _filtered(self, event: Any) -> None:
        self._saved.filter({entry["field"]: str(entry["value"]) for entry in event.new})
        self.refresh()

    def _renamed(self, event: Any) -> None:
        self._saved.rename(self._table.value.index[event.row], str(event.value or ""))
        self._saved.reload()
        self._show_rows(anew=True)  # A name that was refused must leave its cell.
        self.refresh()

    def _act(self, action: Callable[[], None]) -> None:
        action()
        self.refresh()

    def _show_rows(self, anew: bool) -> None:
        table = self._table
        self._is_showing = True
        try:
            if anew:
                table.selection = []
                table.value = self._saved.table()
            ticked = self._saved.ticked
            rows = [row for row, key in enumerate(table.value.index) if key in ticked]
            if rows != sorted(table.selection):
                table.selection = rows
        finally:
            self._is_showing = False

    def refresh(self) -> None:
        saved = self._saved
        self._show_rows(anew=saved.reload())
        keys = saved.ticked
        for widget in self._for_runs:
            widget.visible = not saved.shows_trash
        self._put_back.param.update(visible=saved.shows_trash, disabled=not keys)
        self._trash.label = "Back to the runs" if saved.shows_trash else f"Trash ({saved.in_trash})"
        self._overlay.disabled = not 0 < len(keys) <= len(PALETTE)
        is_one_run = len(keys) == 1 and not saved.is_scan(keys[0])
        self._overlay.label = "Open scan" if any(map(saved.is_scan, keys)) else "Overlay"
        self._restore.disabled = not is_one_run
        for button in self._starters:
            button.disabled = not is_one_run or self.lab.convergence.busy
        self._delete.disabled = not keys
        self._undo.disabled = not saved.in_trash
        self._note.object = (
            markup.text(saved.message, "guide", "status") or markup.text(self._hint(keys), "muted")
        ) + "".join(markup.text(problem, "warning") for problem in saved.damage()[:3])
        differences = saved.differences(keys)
        self._differences.object = markup.table(differences) if differences else ""

    def _hint(self, keys: list[str]) -> str:
        saved = self._saved
        if saved.shows_trash:
            return "The trash keeps each for a week. Tick those to put back."
        if keys:
            return f"Delete would move {saved.in_words(keys)} to the trash."
        if saved.entries:
            return f"Tick up to {len(PALETTE)} runs to compare them. Click a name to change it."
        return "Every run and scan is saved, and will be listed here."
