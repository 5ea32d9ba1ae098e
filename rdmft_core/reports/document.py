"""An HTML page of headings, text, tables and plots. All text is escaped on its way in."""

import base64
from html import escape
from typing import Any

import pandas as pd
from bokeh.document import Document as BokehDocument
from bokeh.embed import components
from bokeh.resources import Resources
from holoviews.plotting.bokeh import BokehRenderer

from ..storage.tables import csv_text

_CSS = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 1000px; margin: 2rem auto; padding: 0 1rem;
  color: #1c2430; background: #fff; }
h1, h2 { color: #14568a; line-height: 1.2; } h2 { margin-top: 2.6rem; }
h3 { font-size: 1rem; margin-bottom: 0; }
table { border-collapse: collapse; margin: .8rem 0; font-variant-numeric: tabular-nums; }
td, th { padding: 3px 14px 3px 0; border-bottom: 1px solid #d8dde3; text-align: right; }
td:first-child, th:first-child { text-align: left; }
pre { background: #f2f4f7; padding: .8rem; overflow-x: auto; }
"""
_CONTENTS = "<!-- contents -->"


class Document:
    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts: list[Any] = [f"<h1>{self._title}</h1>"]
        self._links: list[str] = []
        self._figures = BokehDocument()  # Bokeh's current one is some visitor's, and may be gone.

    def heading(self, text: str, level: int = 2) -> None:
        anchor = f"part-{len(self._parts)}"
        self._parts.append(f'<h{level} id="{anchor}">{escape(text)}</h{level}>')
        if level == 2:
            self._links.append(f'<li><a href="#{anchor}">{escape(text)}</a></li>')

    def contents(self) -> None:
        """A list of the main headings, those still to come included."""
        self._parts.append(_CONTENTS)

    def text(self, text: str, preformatted: bool = False) -> None:
        tag = "pre" if preformatted else "p"
        self._parts.append(f"<{tag}>{escape(text)}</{tag}>")

    def table(self, table: pd.DataFrame) -> None:
        cells = table.astype(object).where(table.notna(), "–")
        self._parts.append(cells.to_html(index=False, border=0, escape=True))

    def plot(self, plot: Any) -> None:
        renderer = BokehRenderer.instance()
        renderer.notebook_context = True  # Else it asks for Bokeh's current document.
        figure = renderer.get_plot(plot).state
        self._figures.add_root(figure)
        self._parts.append(figure)

    def data(self, filename: str, table: pd.DataFrame) -> None:
        """A link that downloads the table, which is held inside the page."""
        encoded = base64.b64encode(csv_text(table).encode()).decode()
        name = escape(filename)
        self._parts.append(
            f'<p><a download="{name}" href="data:text/csv;base64,{encoded}">{name}</a></p>'
        )

    def html(self) -> str:
        figures = [part for part in self._parts if not isinstance(part, str)]
        script, boxes = components(figures) if figures else ("", ())
        placed = iter(boxes)
        body = "\n".join(part if isinstance(part, str) else next(placed) for part in self._parts)
        body = body.replace(_CONTENTS, f"<nav><ol>{''.join(self._links)}</ol></nav>")
        # Not `render_js`, which adds the scripts of every Panel widget loaded so far.
        sources = Resources("inline", components=["bokeh"]).js_raw
        library = "".join(f"<script>{source}</script>" for source in sources)
        return (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
            f"<title>{self._title}</title>"
            '<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">'
            f"<style>{_CSS}</style>{library}</head><body>\n{body}\n{script}</body></html>"
        )
