"""Matplotlib's likeness of what is not a `Marks`: maps, plain HoloViews elements and 3D scenes."""

from typing import Any

import holoviews as hv
import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from ..errors import InputError
from .scene import Mesh

MARKERS = {"square": "s", "triangle": "^", "star": "*", "x": "X", "diamond": "D", "hex": "h"}
_KINDS = hv.Image, hv.HeatMap, hv.Labels, hv.Segments, hv.Curve, hv.Scatter, hv.Points


def draw_elements(axes: Any, plot: Any) -> None:
    """An element or an overlay. A kind that is not known here is refused."""
    places: list[list[Any]] = [[], []]  # A heat map's categories, by axis.
    for element in plot.traverse(specs=[hv.Element]):
        style = hv.Store.lookup_options("bokeh", element, "style").kwargs
        if not isinstance(element, _KINDS):
            raise InputError(f"A picture cannot show HoloViews' {type(element).__name__}.")
        x, y = (element.dimension_values(number) for number in (0, 1))
        colour = style.get("color") if isinstance(style.get("color"), str) else None
        if isinstance(element, hv.Image):
            left, bottom, right, top = element.bounds.lbrt()
            values = element.dimension_values(2, flat=False)
            _draw_map(axes, element, values, origin="lower", extent=(left, right, bottom, top))
        elif isinstance(element, hv.HeatMap):
            places = [list(dict.fromkeys(keys)) for keys in (x, y)]
            values = np.full((len(places[1]), len(places[0])), np.nan)
            cells = [places[1].index(key) for key in y], [places[0].index(key) for key in x]
            values[cells] = element.dimension_values(2)
            _draw_map(axes, element, values)
            for axis, keys in zip((axes.xaxis, axes.yaxis), places, strict=True):
                axis.set_ticks(range(len(keys)), map(str, keys), parse_math=False)
        elif isinstance(element, hv.Labels):
            for column, row, text in zip(x, y, element.dimension_values(2), strict=True):
                at = (places[0].index(column), places[1].index(row)) if places[0] else (column, row)
                axes.text(*at, text, ha="center", va="center", parse_math=False)
        elif isinstance(element, hv.Segments):
            ends = element.array()
            axes.plot(ends[:, [0, 2]].T, ends[:, [1, 3]].T, color=colour, linewidth=1)
        elif isinstance(element, hv.Curve):
            axes.plot(x, y, color=colour, label=element.label)
        elif isinstance(element, hv.Scatter | hv.Points):
            marker = MARKERS.get(str(style.get("marker")), "o")
            axes.scatter(x, y, 16 if marker == "o" else 120, colour, marker, zorder=3)
        if not axes.get_xlabel():
            axes.set_xlabel(element.dimensions()[0].label, parse_math=False)
            axes.set_ylabel(element.dimensions()[1].label, parse_math=False)


def _draw_map(axes: Any, element: Any, values: Any, **options: Any) -> None:
    shades = hv.Store.lookup_options("bokeh", element, "style").kwargs.get("cmap", "viridis")
    if not isinstance(shades, str):
        shades = LinearSegmentedColormap.from_list("", shades)
    looks = hv.Store.lookup_options("bokeh", element, "plot").kwargs
    low, high = looks.get("clim", (None, None))
    drawn = axes.imshow(values, shades, vmin=low, vmax=high, aspect="auto", **options)
    if looks.get("colorbar"):
        axes.figure.colorbar(drawn, label=element.vdims[0].label)


def draw_scene(axes: Any, meshes: list[Mesh]) -> None:
    triangles = []
    colours = []
    for mesh in meshes:
        vertices = np.transpose([mesh[axis] for axis in "xyz"])
        faces = np.transpose([mesh[corner] for corner in "ijk"])
        triangles += list(vertices[faces])
        colours += [mesh["color"]] * len(faces)
    axes.set_axis_off()
    if triangles:
        corners = np.reshape(triangles, (-1, 3))
        middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
        half = np.ptp(corners, axis=0).max() / 2
        axes.add_collection3d(Poly3DCollection(triangles, facecolors=colours, shade=True))
        axes.auto_scale_xyz(*np.transpose([middle - half, middle + half]))
        axes.set_box_aspect((1, 1, 1), zoom=1.4)
        axes.view_init(21, 32)
