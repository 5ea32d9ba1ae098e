"""The kernel's end of a live view: a Bokeh document, kept in step by a Jupyter widget's messages.

Panel's own display, and jupyter_bokeh's widget, put the document and megabytes of scripts where the
notebook saves them, or else fetch the scripts from the internet. Here both go in messages.
"""

import logging
import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import panel as pn
import panel.models.tabulator  # noqa: F401  (else Panel warns that `pn.extension` lacks it)
from anywidget import AnyWidget
from bokeh.core.json_encoder import serialize_json
from bokeh.core.serialization import Buffer, DeserializationError, Serialized
from bokeh.document import Document
from panel.io.notebook import push

from ...errors import InputError
from ...runtime.display import LOCK
from . import files

_log = logging.getLogger(__name__)
_MOST_VIEWS = 200  # An older output stays a picture, so that a long session does not fill memory.
_GATHERING = 0.02  # Seconds in which changes are gathered into one message.

_open: OrderedDict["Connection", None] = OrderedDict()  # The last to be used comes last.


class LiveView(AnyWidget):
    _esm = Path(__file__).with_name("connection.js").read_text(encoding="utf-8")


class Connection:
    """One output's widget. To Panel it passes for one of its own comms."""

    has_drawn_any = False  # Then the browser has its scripts.

    def __init__(self, view: Any) -> None:
        self.widget = LiveView()
        self.id = self.widget.model_id
        self.is_drawn = False
        self.is_gone = False  # Whether its output has been deleted.
        self.hears_while_busy = False  # Clicks reach a busy kernel only through a subshell.
        self.on_news: Callable[[str], object] = lambda kind: None  # After each message.
        self.on_error: Callable[[Exception], object] = _log.exception
        self._view = view
        self._document = Document()
        self._root: Any = None
        self._pieces: list[str | bytes] = []
        self._comm = self.widget  # Panel sends nothing unless this is set.
        self.widget.on_msg(self._receive)
        with LOCK:
            _open[self] = None
            if len(_open) > _MOST_VIEWS:
                next(iter(_open)).close()

    def _receive(self, widget: LiveView, message: dict[str, Any], buffers: list[Any]) -> None:
        kind = message["kind"]
        self.hears_while_busy = threading.current_thread() is not threading.main_thread()
        with LOCK:
            try:
                if kind == "file":
                    self._send_file(message["address"])
                elif kind == "ask":
                    self.offer()
                elif kind == "patch" and self._root:
                    self._apply(message["patch"], buffers)
                elif kind in ("drawn", "gone"):
                    self.is_gone = kind == "gone"
                    self.is_drawn = not self.is_gone
                    Connection.has_drawn_any |= self.is_drawn
            except Exception as error:
                self.on_error(error)
        self.on_news(kind)

    def tell(self, kind: str, buffers: Sequence[bytes] = (), **contents: Any) -> None:
        if threading.main_thread().is_alive():  # Else the kernel is closing its sockets.
            self.widget.send({"kind": kind, **contents}, list(buffers))

    def _send_file(self, address: str) -> None:
        try:
            self.tell("file", [files.compressed(address)], address=address)
        except (InputError, UnicodeDecodeError) as error:
            _log.warning("%s", error)
            self.tell("file", address=address)

    def offer(self, with_files: bool = False) -> None:
        """Send the view as it is now. A browser that has it already takes no notice."""
        with LOCK:
            if self not in _open:
                return
            _open.move_to_end(self)
            if self._root is None:
                with pn.config.set(inline=False):  # Addresses, which the browser makes local.
                    self._root = self._view.get_root(self._document, self)
                self._document.add_root(self._root)
                self._document.hold()  # Panel takes the changes from there, and calls `send`.
            push(self._document, self)
            self._flush()
            document = serialize_json(self._document.to_json(deferred=False))
            for address in files.needed_by(document) if with_files else ():
                self._send_file(address)
            self.tell("document", document=document, **files.manifest())

    def _apply(self, patch: Any, buffers: list[Any]) -> None:
        """The document stays held, as Panel drops changes that another thread makes otherwise."""
        callbacks = self._document.callbacks
        parts = [Buffer(str(number), bytes(data)) for number, data in enumerate(buffers)]
        try:
            with suppress(DeserializationError):  # It names a model that has just gone.
                self._document.apply_json_patch(Serialized(patch, parts), setter=self.id)
            theirs = [event for event in callbacks._held_events if event.setter == self.id]
            callbacks._held_events = [e for e in callbacks._held_events if e.setter != self.id]
            for event in theirs:
                if event.callback_invoker:
                    event.callback_invoker()
        finally:
            push(self._document, self)

    def send(self, data: str | None = None, buffers: Sequence[bytes] = ()) -> None:
        """A piece of a Bokeh message. Sent one by one, they would exceed Jupyter's rate limit."""
        with LOCK:
            if not self._pieces:
                threading.Timer(_GATHERING, self._flush).start()
            self._pieces += [data] if data is not None else buffers

    def _flush(self) -> None:
        with LOCK:
            pieces, self._pieces = self._pieces, []
            if pieces:
                texts = [piece if isinstance(piece, str) else None for piece in pieces]
                buffers = [piece for piece in pieces if not isinstance(piece, str)]
                self.tell("pieces", buffers, pieces=texts)

    def close(self) -> None:
        del _open[self]
        self.is_drawn = False
        self.widget.close()
        if self._root:
            self._view._cleanup(self._root)
            pn.state._views.pop(self._root.ref["id"], None)
