"""What only the visitor's browser knows or can do: its history, its width, and a lost server."""

from pathlib import Path

import param
from panel.custom import JSComponent


class Browser(JSComponent):
    address = param.String(
        None,
        allow_None=True,
        doc="The query, after + for a new entry in the history or = for the same.",
    )
    ticket = param.String(doc="For the page that this tab loads next.")
    narrow = param.Boolean(False, doc="Whether the sidebar covers the page.")
    previous = param.String(doc="The ticket of the page that this tab showed before.")
    moved = param.String(doc="After Back or Forward: the time, then the query from its ?.")

    _esm = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")

    def __init__(self, ticket: str) -> None:
        super().__init__(ticket=ticket, width=0, height=0, margin=0)

    def load(self, relative: str) -> None:
        """A new page in this tab, which takes the work along."""
        self._send_msg(relative)
