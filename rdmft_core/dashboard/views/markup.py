"""The page's small pieces of HTML. All text passes through `escape` here."""

import re
from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any, ClassVar

import panel as pn
import param
from panel.custom import JSComponent

from ...course.manual import glossary

_CSS, TABLE_CSS, _SCRIPT = (
    Path(__file__).with_name(name).read_text(encoding="utf-8")
    for name in ("text.css", "table.css", "text.js")
)


class Text(JSComponent):
    """Shows markup made by the functions below.

    Panel's HTML pane lays out the whole page again at each change, too slowly for live figures.
    """

    object = param.String("")
    # Called with the `data-key` of an element. Pointing at none gives an empty key.
    on_press: Callable[[str], None] | None = None
    on_point: Callable[[str], None] | None = None

    _stylesheets: ClassVar[list[str]] = [_CSS]
    _esm = _SCRIPT

    def _handle_msg(self, message: dict[str, str]) -> None:
        for action, listener in (("press", self.on_press), ("point", self.on_point)):
            if listener and action in message:
                listener(str(message[action]))


def is_served() -> bool:
    """Whether the page is being built for a server's visitor, not for a notebook."""
    return bool(pn.state.curdoc and pn.state.curdoc.session_context)


def html(content: str = "", **options: Any) -> Text:
    return Text(object=content, **{"sizing_mode": "stretch_width", "margin": (2, 10)} | options)


def text(content: object, kind: str = "", role: str = "", tag: str = "div") -> str:
    """Plain text, safe whatever it holds. Nothing at all if it is empty."""
    if not content:
        return ""
    attribute = f' role="{role}"' if role else ""
    return f'<{tag} class="{kind}"{attribute}>{escape(str(content))}</{tag}>'


def link(label: str, query: str) -> str:
    return f'<a href="{escape(query)}">{escape(label)}</a>'


def action(label: str, key: str) -> str:
    """A small button in a text, whose `on_press` gets the key."""
    return f'<button class="action" data-key="{escape(key)}">{escape(label)}</button>'


def formula(content: str) -> str:
    """With real subscripts, as the Unicode ones are too small to project."""
    plain = str.maketrans("ᵢⱼ", "ij")
    markup = re.sub(
        "[ᵢⱼ]+", lambda m: f"<sub>{m[0].translate(plain)}</sub>", text(content, "formula")
    )
    return markup.replace("ᵅ", "<sup>α</sup>")


def unbroken_numbers(markup: str) -> str:
    """A browser would break the line inside 1e-03."""
    return re.sub(r"\d[\d.]*e-\d+", r'<span class="number">\g<0></span>', markup)


def caption(heading: str, hint: str = "") -> str:
    return text(heading, "heading", tag="span") + text(hint, "hint", tag="span")


def explained(content: str) -> str:
    """Plain text, with the meaning of each term of the glossary on hover or focus."""
    meanings = glossary()
    terms = "|".join(map(re.escape, sorted(meanings, key=len, reverse=True)))
    parts = re.split(rf"\b({terms})\b", content, flags=re.IGNORECASE)
    for place, part in enumerate(parts):
        parts[place] = escape(part)
        if meaning := escape(meanings.get(part.lower(), "")):
            tip = f'data-tip="{meaning}" aria-description="{meaning}"'
            parts[place] = f'<span class="term" tabindex="0" {tip}>{parts[place]}</span>'
    return "".join(parts)


def plot_caption(heading: str, hint: str) -> str:
    return (
        f'<span class="heading">{explained(heading)}</span>'
        f'<span class="hint">{explained(hint)}</span>'
    )


def legend(entries: list[tuple[str, str]]) -> str:
    return "".join(
        f'<span class="key"><i style="background:{escape(colour)}"></i>{explained(label)}</span>'
        for label, colour in entries
    )


def table(rows: list[list[str]]) -> str:
    """The first row is the header."""
    lines = (
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for row, tag in zip(rows, ["th", *["td"] * len(rows)], strict=False)
    )
    return "<table><tr>" + "</tr><tr>".join(lines) + "</tr></table>"


def scrolled(markup: str, label: str) -> str:
    """In a box a few lines high, which the keyboard can scroll too."""
    region = f'tabindex="0" role="region" aria-label="{escape(label)}"'
    return f'<div class="scrolled" {region}>{markup}</div>'


def copyable(label: str, code: str) -> str:
    return text(code and label, "copy", tag="button") + text(code, tag="pre")
