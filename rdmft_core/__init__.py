"""Reduced density matrix functional theory with second-order convergence.

>>> from rdmft_core import molecule, solve
>>> solve(molecule("H2")).converged
True
"""

from .runtime import scratch  # noqa: F401

# isort: split
from .analysis.minima import Minimum
from .diagnostics.branching import branch, replay
from .diagnostics.diagnosis import diagnose
from .driver.objective import objective
from .driver.solve import solve
from .driver.steering import Steering
from .errors import InputError
from .geometry.forces import nuclear_gradient
from .geometry.relax import relax
from .geometry.scan import bond_scan
from .geometry.scan_file import load_scan
from .geometry.vibrations import vibrations
from .properties.comparison import compare_methods
from .properties.excitations import excitations
from .properties.full_ci import full_ci
from .properties.given_density import energy_at
from .properties.nof_mp2 import nof_mp2
from .properties.observables import Observables, observables
from .result import Iteration, Result
from .runtime.interruption import last_interrupted
from .settings import Settings
from .status import Status
from .storage.run_file import load
from .system.model import ModelSystem, hubbard
from .system.molecule import molecule
from .tuning.assessment import assess
from .tuning.fitting import fit
from .tuning.problems import problems
from .tuning.search import tune
from .tuning.sweep import sweep
from .version import __version__

__all__ = [
    "InputError",
    "Iteration",
    "Minimum",
    "ModelSystem",
    "Observables",
    "Result",
    "Settings",
    "Status",
    "Steering",
    "__version__",
    "assess",
    "bond_scan",
    "branch",
    "compare_methods",
    "diagnose",
    "energy_at",
    "excitations",
    "fit",
    "full_ci",
    "hubbard",
    "last_interrupted",
    "load",
    "load_scan",
    "molecule",
    "nof_mp2",
    "nuclear_gradient",
    "objective",
    "observables",
    "problems",
    "relax",
    "replay",
    "solve",
    "sweep",
    "tune",
    "vibrations",
]
