"""An energy landscape with the paths of runs on it."""

from typing import Any

import holoviews as hv

from ..studies.landscape import Landscape
from .style import colour, frame


def landscape_plot(landscape: Landscape, **options: Any) -> hv.Overlay:
    axes = ["Rotation X", "Occupation variable x"]
    grid = landscape.rotations, landscape.variables, landscape.energies
    elements = [
        hv.Image(grid, axes, "Energy").opts(
            cmap="gray", color_levels=24, colorbar=True, tools=["hover"], backend="bokeh"
        )
    ]
    for index, (label, path) in enumerate(landscape.paths.items(), 1):
        style = {"color": colour(index), "backend": "bokeh"}
        elements.append(hv.Curve(path, *axes, label=label).opts(line_width=2, **style))
        elements.append(hv.Scatter(path, *axes, label=label).opts(size=7, **style))
    return hv.Overlay(elements).opts(
        backend="bokeh", **frame(**{"height": 420, "show_grid": False} | options)
    )
