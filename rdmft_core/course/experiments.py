"""Comparisons at a size that a class can wait for.

tests/course/test_experiments.py holds each `lesson` to its runs, from shaken starts.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..paper.case import Case
from ..properties.full_ci import fci_energy
from ..settings import Settings
from ..system.hamiltonian import Hamiltonian
from . import outcomes
from .outcomes import FACTORS, Outcome


@dataclass(frozen=True)
class Experiment:
    name: str  # In links.
    title: str
    question: str  # With what is compared. It gives nothing away.
    answers: tuple[str, ...]
    evaluate: Callable[..., Outcome]  # Takes a curve for each case, or the scan.
    lesson: str  # What to see in the picture, afterwards.
    cases: dict[str, Case]  # By the label of their curve.
    scan: tuple[float, float, int] | None = None  # Shortest, longest and count: curves, not runs.
    reference: Callable[[], Any] | None = None  # Computes a second argument for `evaluate`.
    evidence: str = ""  # The plot that the lesson speaks of, if not the error.
    detail: str = "Occupations"  # The plot to show beside the other three.


def _cases(molecule: str, basis: str, variants: dict[str, dict[str, Any]]) -> dict[str, Case]:
    return {
        label: Case(molecule, basis, Settings(max_iterations=300, **values))
        for label, values in variants.items()
    }


_EXACT = {"hessian": "exact"}
_FINAL = {"hessian": "cheap-bfgs"}
_GNOF = {"functional": "gnof", "hops": 0}
_CONJUGATE = {"procedure": "conjugate-gradient"}
_BONDS = {"Müller": "muller", "Goedecker-Umrigar": "gu", "BBC1": "bbc1", "PNOF5": "pnof5"}
_SPINS = {"singlet": 1, "triplet": 3}
_GAPS = {"Hartree-Fock": "hf", "Müller": "muller", "PNOF7": "pnof7", "GNOF": "gnof"}


def _exact_methylene() -> list[float | None]:
    states = (Case("CH2", "sto-3g", Settings(), count).system() for count in _SPINS.values())
    return [fci_energy(h, h.hartree_fock[1]) for h in map(Hamiltonian.of, states)]


EXPERIMENTS = (
    Experiment(
        "broken-bond",
        "Functionals along a broken bond",
        "H₂ is pulled apart. FCI is exact in this basis, and RHF has no correlation. Which "
        "functional ends closest to FCI?",
        tuple(_BONDS),
        outcomes.closest_to_fci,
        "PNOF5 hides behind FCI all the way, and Müller is always too low. BBC1 has two minima: "
        "from the star on, the lower one has an orbital on each atom.",
        _cases("H2", "cc-pvdz", {label: {"functional": f} for label, f in _BONDS.items()}),
        scan=(0.6, 4.0, 15),
    ),
    Experiment(
        "one-step-or-two",
        "One step or two",
        "Water, with the exact Hessian. One run moves occupations and orbitals together, and the "
        "other in turn. Beside the first, how many iterations does taking turns need?",
        FACTORS,
        outcomes.how_much_slower,
        "Most steps of the staircase gain under a tenth of the error: they polish occupations "
        "(squares) or orbitals (triangles) while the other half is still wrong.",
        _cases(
            "H2O", "cc-pvdz", {"Two-step": _EXACT | {"procedure": "two-step"}, "One-step": _EXACT}
        ),
    ),
    Experiment(
        "cheap-hessian",
        "Exact, cheap, and cheap + BFGS",
        "Methanol, with the exact Hessian, its cheap part alone, and the paper's method. Where "
        "does the cheap part alone fall behind?",
        ("From the start", "Near the minimum", "Nowhere"),
        outcomes.where_cheap_fails,
        "The cheap part mispredicts, so the trust radius shrinks and both runs stall. Short steps "
        "raise A, BFGS mends the model, and the radius grows again. Cheap alone stays stuck.",
        _cases(
            "CH3OH",
            "6-31g",
            {"Exact": _EXACT, "Cheap": {"hessian": "cheap"}, "Cheap + BFGS": _FINAL},
        ),
        evidence="A",
    ),
    Experiment(
        "damping",
        "Damping on and off",
        "Hydrogen fluoride, with the paper's method. Damping keeps BFGS out while the steps are "
        "long. When does that help?",
        ("Never", "Early", "Late", "All the way"),
        outcomes.when_damping_helps,
        "Undamped, A is 1 from the start, and misleads more of the early steps (hollow). "
        "One molecule proves little: try others under Sweep.",
        _cases("HF", "cc-pvdz", {"Undamped": _FINAL | {"epsilon": None}, "Damped": _FINAL}),
    ),
    Experiment(
        "prefactor",
        "The prefactor and the plateaus",
        "Methanol, with the paper's rule for A and with one that never lets it fall. Under the "
        "paper's rule, where on the error curve does A peak?",
        ("On the steep stretches", "On the flat stretches"),
        outcomes.where_the_prefactor_peaks,
        "A does not cause a plateau, it answers it: short steps raise A. The radius then grows, "
        "and long steps lower A again. The steady rule keeps BFGS in, and here finishes sooner.",
        _cases(
            "CH3OH",
            "6-31g",
            {"Paper's rule": _FINAL, "Steady rule": _FINAL | {"prefactor": "steady"}},
        ),
        evidence="A",
    ),
    Experiment(
        "error-budget",
        "Where is the error?",
        "Water, with the paper's method, will rest on a plateau. What is still wrong there: the "
        "holes (2 − n) of the nearly full orbitals, the other occupations, or the orbitals?",
        ("The holes", "The other occupations", "The orbitals"),
        outcomes.where_the_error_lies,
        "Four orbitals are bound for n = 2, which under EBI is infinitely far away. They need "
        "long steps, and wait while the trust radius is small.",
        _cases("H2O", "cc-pvdz", {"Cheap + BFGS": _FINAL}),
        evidence="Budget",
        detail="Budget",
    ),
    Experiment(
        "cure",
        "A cure for the plateau",
        "Methanol. In spectral coordinates n = 2 is within reach, and remembered Fock builds can "
        "replace BFGS. Beside both cures, how many iterations does the paper's method need?",
        FACTORS,
        outcomes.how_much_the_cure_gains,
        "The coordinates alone remove the plateaus, and leave a straight line. The memory adds "
        "the response of J and K, and so makes that line steep.",
        _cases(
            "CH3OH",
            "6-31g",
            {
                "Cheap + BFGS": _FINAL,
                "Cheap, spectral": {"hessian": "cheap", "parametrisation": "spectral"},
                "Cheap + memory": {"hessian": "cheap-memory", "guess": "fermi-dirac"},
            },
        ),
        detail="Radius",
    ),
    Experiment(
        "first-order",
        "Is the Hessian needed?",
        "Methanol. Conjugate gradients need no Hessian: they only divide the gradient by its "
        "diagonal. Each iteration is one Fock build. Which is first to the minimum?",
        ("The paper's method", "Conjugate gradients", "A draw"),
        partial(outcomes.which_is_first, error=outcomes.FINISH),
        "The diagonal gives each hole a long step of its own, so the error falls steadily. It does "
        "most of the work: without it, the same method crawls.",
        _cases(
            "CH3OH",
            "6-31g",
            {
                "Cheap + BFGS": _FINAL,
                "Conjugate gradients": _CONJUGATE,
                "No diagonal": _CONJUGATE | {"preconditioner": "none"},
            },
        ),
    ),
    Experiment(
        "coupling",
        "Coupling on and off",
        "Nitrogen, with the exact Hessian. One run drops the block that links occupations to "
        "orbitals. Which is first to an error of 1e-3 Eh?",
        ("Without coupling", "With coupling", "A draw"),
        partial(outcomes.which_is_first, error=1e-3),
        "Far from the minimum the whole Hessian need not be the better guide: without coupling, "
        "the error is at times under a tenth. Yet the runs end at most three iterations apart.",
        _cases(
            "N2",
            "cc-pvdz",
            {"Without coupling": _EXACT | {"coupling": False}, "With coupling": _EXACT},
        ),
    ),
    Experiment(
        "plain-bfgs",
        "Plain BFGS",
        "Water, with the textbook BFGS update and with the paper's method, which has the cheap "
        "part too. Beside that, how many iterations does plain BFGS need?",
        FACTORS,
        outcomes.how_much_slower,
        "Plain BFGS is always positive definite. The negative eigenvalues show that the true "
        "Hessian is not, for dozens of its iterations.",
        _cases("H2O", "6-31g", {"Plain BFGS": {"hessian": "bfgs"}, "Cheap + BFGS": _FINAL}),
        evidence="Eigenvalues",
    ),
    Experiment(
        "parametrisations",
        "Hartree-Fock under both parametrisations",
        "Hartree-Fock wants occupations of exactly 0 and 2. EBI is smooth but never gets there; "
        "Cancès-Pernal clips them. Which converges first?",
        ("EBI", "Cancès-Pernal", "A draw"),
        partial(outcomes.which_is_first, error=outcomes.FINISH),
        "EBI gains about the same factor at every step: a straight line, as for Müller's full "
        "cores. Cancès-Pernal reaches the bounds, and ends in the plunge of Newton's method.",
        _cases(
            "H2O",
            "cc-pvdz",
            {
                "EBI": _EXACT | {"functional": "hf"},
                "Cancès-Pernal": _EXACT | {"functional": "hf", "parametrisation": "cances-pernal"},
            },
        ),
    ),
    Experiment(
        "spin-gap",
        "Singlet or triplet?",
        "Methylene, CH₂, has a triplet ground state. At its geometry, and in a minimal basis, how "
        "many of four functionals put the triplet below the singlet?",
        ("All of them", "Some of them", "None"),
        outcomes.which_find_the_triplet,
        "Müller never can: it is convex, so evening out α and β always lowers its energy. "
        "Hartree-Fock overshoots, as it misses more correlation in the singlet.",
        {
            f"{label} {spin}": Case("CH2", "sto-3g", Settings(functional=name), multiplicity)
            for label, name in _GAPS.items()
            for spin, multiplicity in _SPINS.items()
        },
        reference=_exact_methylene,
    ),
    Experiment(
        "not-separable",
        "The paper's method for GNOF",
        "Water, with GNOF, where each orbital feels a field of its own. One cheap part holds those "
        "fields still, as the paper does. The other has all the curvature between rotations that "
        "share an orbital. Which is first to the minimum?",
        ("Frozen fields", "Shared orbitals", "A draw"),
        partial(outcomes.which_is_first, error=outcomes.FINISH),
        "Much of an orbital's field is its own, and turns with it. Frozen fields miss that, and "
        "BFGS cannot make up for it. Shared orbitals need no more builds for each step.",
        _cases(
            "H2O",
            "6-31g",
            {
                "Frozen fields": _GNOF | {"hessian": "frozen-bfgs"},
                "Shared orbitals": _GNOF | _FINAL,
            },
        ),
    ),
)
BY_NAME = {experiment.name: experiment for experiment in EXPERIMENTS}
