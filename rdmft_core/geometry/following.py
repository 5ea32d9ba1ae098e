"""The lowest minimum as the atoms move. A run from the last geometry's stays on its branch."""

from dataclasses import replace

import numpy as np
from pyscf import gto

from ..analysis.minima import SAME_MINIMUM, distinct
from ..driver.recorder import Callback
from ..driver.solve import solve
from ..result import Result
from ..runtime.progress import raise_if_cancelled
from ..settings import Settings
from ..system.hamiltonian import Hamiltonian

SAME_BRANCH = 2e-5  # Eh.
_FAR = 0.2  # Bohr. Far more than a finite difference, and about the step of a scan.


def continued(
    hamiltonian: Hamiltonian, settings: Settings, last: Result, callback: Callback | None = None
) -> Result:
    """From the minimum at a nearby geometry, with no search."""
    found = solve(hamiltonian, settings.replace(starts=1), callback, start=last)
    return replace(found, settings=settings.frozen())


def has_one_minimum(result: Result) -> bool:
    return result.error_bound is not None  # Only a convex functional has a bound.


def is_better(found: Result, known: Result) -> bool:
    margin = SAME_BRANCH if known.converged else -SAME_BRANCH
    return found.converged and found.energy < known.energy - margin


def lower_of(known: Result, found: Result) -> Result:
    """Of two runs at one geometry, with the minima of both."""
    lower = found if is_better(found, known) else known
    other = known if lower is found else found
    minima = list(distinct(known.minima + found.minima))
    for rank, met in enumerate(minima):  # The other run may have ended a hair lower.
        if lower.converged and lower.minima and met.is_same(lower.minima[0]):
            minima[rank] = replace(lower.minima[0], times_met=met.times_met)
    below = tuple(end for end in other.starts if end[0] < lower.energy - SAME_MINIMUM)
    return replace(
        lower,
        minima=tuple(minima),
        starts=lower.starts + below,
        search_cut_short=known.search_cut_short or found.search_cut_short,
    )


def searched(known: Result, hamiltonian: Hamiltonian, callback: Callback | None = None) -> Result:
    """The lower of a continued run, and of a run from the guess at its geometry."""
    if has_one_minimum(known):
        return known
    found = solve(hamiltonian, known.settings, callback)
    raise_if_cancelled()
    return lower_of(known, found)


def followed(
    hamiltonian: Hamiltonian,
    settings: Settings,
    last: Result | None,
    searched_at: gto.Mole | None,
    callback: Callback | None = None,
) -> tuple[Result, gto.Mole]:
    """The next geometry's result, and the geometry of the last search, for the call after this.

    It searches again once the shape has changed much.
    """
    mol = hamiltonian.system
    if last is None:
        return solve(hamiltonian, settings, callback), mol
    found = continued(hamiltonian, settings, last, callback)
    before = searched_at or last.molecule
    if np.abs(gto.inter_distance(mol) - gto.inter_distance(before)).max() > _FAR:
        return searched(found, hamiltonian, callback), mol
    return found, before
