"""Plots as SVG or PNG files. Matplotlib draws them, since Bokeh would need a browser."""

import base64
import io
import threading
from collections.abc import Sequence
from html import escape
from textwrap import wrap
from typing import Any

import holoviews as hv
import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from .convergence import eigenvalue_plot, error_plot, occupation_plot, prefactor_plot
from .marks import Marks, columns_of
from .other_images import MARKERS, draw_elements, draw_scene
from .traces import Runs

_DPI = 160
_BEST: dict[str, Any] = {"loc": "best"}
_PIXELS = 90  # For an inch, on a screen.
_drawing = threading.Lock()  # Matplotlib's parser of tick labels is not safe in two threads.


def run_plots(runs: Runs, axis: str = "index", with_occupations: bool = True) -> list[Marks]:
    """Those of the page's four plots that have something to show."""
    plots = [draw(runs, axis) for draw in (error_plot, prefactor_plot, eigenvalue_plot)]
    if with_occupations:
        plots.append(occupation_plot(runs))
    return [plot for plot in plots if len(plot)]


def image(
    plots: Sequence[Any], kind: str = "svg", size: tuple[float, float] = (8, 3), caption: str = ""
) -> bytes:
    """Plots or 3D scenes, one above another, in the format `kind`. `size` is one's, in inches."""
    lines = [part for line in caption.splitlines() for part in wrap(line, int(13 * size[0]))]
    with _drawing:
        height = size[1] * len(plots) + 0.17 * len(lines)
        figure = Figure(figsize=(size[0], height), layout="constrained")
        if lines:
            figure.suptitle("\n".join(lines), x=0.01, ha="left", fontsize=9.5, parse_math=False)
        for number, plot in enumerate(plots, 1):
            if isinstance(plot, list):
                draw_scene(figure.add_subplot(len(plots), 1, number, projection="3d"), plot)
            elif isinstance(plot, Marks):
                _draw_marks(figure.add_subplot(len(plots), 1, number), plot, size[0] > 6)
            else:
                draw_elements(figure.add_subplot(len(plots), 1, number), plot)
        output = io.BytesIO()
        figure.savefig(output, format=kind, dpi=_DPI)
    return output.getvalue()


def _small(png: bytes) -> str:
    """In base 64, with 256 colours, which leaves a third of the bytes."""
    small = io.BytesIO()
    Image.open(io.BytesIO(png)).convert("RGB").quantize().save(small, "png", optimize=True)
    return base64.b64encode(small.getvalue()).decode()


def img_tag(png: bytes, about: str, inches: float) -> str:
    width = f'width="{_PIXELS * inches:.0f}" style="max-width: 100%"'
    return f'<img alt="{escape(about)}" {width} src="data:image/png;base64,{_small(png)}">'


def png_output(
    plots: Sequence[Any], size: tuple[float, float], caption: str = ""
) -> tuple[dict[str, str], dict[str, Any]]:
    """The data and the metadata of a notebook's output."""
    data = {"image/png": _small(image(plots, "png", size, caption))}
    width = {"image/png": {"width": round(_PIXELS * size[0])}}
    return data | {"text/plain": caption or "<A plot>"}, width


def _draw_marks(axes: Any, plot: Marks, has_title: bool) -> None:
    rows = plot.dframe()
    options = hv.Store.lookup_options("bokeh", plot, "plot").kwargs
    x, y = plot.kdims
    axes.set(
        xscale="log" if options.get("logx") else "linear",
        yscale="log" if options.get("logy") else "linear",
    )
    for axis, name in ((axes.xaxis, "xticks"), (axes.yaxis, "yticks")):
        if ticks := options.get(name):
            axis.set_ticks(*(zip(*ticks, strict=True) if isinstance(ticks[0], tuple) else [ticks]))
    axes.set(xlim=x.range, ylim=y.range)
    axes.set_xlabel(x.label, parse_math=False)
    axes.set_ylabel(y.label, parse_math=False)
    axes.set_title(plot.heading * has_title, loc="left", fontsize=10, parse_math=False)
    axes.grid(alpha=0.25)
    for strip in rows.dropna(subset="shade").itertuples() if "shade" in rows else ():
        axes.axvspan(strip.shade, strip.x, color=strip.colour, alpha=0.15, linewidth=0)
    for row in rows[rows["caption"] != ""].itertuples() if "caption" in rows else ():
        axes.annotate(row.caption, (row.x, row.y), (4, 0), textcoords="offset points", c=row.colour)
    if "low" in rows and len(rows):
        columns = columns_of(plot)
        bands = np.stack([columns["band_x"], columns["band_y"]], axis=-1)
        is_whole = np.isfinite(bands).all(axis=(1, 2))
        colours = list(rows["colour"][is_whole])
        axes.add_collection(PolyCollection(bands[is_whole], facecolors=colours, alpha=0.16))
        axes.vlines(rows["x"], rows["low"], rows["high"], colors=list(rows["colour"]), alpha=0.6)
    lines = rows.dropna(subset="from_x")
    ends = np.asarray(lines[["from_x", "from_y", "x", "y"]]).reshape(-1, 2, 2)
    shades = [to_rgba(*pair) for pair in zip(lines["colour"], lines["alpha"], strict=True)]
    axes.add_collection(LineCollection(list(ends), colors=shades, linewidths=0.7 * lines["width"]))
    for (marker, colour, fill), group in rows[rows["size"] > 0].groupby(
        ["marker", "colour", "fill"]
    ):
        axes.scatter(
            group["x"],
            group["y"],
            0.5 * group["size"] ** 2,
            marker=MARKERS.get(marker, "o"),
            facecolors=colour if fill else "none",
            edgecolors=colour,
        )
    runs = rows.drop_duplicates("run")
    if options.get("show_legend") and len(runs):
        handles = [Line2D([], [], color=colour) for colour in runs["colour"]]
        # Unless it is asked for by name, Matplotlib warns whenever "best" takes a second.
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if len(runs) > 5 else _BEST
        legend = axes.legend(handles, list(runs["run"]), frameon=False, fontsize=9, **place)
        for label in legend.get_texts():
            label.set_parse_math(False)
