"""A plot in a notebook: an ordinary picture, which is saved, and a live view that covers it."""

import json
import operator
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import holoviews as hv
import panel as pn
from bokeh.settings import settings as bokeh_settings
from IPython.display import display

from ...errors import ignoring_errors
from ...runtime.display import LOCK, has_front_end, notebook_shell
from ..images import png_output
from ..marks import Marks
from ..notebook import plots_in

_WIDTH = 8.0  # Inches.
_AT_REST = 0.7  # Seconds after the last click or drag, before the picture follows.
HINT = (
    "This is a picture. For the live view, run the cell. If that shows none, reload the browser's "
    "page. If it still shows none, run `pip install anywidget` where Jupyter's server is "
    "installed, and restart the server."
)
# A widget whose kernel has gone shows an error in its place. This hides it, and says the hint.
_AFTER_WIDGET = """if (typeof element != "undefined") {
  const row = ".jp-OutputArea-child", style = document.createElement("style")
  style.textContent = `${row}:not(:has(.rdmft-drawn)):has(+ ${row} .rdmft-hint),
    ${row}:has(.rdmft-hint:empty) { display: none }
    .rdmft-hint { opacity: .7; animation: rdmft-late 4s step-end } @keyframes rdmft-late { 0% { opacity: 0 } }`
  element.append(style, Object.assign(document.createElement("p"), {className: "rdmft-hint", textContent: HINT}))
}"""  # noqa: E501


@dataclass(frozen=True)
class Picture:
    key: object  # Equal for pictures that would be the same.
    plots: Callable[[], list[Any]]
    caption: str = ""


class Output:
    """Three outputs of a cell: the picture, the widget, and what tidies up after the widget.

    They are apart because a front end shows only one form of an output, and JupyterLab shows no
    picture in place of a widget that it cannot find.
    """

    def __init__(self, view: Any, picture: Callable[[], Picture], hint: str = "") -> None:
        self._picture = picture
        self._key: object = self
        self._bundle: tuple[dict[str, str], dict[str, Any]] = {}, {}
        self._timer: threading.Timer | None = None
        self._drawing = threading.Lock()  # So that an older picture never follows a newer.
        self.on_gone: Callable[[], object] = lambda: None
        self.connection = None
        self._redraw()
        data, metadata = self._bundle
        self._handle = display(data, metadata=metadata, raw=True, display_id=True)
        if has_front_end():
            from .connection import Connection  # It loads widgets, which a script does not need.

            self.connection = Connection(view)
            self.connection.on_news = self._heard
            data, metadata = self.connection.widget._repr_mimebundle_() or ({}, {})
            display(data | {"text/plain": ""}, metadata=metadata, raw=True)
            script = _AFTER_WIDGET.replace("HINT", json.dumps(hint))
            display({"application/javascript": script, "text/plain": hint}, raw=True)

    def _redraw(self) -> bool:
        """Whether the picture has changed."""
        with LOCK:
            picture = self._picture()
            if picture.key == self._key:
                return False
            self._key = picture.key
            plots = picture.plots()
        self._bundle = {"text/plain": picture.caption or "<A plot>"}, {}
        # The live view is still there.
        with ignoring_errors(lambda reason: self._bundle[0].update({"text/plain": reason})):
            if plots:
                size = _WIDTH, 3.6 if len(plots) == 1 else 2.4
                self._bundle = png_output(plots, size, picture.caption)
        return True

    def refresh(self) -> None:
        """Bring the picture up to date. It is what a saved notebook holds."""
        with self._drawing:
            if threading.main_thread().is_alive() and self._redraw():
                data, metadata = self._bundle
                self._handle.update(data, metadata=metadata, raw=True)
                self._tell_picture()

    def _tell_picture(self) -> None:
        if self.connection:
            data, metadata = self._bundle
            self.connection.tell("picture", id=self.connection.id, data=data, metadata=metadata)

    def _heard(self, kind: str) -> None:
        if kind == "gone":
            self.on_gone()
        elif kind == "ask":  # After a reload, the browser has the picture of the last save.
            self._tell_picture()
        elif kind == "patch":
            if self._timer:
                self._timer.cancel()
            self._timer = threading.Timer(_AT_REST, self.refresh)
            self._timer.start()


def install() -> None:
    """In a notebook's kernel, have plots and Panel objects shown this way. It prints nothing."""
    # Else every kernel numbers its models from p1000, and two notebooks take each other's.
    bokeh_settings.simple_ids.set_value(False)
    for kind in (hv.core.Dimensioned, pn.viewable.Viewable, pn.viewable.Viewer):
        notebook_shell().display_formatter.ipython_display_formatter.for_type(kind, _show)


def _show(shown: Any) -> None:
    if hasattr(type(shown), "_ipython_display_"):
        shown._ipython_display_()
        return
    view = pn.panel(shown)
    plots = plots_in(view)
    version = 0  # A slider replaces the plots.
    is_ours = any(isinstance(plot, list) or plot.traverse(specs=[Marks]) for plot in plots)
    if not is_ours and (pn.extension._loaded or hv.extension._loaded):
        raise NotImplementedError  # IPython then takes the display that the user has set up.

    def picture() -> Picture:
        nonlocal plots, version
        now = plots_in(view)
        if len(now) != len(plots) or any(map(operator.is_not, now, plots)):
            plots = now
            version += 1
        sliders = view.select(pn.widgets.DiscreteSlider)
        caption = ", ".join(f"{slider.name}: {slider.value}" for slider in sliders)
        return Picture((version, caption), lambda: now, caption)

    Output(view, picture)
