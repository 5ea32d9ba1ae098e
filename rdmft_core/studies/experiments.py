"""Comparisons from the paper, at a size that a class can wait for."""

from dataclasses import dataclass
from typing import Any

from ..settings import Settings
from .case import Case


@dataclass(frozen=True)
class Experiment:
    title: str
    look_for: str
    cases: tuple[Case, ...]
    scan: tuple[float, float, int] | None = None  # Shortest, longest and count: curves, not runs.


def _compare(
    title: str, look_for: str, molecule: str, basis: str, *variants: dict[str, Any]
) -> Experiment:
    cases = tuple(Case(molecule, basis, Settings(max_iterations=300, **v)) for v in variants)
    return Experiment(title, look_for, cases)


_EXACT, _FINAL = {"hessian": "exact"}, {"hessian": "cheap-bfgs"}

EXPERIMENTS = (
    _compare(
        "One step or two",
        "Both runs have the exact Hessian. The two-step run polishes occupations (squares) and "
        "orbitals (triangles) in turn, and each flat stretch is work that the next turn undoes.",
        "H2O",
        "cc-pvdz",
        _EXACT | {"procedure": "two-step"},
        _EXACT,
    ),
    _compare(
        "Coupling on and off",
        "One run drops the block of the Hessian that links occupations to orbitals. Look at how "
        "little it matters at first, and at which run finishes sooner.",
        "N2",
        "cc-pvdz",
        _EXACT | {"coupling": False},
        _EXACT,
    ),
    _compare(
        "Exact, cheap, and cheap + BFGS",
        "The cheap part keeps up with the exact Hessian at first. It falls behind near the "
        "minimum, which is where A rises and BFGS supplies what is missing.",
        "CH3OH",
        "6-31g",
        _EXACT,
        {"hessian": "cheap"},
        _FINAL,
    ),
    _compare(
        "Damping on and off",
        "Without damping, A is 1 from the start and BFGS learns from long, misleading steps. The "
        "paper finds that this hurts. Compare the first twenty iterations, then the finish: it "
        "does not hurt every molecule.",
        "HF",
        "cc-pvdz",
        _FINAL | {"epsilon": None},
        _FINAL,
    ),
    _compare(
        "The prefactor and the plateaus",
        "Under the paper's rule A rises and falls in bursts, because x keeps drifting along the "
        "flat tails of erf. Match the dips of A to the flat stretches of methanol's error, then "
        "compare the steady rule.",
        "CH3OH",
        "6-31g",
        _FINAL,
        _FINAL | {"prefactor": "steady"},
    ),
    _compare(
        "Plain BFGS",
        "Plain BFGS is always positive definite, but the counts below show that the true Hessian "
        "is not. See how many more iterations it needs than the run that has the cheap part.",
        "H2O",
        "6-31g",
        {"hessian": "bfgs"},
        _FINAL,
    ),
    _compare(
        "Hartree-Fock under both parametrisations",
        "Hartree-Fock wants occupations of exactly 0 and 2, which EBI only approaches: its error "
        "falls along a straight line. Cancès-Pernal reaches the bounds, and ends in a plunge.",
        "H2O",
        "cc-pvdz",
        _EXACT | {"functional": "hf"},
        _EXACT | {"functional": "hf", "parametrisation": "cances-pernal"},
    ),
    Experiment(
        "Functionals along a broken bond",
        "As H2 is pulled apart, RHF climbs far above FCI. Müller levels off but lies too low, "
        "Goedecker-Umrigar levels off too high, and PNOF5 hides behind FCI all the way.",
        tuple(
            Case("H2", "cc-pvdz", Settings(functional=name))
            for name in ("muller", "gu", "bbc1", "pnof5")
        ),
        scan=(0.6, 4.0, 15),
    ),
)
