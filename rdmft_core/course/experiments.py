"""Comparisons at a size that a class can wait for.

tests/course/test_experiments.py holds each `lesson` to its runs, from shaken starts.
"""

from functools import partial

from ..properties.full_ci import fci_energy
from ..system.hamiltonian import Hamiltonian
from ..system.molecule import molecule
from . import outcomes
from .experiment import add_experiment, protect_experiments
from .outcomes import FACTORS

_EXACT = {"hessian": "exact"}
_FINAL = {"hessian": "cheap-bfgs"}
_GNOF = {"functional": "gnof", "hops": 0}
_CONJUGATE = {"procedure": "conjugate-gradient"}
_BONDS = {"Müller": "muller", "Goedecker-Umrigar": "gu", "BBC1": "bbc1", "PNOF5": "pnof5"}
_SPINS = {"singlet": 1, "triplet": 3}
_GAPS = {"Hartree-Fock": "hf", "Müller": "muller", "PNOF7": "pnof7", "GNOF": "gnof"}


def _exact_methylene() -> list[float | None]:
    states = (molecule("CH2", "sto-3g", multiplicity=count) for count in _SPINS.values())
    return [fci_energy(h, h.hartree_fock[1]) for h in map(Hamiltonian.of, states)]


add_experiment(
    "broken-bond",
    "Functionals along a broken bond",
    "H₂ is pulled apart. FCI is exact in this basis, and RHF has no correlation. Which "
    "functional ends closest to FCI?",
    {label: {"functional": f} for label, f in _BONDS.items()},
    molecule="H2",
    basis="cc-pvdz",
    max_iterations=300,
    answers=tuple(_BONDS),
    right=outcomes.closest_to_fci,
    lesson="PNOF5 hides behind FCI all the way, and Müller is always too low. BBC1 has two minima: "
    "from the star on, the lower one has an orbital on each atom.",
    scan=(0.6, 4.0, 15),
)
add_experiment(
    "one-step-or-two",
    "One step or two",
    "Water, with the exact Hessian. One run moves occupations and orbitals together, and the "
    "other in turn. Beside the first, how many iterations does taking turns need?",
    {"Two-step": _EXACT | {"procedure": "two-step"}, "One-step": _EXACT},
    molecule="H2O",
    basis="cc-pvdz",
    max_iterations=300,
    answers=FACTORS,
    right=outcomes.how_much_slower,
    lesson="Most steps of the staircase gain under a tenth of the error: they polish occupations "
    "(squares) or orbitals (triangles) while the other half is still wrong.",
)
add_experiment(
    "cheap-hessian",
    "Exact, cheap, and cheap + BFGS",
    "Methanol, with the exact Hessian, its cheap part alone, and the paper's method. Where "
    "does the cheap part alone fall behind?",
    {"Exact": _EXACT, "Cheap": {"hessian": "cheap"}, "Cheap + BFGS": _FINAL},
    molecule="CH3OH",
    basis="6-31g",
    max_iterations=300,
    answers=("From the start", "Near the minimum", "Nowhere"),
    right=outcomes.where_cheap_fails,
    lesson="The cheap part mispredicts, so the trust radius shrinks and both runs stall. Short "
    "steps raise A, BFGS mends the model, and the radius grows again. Cheap alone stays stuck.",
    evidence="A",
)
add_experiment(
    "damping",
    "Damping on and off",
    "Hydrogen fluoride, with the paper's method. Damping keeps BFGS out while the steps are "
    "long. When does that help?",
    {"Undamped": _FINAL | {"epsilon": None}, "Damped": _FINAL},
    molecule="HF",
    basis="cc-pvdz",
    max_iterations=300,
    answers=("Never", "Early", "Late", "All the way"),
    right=outcomes.when_damping_helps,
    lesson="Undamped, A is 1 from the start, and misleads more of the early steps (hollow). "
    "One molecule proves little: try others under Sweep.",
)
add_experiment(
    "prefactor",
    "The prefactor and the plateaus",
    "Methanol, with the paper's rule for A and with one that never lets it fall. Under the "
    "paper's rule, where on the error curve does A peak?",
    {"Paper's rule": _FINAL, "Steady rule": _FINAL | {"prefactor": "steady"}},
    molecule="CH3OH",
    basis="6-31g",
    max_iterations=300,
    answers=("On the steep stretches", "On the flat stretches"),
    right=outcomes.where_the_prefactor_peaks,
    lesson="A does not cause a plateau, it answers it: short steps raise A. The radius then grows, "
    "and long steps lower A again. The steady rule keeps BFGS in, and here finishes sooner.",
    evidence="A",
)
add_experiment(
    "error-budget",
    "Where is the error?",
    "Water, with the paper's method, will rest on a plateau. What is still wrong there: the "
    "holes (2 − n) of the nearly full orbitals, the other occupations, or the orbitals?",
    {"Cheap + BFGS": _FINAL},
    molecule="H2O",
    basis="cc-pvdz",
    max_iterations=300,
    answers=("The holes", "The other occupations", "The orbitals"),
    right=outcomes.where_the_error_lies,
    lesson="Four orbitals are bound for n = 2, which under EBI is infinitely far away. They need "
    "long steps, and wait while the trust radius is small.",
    evidence="Budget",
    detail="Budget",
)
add_experiment(
    "cure",
    "A cure for the plateau",
    "Methanol. In spectral coordinates n = 2 is within reach, and remembered Fock builds can "
    "replace BFGS. Beside both cures, how many iterations does the paper's method need?",
    {
        "Cheap + BFGS": _FINAL,
        "Cheap, spectral": {"hessian": "cheap", "parametrisation": "spectral"},
        "Cheap + memory": {"hessian": "cheap-memory", "guess": "fermi-dirac"},
    },
    molecule="CH3OH",
    basis="6-31g",
    max_iterations=300,
    answers=FACTORS,
    right=outcomes.how_much_the_cure_gains,
    lesson="The coordinates alone remove the plateaus, and leave a straight line. The memory adds "
    "the response of J and K, and so makes that line steep.",
    detail="Radius",
)
add_experiment(
    "first-order",
    "Is the Hessian needed?",
    "Methanol. Conjugate gradients need no Hessian: they only divide the gradient by its "
    "diagonal. Each iteration is one Fock build. Which is first to the minimum?",
    {
        "Cheap + BFGS": _FINAL,
        "Conjugate gradients": _CONJUGATE,
        "No diagonal": _CONJUGATE | {"preconditioner": "none"},
    },
    molecule="CH3OH",
    basis="6-31g",
    max_iterations=300,
    answers=("The paper's method", "Conjugate gradients", "A draw"),
    right=partial(outcomes.which_is_first, error=outcomes.FINISH),
    lesson="The diagonal gives each hole a long step of its own, so the error falls steadily. It "
    "does most of the work: without it, the same method crawls.",
)
add_experiment(
    "coupling",
    "Coupling on and off",
    "Nitrogen, with the exact Hessian. One run drops the block that links occupations to "
    "orbitals. Which is first to an error of 1e-3 Eh?",
    {"Without coupling": _EXACT | {"coupling": False}, "With coupling": _EXACT},
    molecule="N2",
    basis="cc-pvdz",
    max_iterations=300,
    answers=("Without coupling", "With coupling", "A draw"),
    right=partial(outcomes.which_is_first, error=1e-3),
    lesson="Far from the minimum the whole Hessian need not be the better guide: without coupling, "
    "the error is at times under a tenth. Yet the runs end at most three iterations apart.",
)
add_experiment(
    "plain-bfgs",
    "Plain BFGS",
    "Water, with the textbook BFGS update and with the paper's method, which has the cheap "
    "part too. Beside that, how many iterations does plain BFGS need?",
    {"Plain BFGS": {"hessian": "bfgs"}, "Cheap + BFGS": _FINAL},
    molecule="H2O",
    basis="6-31g",
    max_iterations=300,
    answers=FACTORS,
    right=outcomes.how_much_slower,
    lesson="Plain BFGS is always positive definite. The negative eigenvalues show that the true "
    "Hessian is not, for dozens of its iterations.",
    evidence="Eigenvalues",
)
add_experiment(
    "parametrisations",
    "Hartree-Fock under both parametrisations",
    "Hartree-Fock wants occupations of exactly 0 and 2. EBI is smooth but never gets there; "
    "Cancès-Pernal clips them. Which converges first?",
    {
        "EBI": _EXACT | {"functional": "hf"},
        "Cancès-Pernal": _EXACT | {"functional": "hf", "parametrisation": "cances-pernal"},
    },
    molecule="H2O",
    basis="cc-pvdz",
    max_iterations=300,
    answers=("EBI", "Cancès-Pernal", "A draw"),
    right=partial(outcomes.which_is_first, error=outcomes.FINISH),
    lesson="EBI gains about the same factor at every step: a straight line, as for Müller's full "
    "cores. Cancès-Pernal reaches the bounds, and ends in the plunge of Newton's method.",
)
add_experiment(
    "spin-gap",
    "Singlet or triplet?",
    "Methylene, CH₂, has a triplet ground state. At its geometry, and in a minimal basis, how "
    "many of four functionals put the triplet below the singlet?",
    {
        f"{label} {spin}": {"functional": name, "multiplicity": multiplicity}
        for label, name in _GAPS.items()
        for spin, multiplicity in _SPINS.items()
    },
    molecule="CH2",
    basis="sto-3g",
    answers=("All of them", "Some of them", "None"),
    right=outcomes.which_find_the_triplet,
    lesson="Müller never can: it is convex, so evening out α and β always lowers its energy. "
    "Hartree-Fock overshoots, as it misses more correlation in the singlet.",
    reference=_exact_methylene,
)
add_experiment(
    "not-separable",
    "The paper's method for GNOF",
    "Water, with GNOF, where each orbital feels a field of its own. One cheap part holds those "
    "fields still, as the paper does. The other has all the curvature between rotations that "
    "share an orbital. Which is first to the minimum?",
    {
        "Frozen fields": _GNOF | {"hessian": "frozen-bfgs"},
        "Shared orbitals": _GNOF | _FINAL,
    },
    molecule="H2O",
    basis="6-31g",
    max_iterations=300,
    answers=("Frozen fields", "Shared orbitals", "A draw"),
    right=partial(outcomes.which_is_first, error=outcomes.FINISH),
    lesson="Much of an orbital's field is its own, and turns with it. Frozen fields miss that, and "
    "BFGS cannot make up for it. Shared orbitals need no more builds for each step.",
)
protect_experiments()
