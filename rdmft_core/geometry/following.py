"""The lowest minimum as the atoms move. A run from the last geometry's stays on its branch."""

from dataclasses import replace

import numpy as np
from pyscf import gto

from ..analysis.minima import distinct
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
    minima = list(distinct(known.minima + found.minima))
    if lower.converged and lower.minima:  # The other run may have ended a hair lower.
        minima[0] = replace(lower.minima[0], times_met=minima[0].times_met)
    is_cut_short = known.search_cut_short or found.search_cut_short
    return replace(lower, minima=tuple(minima), search_cut_short=is_cut_short)


def searched(known: Result, hamiltonian: Hamiltonian, callback: Callback | None = None) -> Result:
    """The lower of a continued run, and of a run from the guess at its geometry."""
    if has_one_minimum(known):
        return known
    found = solve(hamiltonian, known.settings, callback)
    raise_if_cancelled()
    return lower_of(known, found)


class Follower:
    """Solves geometry after geometry, and searches again whenever the shape has changed much."""

    def __init__(self) -> None:
        self._searched: gto.Mole | None = None

    def solve(
        self,
        hamiltonian: Hamiltonian,
        settings: Settings,
        last: Result | None,
        callback: Callback | None = None,
    ) -> Result:
        mol = hamiltonian.system
        if last is None:
            self._searched = mol
            return solve(hamiltonian, settings, callback)
        found = continued(hamiltonian, settings, last, callback)
        before = self._searched or last.molecule
        self._searched = before
        if np.abs(gto.inter_distance(mol) - gto.inter_distance(before)).max() > _FAR:
            self._searched = mol
            return searched(found, hamiltonian, callback)
        return found
