"""Plots in a notebook."""

from collections.abc import Callable
from typing import Any

import holoviews as hv
import panel as pn

from .convergence import error_plot, prefactor_plot
from .scene_viewer import SceneViewer
from .traces import Runs


def stacked(*plots: Any) -> pn.Column:
    return pn.Column(*plots, sizing_mode="stretch_width")


def plots_in(view: Any) -> list[Any]:
    """The plots and scenes in a Panel object."""
    if isinstance(view, SceneViewer):
        return [view.meshes]
    if isinstance(view, pn.pane.HoloViews):
        plot = view.object
        parts = list(plot) if isinstance(plot, hv.Layout) else [plot]
        frames = [part.last if isinstance(part, hv.HoloMap) else part for part in parts]
        return [frame for frame in frames if frame is not None]
    if isinstance(view, pn.param.ParamRef):
        return plots_in(view._pane)
    return [plot for child in getattr(view, "objects", ()) for plot in plots_in(child)]


def run_panel(runs: Runs, *plots: Callable[..., Any]) -> pn.Column:
    """The error with other plots of the same runs below it; by default the prefactor."""
    below = [plot(runs, height=190) for plot in plots or [prefactor_plot]]
    return stacked(error_plot(runs), *below)


def explore(
    draw: Callable[[Any], Any], label: str, values: list[Any], start: Any = None
) -> pn.Column:
    """A slider over `values`, which calls `draw` again whenever it comes to rest."""
    slider = pn.widgets.DiscreteSlider(
        name=label, options={str(v): v for v in values}, value=values[0] if start is None else start
    )
    view = None

    def drawn(value: Any) -> Any:
        try:
            return draw(value)
        except Exception as error:
            if view is None:  # The cell is still running, and shows the traceback.
                raise
            return pn.pane.Str(f"{type(error).__name__}: {error}")

    view = pn.panel(pn.bind(drawn, slider.param.value_throttled), sizing_mode="stretch_width")
    return pn.Column(slider, view, sizing_mode="stretch_width")
