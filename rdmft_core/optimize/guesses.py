"""1-RDMs to start from."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from ..coordinates.chart import rotation_matrix
from ..density.rdm import OneRDM, restore_trace
from ..functionals.base import Functional
from ..functionals.pairing import paired
from ..functionals.piris import PNOF5
from ..numerics.arrays import norm
from ..registry import GUESSES, Choice
from ..settings import Settings

_SHAKE = 1e-4  # Radians.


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
    potential = brentq(lambda mu: expit(mu - scaled).sum() - pairs, scaled[0] - 50, scaled[-1] + 50)
    rdm = OneRDM.from_occupations(orbitals, 2 * expit(potential - scaled))
    return inside_bounds(rdm, functional, 1e-3)


def graded(functional: Functional, settings: Settings) -> OneRDM:
    """Hartree-Fock orbitals, each 0.3 / (1 + |ε − μ|) from full or empty in angle.

    That is the form of first-order perturbation theory, which a thermal tail is not.
    """
    energies, orbitals = functional.hamiltonian.hartree_fock
    pairs = functional.hamiltonian.pairs
    offsets = 0.3 / (1 + abs(energies - energies[pairs - 1 : pairs + 1].mean()))
    holes, particles = offsets[:pairs], offsets[pairs:]
    balance = norm(holes) / max(norm(holes), norm(particles))
    return OneRDM(orbitals, restore_trace(np.r_[np.pi / 2 - holes, balance * particles], pairs))


def random(functional: Functional, settings: Settings) -> OneRDM:
    """Uniformly random orbitals and angles, from the seed: a test of robustness."""
    generator, size = np.random.default_rng(settings.seed), functional.size
    if isinstance(functional, PNOF5):
        # Only the occupied orbitals: the pairs must still make sense.
        return paired(functional, functional.hamiltonian.hartree_fock[1], generator)
    rotation = np.linalg.qr(generator.normal(size=(size, size)))[0]
    orbitals = functional.hamiltonian.hartree_fock[1] @ rotation
    return inside_bounds(
        OneRDM(orbitals, np.asarray(generator.uniform(0, np.pi / 2, size))), functional, 0.05
    )


def shaken(rdm: OneRDM, seed: int) -> OneRDM:
    """With every pair of orbitals turned by a tiny random angle. The problem stays the same."""
    size = len(rdm.angles)
    angles = _SHAKE * np.random.default_rng(seed).normal(size=size * (size - 1) // 2)
    return OneRDM(rdm.orbitals @ rotation_matrix(angles, size), rdm.angles)


def pairing(functional: Functional, settings: Settings) -> OneRDM:
    assert isinstance(functional, PNOF5), "Settings.check() rules anything else out"
    return paired(functional, functional.hamiltonian.hartree_fock[1])


def _automatic(functional: Functional, settings: Settings) -> OneRDM:
    features = settings.features()
    guess = pairing if "pairs" in features else fermi_dirac if "thermal" in features else graded
    return guess(functional, settings)


GUESSES.add(
    Choice("auto", "Automatic", "Pairing, Fermi-Dirac or graded, as suits the method.", _automatic),
    Choice(
        "fermi-dirac",
        "Fermi-Dirac",
        "Hartree-Fock orbitals with thermal occupations.",
        fermi_dirac,
        provides=("thermal",),
        needs=("one-trace",),
    ),
    Choice(
        "graded",
        "Graded",
        "Hartree-Fock orbitals, more fractional towards the gap.",
        graded,
        needs=("one-trace",),
    ),
    Choice(
        "random",
        "Random",
        "Random orbitals and occupations, from the seed.",
        random,
    ),
    Choice(
        "pairing",
        "Pairing",
        "Localised orbitals, each with the virtuals that correlate it.",
        pairing,
        needs=("pairs",),
    ),
)
