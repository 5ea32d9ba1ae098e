"""Plots as PDF, SVG or PNG files. Matplotlib draws them, since Bokeh would need a browser."""

import base64
import io
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from textwrap import wrap
from typing import Any

import holoviews as hv
import numpy as np
from matplotlib import rc_context
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from ..errors import InputError, quoted
from .convergence import eigenvalue_plot, error_plot, occupation_plot, prefactor_plot
from .marks import Marks, columns_of
from .other_images import MARKERS, draw_elements, draw_scene
from .traces import Runs

_DPI = 160
_BEST: dict[str, Any] = {"loc": "best"}
_PIXELS = 90  # For an inch, on a screen.
_drawing = threading.Lock()  # Matplotlib's parser of tick labels is not safe in two threads.
_PRINT_DPI = 600
_PRINT: dict[Any, Any] = {
    **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize", "legend.fontsize"), 8),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize"), 8),
    "pdf.fonttype": 42,  # Journals refuse type 3.
    "svg.fonttype": "none",
    "savefig.bbox": "standard",  # Whatever the user has set: the size is a promise.
    "axes.formatter.useoffset": False,
}
_LETTERS = 15  # Of a legend in an inch, at that size.
# With these, no two curves differ by their colour alone.
_DASHES = (
    *((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (8, 2), (2, 2)),
    *((5, 1, 1, 1, 1, 1), (1, 3), (8, 1.2, 2, 1.2)),
)
_SHAPES = "os^DvPX*"
_MOST_MARKERS = 10  # On a curve in print.


@dataclass(frozen=True)
class Look:
    """An author's choices for a figure."""

    size: tuple[float, float] | None = None  # In inches. None: a journal's column.
    labels: Mapping[str, str] | Sequence[str] = ()  # Of the curves: by the old ones, or in order.
    axes: Mapping[str, Any] = field(default_factory=dict)  # As Matplotlib's xlabel, ylim, ...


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
            axes, curves = _drawn(figure, (len(plots), 1, number), plot)
            if size[0] > 6:
                axes.set_title(getattr(plot, "heading", ""), loc="left", size=10, parse_math=False)
            # Unless it is asked for by name, Matplotlib warns whenever "best" takes a second.
            place = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if len(curves) > 5 else _BEST
            _add_legend(axes, list(curves.values()), list(curves), fontsize=9, **place)
        output = io.BytesIO()
        figure.savefig(output, format=kind, dpi=_DPI)
    return output.getvalue()


def check_size(width: float, height: float) -> None:
    if not (1 <= width <= 20 and 1 <= height <= 20):
        raise InputError(f"size is in inches, from 1 to 20, unlike {width:g} by {height:g}.")


def figure_file(plots: Sequence[Any], kind: str, look: Look) -> bytes:
    """For print, with one legend above all. Any axis options go to the first plot."""
    width, height = look.size or (3.3, 1.2 + 1.3 * len(plots))
    check_size(width, height)
    with _drawing, rc_context(_PRINT):
        figure = Figure(figsize=(width, height), layout="constrained")
        curves: dict[str, Any] = {}
        order: list[str] = []  # A curve keeps its dashes from one plot to the next.
        for number, plot in enumerate(plots, 1):
            axes, own = _drawn(figure, (len(plots), 1, number), plot, order)
            curves |= {name: sample for name, sample in own.items() if name not in curves}
            if key := getattr(plot, "key", ""):
                axes.set_title(key, loc="left", size=7)
            if number == 1:
                _adjust(axes, look.axes)
        names = [
            "\n".join(wrap(name, int(_LETTERS * (width - 0.6))))
            for name in _renamed(list(curves), look.labels)
        ]
        longest = max(map(len, names), default=0)
        columns = max(1, min(int(_LETTERS * width / (longest + 8)), len(names)))
        columns = -(-len(names) // -(-len(names) // columns)) if names else 1  # Even them out.
        spacing = {"handlelength": 3, "columnspacing": 1, "labelspacing": 0.25, "borderpad": 0}
        place = {"loc": "outside upper center", "ncols": columns}
        _add_legend(figure, list(curves.values()), names, **place, **spacing)
        output = io.BytesIO()
        figure.savefig(output, format=kind, dpi=_PRINT_DPI)
    return output.getvalue()


def _adjust(axes: Any, options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        if name.endswith("label"):
            getattr(axes, f"set_{name}")(value, parse_math=False)
        elif value[0] == value[1]:
            raise InputError(f"{name} needs two different ends.")
        elif min(value) <= 0 and getattr(axes, f"get_{name[0]}scale")() == "log":
            raise InputError(f"{name} must be above zero, as that axis is logarithmic.")
        else:
            axes.set(**{name: value})


def _renamed(names: list[str], labels: Mapping[str, str] | Sequence[str]) -> list[str]:
    if isinstance(labels, Mapping):
        for name in labels.keys() - set(names):
            raise InputError(f"No curve is called {quoted(name)}. They are {quoted(names, 300)}.")
        return [labels.get(name, name) for name in names]
    if labels and len(labels) != len(names):
        raise InputError(f"There are {len(labels)} labels for the curves {quoted(names, 300)}.")
    return list(labels) or names


def _add_legend(owner: Any, handles: list[Any], names: list[str], **options: Any) -> None:
    if handles:
        legend = owner.legend(handles, ["?"] * len(names), frameon=False, **options)
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=name, parse_math=False)  # Matplotlib would drop one that begins with _.


def _drawn(
    figure: Figure, place: tuple[int, int, int], plot: Any, order: list[str] | None = None
) -> tuple[Any, dict[str, Any]]:
    """Its axes, and by its name a sample of each curve, for a legend."""
    axes = figure.add_subplot(*place, projection="3d" if isinstance(plot, list) else None)
    if isinstance(plot, list):
        draw_scene(axes, plot)
        return axes, {}
    if isinstance(plot, Marks):
        return axes, _draw_marks(axes, plot, order)
    draw_elements(axes, plot)
    handles, names = axes.get_legend_handles_labels()
    return axes, dict(zip(names, handles, strict=True))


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


def _draw_marks(axes: Any, plot: Marks, order: list[str] | None) -> dict[str, Any]:
    """For print, `order` collects the curves' names, and gives each its dashes and its shape."""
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
            axis.set_ticks([], minor=True)  # On a short log axis their labels would collide.
    axes.set(xlim=x.range, ylim=y.range)
    axes.set_xlabel(x.label, parse_math=False)
    axes.set_ylabel(y.label, parse_math=False)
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
    samples = {}
    # Shapes that mean something, such as the kind of a step, must stay as they are.
    has_meanings = not set(rows["marker"]) <= {"circle", "x"} or bool(plot.key)
    for name, curve in rows.groupby("run", sort=False):
        look: dict[str, Any] = {"color": curve["colour"].iloc[0]}
        if order is not None:
            order += [name] * (name not in order)
            rank = order.index(name)
            look |= {"linestyle": (0, _DASHES[rank % len(_DASHES)]), "linewidth": 1.1}
            if not has_meanings and (curve["size"] > 0).any():
                look |= {"marker": _SHAPES[rank % len(_SHAPES)], "markersize": 3.3}
        _draw_lines(axes, curve, look.get("linestyle", "-"), 0.7 if order is None else 0.5)
        _draw_markers(axes, curve, look.get("marker"), in_print=order is not None)
        if name and (options.get("show_legend") or order is not None):
            samples[name] = Line2D([], [], **look)
    return samples


def _draw_lines(axes: Any, rows: Any, dashes: Any, scale: float) -> None:
    """Segments that meet are joined, as dashes would begin anew with each."""
    for (colour, alpha, width), group in rows.dropna(subset="from_x").groupby(
        ["colour", "alpha", "width"]
    ):
        points: list[tuple[float, float]] = []
        for row in group.itertuples():
            if points[-1:] != [(row.from_x, row.from_y)]:
                points += [(np.nan, np.nan), (row.from_x, row.from_y)]
            points.append((row.x, row.y))
        axes.plot(*np.transpose(points), c=colour, alpha=alpha, lw=scale * width, ls=dashes)


def _draw_markers(axes: Any, rows: Any, shape: str | None, in_print: bool) -> None:
    for (marker, colour, fill), group in rows[rows["size"] > 0].groupby(
        ["marker", "colour", "fill"]
    ):
        is_on_a_line = fill and group["from_x"].isna().sum() <= 1
        if in_print and is_on_a_line and marker == "circle" and len(group) > 3 * _MOST_MARKERS:
            group = group.iloc[:: len(group) // _MOST_MARKERS]
        axes.scatter(
            group["x"],
            group["y"],
            (0.28 if in_print else 0.5) * group["size"] ** 2,
            marker=shape or MARKERS.get(marker, "o"),
            facecolors=colour if fill else "none",
            edgecolors=colour,
            linewidths=0.7 if in_print else None,
            zorder=3,
        )
