"""The page's theme, and its small pieces of HTML. All text passes through `escape` here."""

import re
from html import escape
from typing import Any, ClassVar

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

_CSS = f"""
:host {{ font-family: {_FONT}; font-size: 14px; line-height: 1.35; overflow-wrap: anywhere; }}
.muted {{ opacity: .72; }}
.hint {{ font-size: 12px; opacity: .72; }}
.formula {{ font-size: 13px; }}
.heading {{ font-weight: 600; margin-right: 10px; }}
.lead {{ font-size: 15px; max-width: 78ch; }}
.error, .warning, .guide {{ padding: 6px 10px; border-radius: 6px; font-size: 13px; border-left: 4px solid; }}
.error {{ background: #d32f2f1f; border-color: #d32f2f; }}
.warning {{ background: #ed9c0226; border-color: #ed9c02; }}
.guide {{ background: #0072b21a; border-color: #0072b2; margin-top: 4px; }}
.empty {{ position: absolute; inset: 40% 30px auto 70px; z-index: 1; text-align: center; opacity: .75;
  pointer-events: none; }}
.strip {{ display: flex; flex-wrap: wrap; align-items: center; gap: 4px 30px; }}
.figure b {{ display: block; font-size: 21px; font-weight: 600; font-variant-numeric: tabular-nums; }}
.figure span {{ font-size: 12px; opacity: .72; }}
.state {{ padding: 8px 0; width: 142px; text-align: center; border-radius: 20px; font-size: 17px;
  font-weight: 600; color: #fff; background: #9a5b00; }}
.state.ready, .state.stopped {{ background: #616b76; }}
.state.preparing, .state.running, .state.queued, .state.stopping {{ background: #14639e; }}
.state.converged {{ background: #00795a; }}
.state.failed {{ background: #b3261e; }}
.key {{ display: inline-block; margin-right: 16px; }}
.key i {{ display: inline-block; width: 18px; height: 5px; border-radius: 3px; margin: 0 6px 2px 0; }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums; width: 100%; margin-bottom: 8px; font-size: 13px; }}
pre {{ font-size: 12px; padding: 8px; margin: 4px 0; border-radius: 6px; background: #8882; overflow: auto;
  max-height: 200px; overflow-wrap: normal; }}
.copy {{ font: inherit; font-weight: 600; padding: 4px 10px; border: 1px solid #888; border-radius: 8px;
  color: inherit; background: none; cursor: pointer; }}
td, th {{ padding: 2px 8px 2px 0; text-align: right; border-bottom: 1px solid #8883; }}
td:first-child, th:first-child {{ text-align: left; }}
"""


# Tabulator's own themes are light only.
TABLE_CSS = f"""
.tabulator, .tabulator * {{ font-family: {_FONT}; font-size: 13px !important; color: inherit !important;
  background-color: transparent !important; border-color: #8885 !important; }}
.tabulator .tabulator-row.tabulator-selected {{ background-color: #0072b233 !important; }}
"""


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


def html(content: str = "", **options: Any) -> Text:
    return Text(object=content, **{"sizing_mode": "stretch_width", "margin": (2, 10)} | options)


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


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.0f} h"
