"""Any number of lines and points as one HoloViews element that is cheap to stream.

An overlay that gains elements inside a DynamicMap stops updating, and a fixed overlay takes tens
of milliseconds to restyle each frame. So runs are rows of one table, and a frame only swaps it.
"""

import math
from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
import param
from bokeh.core.properties import field, value
from bokeh.models import CustomJS, HoverTool, Legend, LegendItem
from holoviews.plotting.bokeh import PointPlot

from .end_labels import END_COLUMNS, add_end_labels, end_columns
from .style import frame

_NUMBERS = ("from_x", "from_y", "alpha", "width", "fill", "size")
_TEXTS = ("colour", "marker", "run", "note")
_BAND = ("from_low", "from_high", "low", "high")
_STYLE = {
    name: hv.Dimension(name)
    for name in (*_NUMBERS, *_TEXTS, *_BAND, *END_COLUMNS, "shade", "caption")
}
# The server leaves a zoom alone once it has heard of it. These undo a frame that was sent before.
_NOTE_ZOOM = """const {start, end} = range
range.zoom = start == range.reset_start && end == range.reset_end ? null : {start, end}"""
_KEEP_ZOOM = """if (cb_obj.name.startsWith("True")) cb_obj.zoom = null
else if (cb_obj.zoom) cb_obj.setv(cb_obj.zoom)"""
_TIP = '<div style="white-space: pre-line"><b>@run</b><br>@note</div>'  # Bokeh escapes the values.
Limits = tuple[float, float]


class Marks(hv.Points):
    """Each row is a marker, and the line that leads to it. Bokeh and Matplotlib both draw it."""

    heading = param.String("", doc="What it shows, for a page or a picture to put above it.")
    key = param.String("", doc="What the shapes of its markers mean, if they tell parts apart.")

    def data_points(self) -> Any:
        """A table of the markers, without the rows that only draw a guide or a caption."""
        rows = self.dframe()
        return rows.loc[rows["size"] > 0, ["run", "x", "y", "note"]]


class Sketch:
    """Collects the rows of a `Marks`."""

    def __init__(self, bands: bool = False, shades: bool = False) -> None:
        self._shades: dict[int, float] | None = {} if shades else None  # Where each row's begins.
        self._captions: dict[int, str] = {}  # By row. Only a plot with shades has them.
        self._bands: list[tuple[float, ...]] | None = [] if bands else None
        self._rows: list[tuple[Any, ...]] = []
        self.start("", "")

    def start(self, run: str, colour: str, *, faint: bool = False) -> None:
        """Begin a new line."""
        self._run = run
        self._colour = colour
        self._last = (math.nan, math.nan)
        self._last_band = math.nan, math.nan
        self._stroke = (0.65, 1.2) if faint else (1.0, 2.2)

    def add(
        self,
        x: float,
        y: float,
        note: str = "",
        *,
        marker: str = "circle",
        size: float = 6,
        hollow: bool = False,
        band: Limits = (math.nan, math.nan),
    ) -> None:
        """Continue the line to a marker. A hollow marker stands apart from the line."""
        origin = (math.nan, math.nan) if hollow else self._last
        looks = (float(not hollow), size + 2 if hollow and size else size, self._colour, marker)
        self._rows.append((x, y, *origin, *self._stroke, *looks, self._run, note))
        if self._bands is not None:
            self._bands.append((*self._last_band, *band))
        if not hollow:
            self._last = (x, y)
            self._last_band = band

    def shade(self, start: float, end: float) -> None:
        """The plot's whole height between these x, in the colour of the current line."""
        assert self._shades is not None
        self._shades[len(self._rows)] = start
        self.add(end, math.nan, size=0, hollow=True)

    def caption(self, x: float, y: float, text: str) -> None:
        """A word or two on the plot, to the right of this place."""
        assert self._shades is not None
        self._captions[len(self._rows)] = text
        self.add(x, y, size=0, hollow=True)

    def span(self, axis: int, otherwise: Limits) -> Limits:
        """The lowest and highest x (axis 0) or y (axis 1) drawn."""
        values = [row[axis] for row in self._rows if math.isfinite(row[axis])]
        return (min(values), max(values)) if values else otherwise

    def element(
        self,
        labels: Sequence[str],
        xlim: Limits,
        ylim: Limits,
        *,
        heading: str = "",
        key: str = "",
        legend: bool = True,
        large: bool = False,
        named: bool = True,
        **options: Any,
    ) -> Marks:
        """`large` is for a projector: heavy strokes, large type and, if `named`, end labels."""
        names = ("x", "y", *_NUMBERS, *_TEXTS)
        columns = zip(*self._rows, strict=True) if self._rows else [()] * len(names)
        table = {
            name: np.array(column, dtype=object if name in _TEXTS else float)
            for name, column in zip(names, columns, strict=True)
        }
        if self._bands is not None:
            table |= zip(_BAND, np.reshape(self._bands, (-1, 4)).T, strict=True)
        if self._shades is not None:
            table["shade"] = np.full(len(self._rows), math.nan)
            table["shade"][list(self._shades)] = list(self._shades.values())
            table["caption"] = np.full(len(self._rows), "", dtype=object)
            table["caption"][list(self._captions)] = list(self._captions.values())
        if large:
            table |= {"width": 1.8 * table["width"], "size": 1.5 * table["size"]}
        if large and named:
            table |= end_columns(table)
        axes = [
            hv.Dimension(name, label=label, range=limits)
            for name, label, limits in zip("xy", labels, (xlim, ylim), strict=True)
        ]
        styles = [_STYLE[name] for name in list(table)[2:]]
        marks = Marks(table, axes, styles, heading=heading, key=key, datatype=["dictionary"])
        marks.opts(
            backend="bokeh", clone=False, **frame(show_legend=legend, large=large, **options)
        )
        return marks


class _MarksPlot(PointPlot):
    def get_data(self, element: Marks, ranges: Any, style: Any) -> tuple[Any, Any, Any]:
        return columns_of(element), {"x": "x", "y": "y"}, {}

    def _init_glyph(self, plot: Any, mapping: Any, properties: Any) -> tuple[Any, Any]:
        source = properties["source"]
        if "shade" in source.data:
            plot.vstrip("shade", "x", source=source, color="colour", alpha=0.15, line_width=0)
            looks = {"text_color": "colour", "text_font_size": value("15px"), "x_offset": 6}
            plot.text("x", "y", text="caption", source=source, anchor="bottom_left", **looks)
        if "low" in source.data:
            plot.patches(
                "band_x", "band_y", source=source, color="colour", alpha=0.16, line_width=0
            )
            plot.segment(
                "x", "low", "x", "high", source=source, line_color="colour", line_alpha=0.6
            )
        plot.segment(
            "from_x",
            "from_y",
            "x",
            "y",
            source=source,
            line_color="colour",
            line_alpha="alpha",
            line_width="width",
            nonselection_line_alpha="alpha",
        )
        points = plot.scatter(
            "x",
            "y",
            source=source,
            color="colour",
            marker="marker",
            fill_alpha="fill",
            size="size",
            line_width=1.3,
            nonselection_alpha=0.5,
        )
        if "end_label" in source.data:
            add_end_labels(plot, source, self.logy)
        plot.add_tools(HoverTool(renderers=[points], tooltips=_TIP, limit=3, visible=False))
        for shown in (plot.x_range, plot.y_range):
            plot.js_on_event("rangesupdate", CustomJS(args={"range": shown}, code=_NOTE_ZOOM))
            shown.js_on_change("name", CustomJS(code=_KEEP_ZOOM))
        if self.show_legend:
            item = LegendItem(label=field("run"), renderers=[points])
            plot.add_layout(Legend(items=[item], border_line_color=None), "right")
        return points, points.glyph

    def _process_legend(self, plot: Any = None) -> None:
        """The legend is made with the glyphs. HoloViews would empty it."""

    def _update_glyph(self, *arguments: Any, **options: Any) -> None:
        """The glyphs read their style from the table."""

    def update_frame(
        self, key: Any, ranges: Any = None, plot: Any = None, element: Any = None
    ) -> None:
        element = self._get_frame(key) if element is None else element
        figure = self.handles["plot"]
        # One that merely stays empty must not undo the zoom of those that share its axis.
        is_cleared = bool(len(self.handles["source"].data["x"])) and not len(element)
        is_new = figure.xaxis[0].axis_label != element.kdims[0].label or is_cleared
        self.handles["source"].data = columns_of(element)
        figure.xaxis.axis_label = element.kdims[0].label
        for shown, axis in zip((figure.x_range, figure.y_range), element.kdims, strict=True):
            start, end = axis.range
            usual = shown.reset_start, shown.reset_end
            is_zoomed = None not in usual and (shown.start, shown.end) != usual
            if is_new or not is_zoomed:
                shown.update(start=start, end=end)
            shown.update(reset_start=start, reset_end=end, name=f"{is_new} {start} {end}")


def columns_of(element: Marks) -> dict[str, Any]:
    table = {axis.name: element.dimension_values(axis) for axis in element.dimensions()}
    if "low" in table:
        table["band_x"] = list(np.transpose([table[k] for k in ("from_x", "x", "x", "from_x")]))
        table["band_y"] = list(
            np.transpose([table[k] for k in ("from_low", "low", "high", "from_high")])
        )
    return table


hv.Store.register({Marks: _MarksPlot}, "bokeh")
