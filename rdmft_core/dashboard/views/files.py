"""Buttons that take a file from the visitor, or give them one."""

import asyncio
import io
from collections.abc import Callable, Mapping
from typing import Any

import panel_material_ui as ui

from ...reports.figures import FIGURE_FORMATS
from ...runtime.machine import format_bytes
from ..state.uploader import LARGEST_UPLOAD, Uploader
from . import markup
from .controls import UNSEEN_LABEL

_CHUNK = 1_000_000  # Bytes. Ten times as many in one message close the socket to a kernel.


class FileInput(ui.FileInput):
    """Also reports an empty or oversize file. The library finds its script by this class's name."""

    _uploader: Uploader

    def _handle_msg(self, message: dict[str, Any]) -> None:
        if message["status"] == "error":  # The browser has refused it, and sent none of it.
            is_large = "exceeds" in str(message.get("error"))
            too_large = f"It is larger than {format_bytes(LARGEST_UPLOAD)}."
            self._uploader.refuse(too_large if is_large else "It could not be read.")
            self._send_msg({"status": "finished"})  # So that the button takes the same file again.
            return
        super()._handle_msg(message)
        if message["status"] == "finished":
            contents = self.value or b""
            self.clear()
            self._uploader(contents)


def upload_button(uploader: Uploader, label: str, **options: Any) -> FileInput:
    options = {"uploaded_label": label, "variant": "outlined"} | options
    button = FileInput(label=label, max_file_size=LARGEST_UPLOAD, chunk_size=_CHUNK, **options)
    button._uploader = uploader
    return button


def download_button(
    label: str, filename: str, maker: Callable[[], Callable[[], str | bytes]], **options: Any
) -> ui.FileDownload:
    """At a click, `maker` reads the page's state. What it gives then runs on another thread."""

    def prepared() -> Callable[[], str | bytes]:
        button.data = None  # The browser saves only when this changes.
        return maker()

    async def on_a_server() -> io.BytesIO:
        return _stream(await asyncio.to_thread(prepared()))

    # In a notebook only the thread that took the click holds the page's lock.
    callback = on_a_server if markup.is_served() else lambda: _stream(prepared()())
    button = ui.FileDownload(label=label, filename=filename, callback=callback, **options)
    return button


class Downloads:
    """A menu of formats, and one button for the chosen one."""

    def __init__(
        self,
        stem: str,
        more: Mapping[str, str],
        maker: Callable[[str], Callable[[], str | bytes]],
    ) -> None:
        """`more` has labels by suffix, after those of figures. `maker` takes the suffix."""
        formats = {label: suffix for suffix, label in (FIGURE_FORMATS | dict(more)).items()}
        menu = ui.Select(
            options=formats,
            label="What to download",
            stylesheets=[UNSEEN_LABEL],
            variant="standard",
            size="small",
            width=135,
            margin=(0, 0, 0, 8),
            align="center",
        )
        button = download_button(
            "Download",
            f"{stem}.pdf",
            lambda: maker(menu.value),
            variant="text",
            size="small",
            margin=(0, 2),
            align="center",
        )
        menu.param.watch(lambda event: setattr(button, "filename", stem + event.new), "value")
        self.widgets = menu, button

    def enable(self, is_ready: bool) -> None:
        for widget in self.widgets:
            widget.disabled = not is_ready


def _stream(contents: str | bytes) -> io.BytesIO:
    return io.BytesIO(contents.encode() if isinstance(contents, str) else contents)
