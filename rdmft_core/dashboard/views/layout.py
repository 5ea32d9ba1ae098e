"""Rows and columns that share the height of the page, and unfold into a scroll when it is narrow.

Panel gives a container the summed heights of its children, hidden ones too. These rules undo that.
"""

from pathlib import Path
from typing import Any

import panel as pn
from panel.custom import JSComponent

NARROW = "@container (max-width: 700px)"
_SHRINKS = ":host { min-height: 0 !important; min-width: 0 !important; }"
_UNFOLDS = (
    "flex: none !important; height: auto !important; max-height: none !important; "
    "width: 100% !important;"
)


class Mending(JSComponent):
    """Mends two habits of the libraries in the browser. It draws nothing."""

    _esm = Path(__file__).with_name("mending.js").read_text(encoding="utf-8")

    def __init__(self) -> None:
        super().__init__(width=0, height=0, margin=0)


def column(*children: Any, share: float = 1) -> pn.Column:
    return pn.Column(*children, **_sharing(share, ""))


def side_by_side(*children: Any, share: float = 1) -> pn.Row:
    return pn.Row(*children, **_sharing(share, "flex-direction: column !important;"))


def _sharing(share: float, narrow: str) -> dict[str, Any]:
    rules = (
        f":host {{ flex: {share} 1 0 !important; }} {NARROW} {{ :host {{ {_UNFOLDS} {narrow} }} }}"
    )
    return {"sizing_mode": "stretch_both", "stylesheets": [_SHRINKS, rules]}


def box(*children: Any, share: float = 1, height: int = 260) -> pn.Column:
    """For a plot or a scene: a share of the room, or `height` pixels on a narrow page."""
    narrow = f"flex: none !important; height: {height}px !important; width: 100% !important;"
    rules = f":host {{ flex: {share} 1 0 !important; position: relative; }}"
    sheets = [_SHRINKS, f"{rules} {NARROW} {{ :host {{ {narrow} }} }}"]
    return pn.Column(*children, sizing_mode="stretch_both", stylesheets=sheets)


def scrolling(*children: Any, share: float = 1) -> pn.Column:
    """A column whose contents may be longer than its room."""
    options = _sharing(share, "")
    options["stylesheets"].append(":host { overflow: hidden auto !important; }")
    return pn.Column(*children, **options)


def fields(*widgets: Any, **options: Any) -> pn.Row:
    """A row of controls that wraps when there is no room."""
    for widget in widgets:
        if widget.sizing_mode == "stretch_width":
            widget.min_width = widget.min_width or 110
    rules = ":host { flex-wrap: wrap; min-width: 0 !important; flex: none !important; }"
    return pn.Row(*widgets, sizing_mode="stretch_width", stylesheets=[rules], **options)


def stage() -> pn.Column:
    """Holds the `sheet` of each tab."""
    rules = ":host { position: relative; flex: 1 1 0 !important; }"
    return pn.Column(sizing_mode="stretch_both", stylesheets=[_SHRINKS, rules])


def sheet(*children: Any, least: int = 0) -> pn.Column:
    """All of one tab. It scrolls if its contents, or `least` pixels, do not fit."""
    inner = f":host {{ flex: 1 0 0 !important; min-height: {least}px !important; }}"
    inner += f"{NARROW} {{ :host {{ {_UNFOLDS} }} }}"
    if not least:
        inner = f":host {{ {_UNFOLDS} }}"
    outer = """:host { position: absolute !important; inset: 0; width: auto !important;
        height: auto !important; overflow: hidden auto !important; }"""
    return pn.Column(
        pn.Column(*children, sizing_mode="stretch_both", stylesheets=[_SHRINKS, inner]),
        sizing_mode="stretch_both",
        stylesheets=[_SHRINKS, outer],
        css_classes=["sheet"],
    )


def main(*children: Any) -> pn.Column:
    rules = ":host { container-type: inline-size; position: relative; flex: 1 1 0 !important; }"
    children = (Mending(), *children)
    return pn.Column(*children, sizing_mode="stretch_both", stylesheets=[_SHRINKS, rules])
