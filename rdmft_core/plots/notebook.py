"""Plots in a notebook."""

from collections.abc import Callable
from typing import Any

import holoviews as hv
import panel as pn

from .convergence import error_plot, prefactor_plot
from .traces import Runs

_loaded = False


def _displayed(plot: Any) -> Any:
    return pn.pane.HoloViews(plot)._repr_mimebundle_()


def enable_notebook() -> None:
    """Load what plots and the dashboard need into the notebook itself, so they work offline."""
    global _loaded
    if not _loaded:
        pn.extension("tabulator", inline=True)
        # In place of hv.extension, after which Panel fetches its styles from the network.
        hv.Store.set_current_backend("bokeh")
        hv.Store.set_display_hook("html+js", hv.core.Dimensioned, _displayed)
        _loaded = True


def run_panel(runs: Runs, *plots: Callable[..., Any]) -> pn.Column:
    """The error with other plots of the same runs below it; by default the prefactor."""
    below = [plot(runs, height=190) for plot in plots or [prefactor_plot]]
    return pn.Column(error_plot(runs), *below, sizing_mode="stretch_width")


def explore(
    draw: Callable[[Any], Any], label: str, values: list[Any], start: Any = None
) -> pn.Column:
    """A slider over `values`, which calls `draw` again whenever it comes to rest."""
    slider = pn.widgets.DiscreteSlider(
        name=label, options={str(v): v for v in values}, value=values[0] if start is None else start
    )
    view = pn.panel(pn.bind(draw, slider.param.value_throttled), sizing_mode="stretch_width")
    return pn.Column(slider, view, sizing_mode="stretch_width")
