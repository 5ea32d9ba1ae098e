"""Data in, HoloViews object out: shared by the dashboard, the notebooks and the reports."""

import holoviews.plotting.bokeh  # noqa: F401  (registers the back end, without notebook output)

from .convergence import eigenvalue_plot, error_plot, occupation_plot, prefactor_plot
from .traces import Trace

__all__ = ["Trace", "eigenvalue_plot", "error_plot", "occupation_plot", "prefactor_plot"]
