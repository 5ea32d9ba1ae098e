"""The page's theme, and its small pieces of HTML. All text passes through `escape` here."""

import re
from html import escape
from pathlib import Path
from typing import Any, ClassVar

import panel as pn
import param
from panel.custom import JSComponent

_FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Helvetica Neue', Arial, sans-serif"
_COMMON = {
    "typography": {"fontFamily": _FONT, "button": {"textTransform": "none", "fontWeight": 600}},
    "shape": {"borderRadius": 8},
    "components": {
        "MuiAppBar": {
            "styleOverrides": {
                "root": {
                    "boxShadow": "none",
                    "background": "#14568a !important",
                    "color": "#fff !important",
                }
            }
        }
    },
}
THEME = {
    "light": {"palette": {"primary": {"main": "#14568a"}}, **_COMMON},
    "dark": {"palette": {"primary": {"main": "#62b0ea"}}, **_COMMON},
}

_CSS, TABLE_CSS = (
    Path(__file__).with_name(name).read_text(encoding="utf-8") for name in ("text.css", "table.css")
)


class Text(JSComponent):
    """Shows markup made by the functions below.

    Panel's HTML pane lays out the whole page again at each change, too slowly for live figures.
    """

    object = param.String("")

    _stylesheets: ClassVar[list[str]] = [_CSS]
    _esm = """
    export function render({model}) {
      const box = document.createElement("div")
      const show = () => { box.innerHTML = model.object }
      model.on("object", show)
      box.onclick = ({target}) => {
        if (target.className != "copy") return
        const code = target.nextElementSibling
        getSelection().selectAllChildren(code)  // The clipboard API needs HTTPS or localhost.
        if (navigator.clipboard) navigator.clipboard.writeText(code.textContent).catch(() => {})
        else document.execCommand("copy")
      }
      show()
      return box
    }"""


def is_served() -> bool:
    """Whether the page is being built for a server's visitor, not for a notebook."""
    return bool(pn.state.curdoc and pn.state.curdoc.session_context)


def html(content: str = "", **options: Any) -> Text:
    return Text(object=content, **{"sizing_mode": "stretch_width", "margin": (2, 10)} | options)


def side_by_side(*children: Any, **options: Any) -> pn.Row:
    """A row that becomes a column on a tablet."""
    stacked = "@media (max-width: 1000px) { :host { flex-direction: column !important; } }"
    return pn.Row(*children, stylesheets=[stacked], **{"sizing_mode": "stretch_both"} | options)


def fields(*widgets: Any) -> pn.Row:
    """A row of controls that wraps when there is no room."""
    for widget in widgets:
        if widget.sizing_mode == "stretch_width":
            widget.min_width = widget.min_width or 110
    return pn.Row(*widgets, sizing_mode="stretch_width", styles={"flex-wrap": "wrap"})


def text(content: object, kind: str = "", role: str = "", tag: str = "div") -> str:
    """Plain text, safe whatever it holds. Nothing at all if it is empty."""
    if not content:
        return ""
    attribute = f' role="{role}"' if role else ""
    return f'<{tag} class="{kind}"{attribute}>{escape(str(content))}</{tag}>'


def formula(content: str) -> str:
    """With real subscripts, as the Unicode ones are too small to project."""
    plain = str.maketrans("ᵢⱼ", "ij")
    markup = re.sub(
        "[ᵢⱼ]+", lambda m: f"<sub>{m[0].translate(plain)}</sub>", text(content, "formula")
    )
    return markup.replace("ᵅ", "<sup>α</sup>")


def caption(heading: str, hint: str = "") -> str:
    return text(heading, "heading", tag="span") + text(hint, "hint", tag="span")


def legend(entries: list[tuple[str, str]]) -> str:
    return "".join(
        f'<span class="key"><i style="background:{escape(colour)}"></i>{escape(label)}</span>'
        for label, colour in entries
    )


def table(rows: list[list[str]]) -> str:
    """The first row is the header."""
    lines = (
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for row, tag in zip(rows, ["th", *["td"] * len(rows)], strict=False)
    )
    return "<table><tr>" + "</tr><tr>".join(lines) + "</tr></table>"


def copyable(label: str, code: str) -> str:
    return text(code and label, "copy", tag="button") + text(code, tag="pre")
