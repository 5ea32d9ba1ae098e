"""What the visitor must see, over whichever tab is open."""

import logging

import panel as pn

from ...errors import InputError, reason_for
from ..state.lab import Lab
from . import markup

_log = logging.getLogger(__name__)
_OVER_THE_PAGE = """:host { position: absolute !important; inset: auto 12px 12px; z-index: 20;
    width: auto !important; max-width: 60em; margin: 0 auto !important; border-radius: 6px;
    background: var(--mui-palette-background-paper, #fff); box-shadow: 0 2px 10px #0006; }"""


class AlertBar(pn.viewable.Viewer):
    """It also has the sidebar's warnings while that is closed, as it is on a phone."""

    def __init__(self, lab: Lab) -> None:
        super().__init__()
        self._lab = lab
        self._sidebar_is_open = True
        self._dismissed = ""
        self._text = markup.html(stylesheets=[_OVER_THE_PAGE])
        self._text.on_press = self._dismiss
        lab.param.watch(self._refresh, "alert")
        lab.form.param.watch(self._form_changed, ["notice", "problem"])

    def __panel__(self) -> markup.Text:
        return self._text

    def report(self, error: BaseException) -> None:
        """For Panel, when one of this visitor's callbacks fails."""
        if isinstance(error, InputError):
            self._lab.tell(str(error))
            return
        _log.error("A callback failed", exc_info=error)
        reason = reason_for(error) if isinstance(error, Exception) else ""
        self._lab.tell(f"That did not work. {reason} Your runs are safe: try again, or reload.")

    def follow_sidebar(self, is_open: bool) -> None:
        self._sidebar_is_open = is_open
        self._refresh()

    @property
    def _of_form(self) -> str:
        return f"{self._lab.form.problem} {self._lab.form.notice}".strip()

    def _form_changed(self, *events: object) -> None:
        self._dismissed = ""
        self._refresh()

    def _dismiss(self, key: str) -> None:
        self._dismissed = self._of_form
        self._lab.alert = ""
        self._refresh()

    def _refresh(self, *events: object) -> None:
        is_unseen = not self._sidebar_is_open and self._of_form != self._dismissed
        words = f"{self._lab.alert} {self._of_form if is_unseen else ''}".strip()
        close = markup.action("Close", "close")
        inside = markup.text(words, tag="span") + close
        self._text.object = (
            f'<div class="warning alert" role="alert">{inside}</div>' if words else ""
        )
