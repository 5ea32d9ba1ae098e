"""The look that all plots share."""

from collections.abc import Callable
from functools import partial
from typing import Any

from bokeh.models import CustomJS

# Okabe and Ito's colour-blind-safe set, without black and yellow, which vanish on one of the
# themes, and with two of Paul Tol's in their place.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#999933", "#AA4499")
GREY = "#8a8f98"  # For what is no run's own, on either theme.

_LARGE_TYPE = {"major_label_text_font_size": "18px", "axis_label_text_font_size": "19px"}


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def faded(shade: str) -> str:
    """Nearly transparent, so that another run stands out on either theme."""
    return f"{shade}30"


def _tidy(plot: Any, element: Any) -> None:
    figure = plot.state
    figure.toolbar.logo = None
    figure.toolbar.autohide = True
    figure.output_backend = "canvas"  # WebGL crawls on a projector's PC with no graphics driver.
    figure.axis.axis_label_text_font_style = "normal"
    figure.xaxis.visible = plot.xaxis != "bare"
    figure.yaxis.visible = plot.yaxis != "bare"
    figure.axis.minor_tick_line_color = None


def _enlarge(plot: Any, element: Any) -> None:
    """The page's theme sets sizes of its own in the browser, so they are set back there."""
    for axis in plot.state.axis:
        for name, size in _LARGE_TYPE.items():
            if getattr(axis, name) != size:
                setattr(axis, name, size)
            if f"change:{name}" not in axis.js_property_callbacks:
                axis.js_on_change(name, CustomJS(code=f"cb_obj.{name} = '{size}'"))


def _listen(on_tap: Callable[[Any, Any], None], plot: Any, element: Any) -> None:
    """Through Bokeh, as HoloViews' Tap stream does not reach an overlay inside a DynamicMap."""
    figure = plot.state

    def tapped(event: Any) -> None:
        place = []
        for value, axis in ((event.x, figure.x_range), (event.y, figure.y_range)):
            factors = getattr(axis, "factors", None)
            low, high = (0, len(factors)) if factors else (axis.start, axis.end)
            if not low <= value < high:
                return
            place.append(factors[int(value)] if factors else value)
        on_tap(*place)

    if "tap" not in figure.subscribed_events:
        figure.on_event("tap", tapped)


def frame(**options: Any) -> dict[str, Any]:
    """Options for a whole plot. One set to None is left out: with no height, it fills its box."""
    on_tap = options.pop("on_tap", None)  # Called with the x and y of a click.
    hooks: list[Callable[[Any, Any], None]] = [_tidy]
    if on_tap:
        hooks.append(partial(_listen, on_tap))
    if options.pop("large", False):  # For a projector.
        hooks.append(_enlarge)
    usual = {
        "responsive": True,
        "title": "",
        "height": 340,
        "show_grid": True,
        "gridstyle": {"grid_line_color": "#888888", "grid_line_alpha": 0.2},
        "fontsize": {"labels": 11, "ticks": 10, "legend": 10},
        "default_tools": ["box_zoom", "save", "reset"],
        "active_tools": [],
        "hooks": hooks,
    }
    return {name: value for name, value in (usual | options).items() if value is not None}
