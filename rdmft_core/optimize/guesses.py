"""1-RDMs to start from."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from ..functionals.base import Functional
from ..functionals.rdm import OneRDM, restore_trace
from ..registry import GUESSES, Choice
from ..settings import Settings

OCC = 1.9


def inside_bounds(rdm: OneRDM, functional: Functional, margin: float) -> OneRDM:
    """Move angles at least `margin` from 0 and π/2, where gradients vanish; restore the traces."""
    angles = rdm.angles.copy()
    for trace in functional.traces:
        clipped = np.clip(angles[trace.members], margin, np.pi / 2 - margin)
        angles[trace.members] = restore_trace(clipped, trace.pairs)
    return OneRDM(rdm.orbitals, angles)


def fermi_dirac(functional: Functional, settings: Settings) -> OneRDM:
    """Hartree-Fock orbitals with n = 2 / (1 + exp β(ε − μ)), as in the paper."""
    energies, orbitals = functional.hamiltonian.hartree_fock
    pairs, scaled = functional.hamiltonian.pairs, settings.beta * energies
    potential = brentq(
        lambda mu: expit(mu - scaled).sum() - pairs, scaled[0] - 50, scaled[-1] + 50
    )
    rdm = OneRDM.from_occupations(orbitals, 2 * expit(potential - scaled))
    return inside_bounds(rdm, functional, 1e-3)


def uniform(functional: Functional, settings: Settings) -> OneRDM:
    """Hartree-Fock orbitals, the occupied ones nearly full and the rest sharing what is left."""
    pairs, orbitals = functional.hamiltonian.pairs, functional.hamiltonian.hartree_fock[1]
    virtuals = functional.size - pairs
    moved = (2 - OCC) * min(pairs, virtuals)
    occupations = np.r_[np.full(pairs, 2 - moved / pairs), np.full(virtuals, moved / max(virtuals, 1))]
    return OneRDM.from_occupations(orbitals, occupations)


def _automatic(functional: Functional, settings: Settings) -> OneRDM:
    return (fermi_dirac if "thermal" in settings.features() else uniform)(functional, settings)


GUESSES.add(
    Choice("auto", "Automatic", "Fermi-Dirac for the paper's modes, else uniform.", _automatic),
    Choice(
        "fermi-dirac", "Fermi-Dirac", "Hartree-Fock orbitals with thermal occupations.",
        fermi_dirac, provides=("thermal",), needs=("one-trace",),
    ),
    Choice(
        "uniform", "Uniform", "Hartree-Fock orbitals: occupied at 1.9, the rest shared evenly.",
        uniform, needs=("one-trace",),
    ),
)
