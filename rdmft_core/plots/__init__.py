"""Data in, HoloViews object out: shared by the dashboard, the notebooks and the reports."""

import holoviews.plotting.bokeh  # noqa: F401  (registers the back end, without notebook output)

from ..runtime.display import notebook_shell
from .causes import budget_plot, occupation_path_plot, radius_plot
from .convergence import (
    eigenvalue_plot,
    error_plot,
    occupation_plot,
    prefactor_plot,
    spin_occupation_plot,
)
from .hessians import block_error_plot, hessian_map, landscape_plot, spectrum_plot
from .notebook import explore, run_panel
from .scans import (
    dissociation_plot,
    error_split_plot,
    force_plot,
    relaxation_plot,
    scan_occupation_plot,
)
from .sketches import lines_plot, matrix_plot
from .spectra import excitation_plot, infrared_plot
from .sweeps import assessment_plot, heat_map, profile_plot, sweep_plot, tuning_plot
from .traces import Trace

__all__ = [
    "Trace",
    "assessment_plot",
    "block_error_plot",
    "budget_plot",
    "dissociation_plot",
    "eigenvalue_plot",
    "enable_notebook",
    "error_plot",
    "error_split_plot",
    "excitation_plot",
    "explore",
    "force_plot",
    "heat_map",
    "hessian_map",
    "infrared_plot",
    "landscape_plot",
    "lines_plot",
    "matrix_plot",
    "occupation_path_plot",
    "occupation_plot",
    "prefactor_plot",
    "profile_plot",
    "radius_plot",
    "relaxation_plot",
    "run_panel",
    "scan_occupation_plot",
    "spectrum_plot",
    "spin_occupation_plot",
    "sweep_plot",
    "tuning_plot",
]


def enable_notebook() -> None:
    """Not needed: importing the plots does this. It stays for notebooks that call it."""
    if notebook_shell():
        from .jupyter.outputs import install

        install()


enable_notebook()
