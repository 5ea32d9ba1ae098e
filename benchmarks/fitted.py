"""GNOF at the sizes that the field publishes, with fitted and with exact integrals.

python benchmarks/fitted.py [donof] [exact] [threads] [auxiliary] [anthracene]

Each timing is a new process on all cores, as in speed.py. Together they take about 45 minutes.
"""

import json
import sys

from speed import THREADS, acene, measure

from rdmft_core import molecule, solve

from measuring import TESTS, header, row

CASES = json.loads((TESTS / "data" / "fitted-reference.json").read_text())["cases"]
FIT = {"integrals": "fitted", "auxbasis": "def2-universal-jkfit"}
COSTS = "Iterations", "Builds", "Ours (s)", "Hartree-Fock (s)", "Ratio", "Ours (GB)"


def beside_hartree_fock(source: str, **settings) -> tuple[dict, list]:
    """Our run, and its cells under `COSTS`. Both sides have the same integrals."""
    ours = measure("ours", source, THREADS[-1], **settings)
    other = "fitted" if settings.get("integrals") == "fitted" else "rhf"
    theirs = measure(other, source, THREADS[-1], **settings)["wall"]
    assert ours["converged"]
    seconds = f"{ours['wall']:.1f}", f"{theirs:.2f}", f"{ours['wall'] / theirs:.1f}"
    return ours, [ours["iterations"], ours["fock_builds"], *seconds, f"{ours['peak']:.2f}"]


def settings_of(case: dict) -> dict:
    return {name: case[name] for name in ("functional", "basis", "multiplicity", "weak_orbitals")}


def named(*names: str) -> list[dict]:
    return [case for case in CASES if case["name"] in names]


def donof() -> None:
    header(
        "Case", "Functional", "Functions", "Weak orbitals", "DoNOF.jl", "Ours less (mEh)", *COSTS
    )
    for case in CASES:
        ours, costs = beside_hartree_fock(case["atom"], **settings_of(case), **FIT)
        about = (
            case[key] for key in ("name", "functional", "functions", "weak_orbitals", "energy")
        )
        row(*about, f"{1e3 * (ours['energy'] - case['energy']):.4f}", *costs)


def exact() -> None:
    header("Case", "Functions", "Energy (Eh)", *COSTS)
    for case in named("G2RC-34", "SIE4x4-h2o", "BH76-NH3"):
        ours, costs = beside_hartree_fock(case["atom"], **settings_of(case))
        row(case["name"], ours["functions"], f"{ours['energy']:.6f}", *costs)


def threads() -> None:
    header("Integrals", *(f"Water on {count} (Eh)" for count in THREADS))
    (case,) = named("SIE4x4-h2o")
    for name, fit in {"Exact": {}, "Fitted": FIT}.items():
        runs = [measure("ours", case["atom"], n, **settings_of(case), **fit) for n in THREADS]
        row(name, *(f"{run['energy']:.8f}" for run in runs))


def auxiliary() -> None:
    """The fit's error in mEh. Each run starts from the exact minimum, and so stays in it."""
    choices = None, "def2-universal-jkfit", "cc-pvtz-ri", "cc-pvqz-ri", "cc-pv5z-ri", "autoaux"
    header("System", "Functional", *(name or "PySCF's choice" for name in choices))
    for name in ("H2O", "N2"):
        mol = molecule(name, "cc-pvtz")
        for functional in ("hf", "muller", "gnof"):
            exact = solve(mol, functional=functional)
            fits = (exact.settings.replace(integrals="fitted", auxbasis=each) for each in choices)
            errors = (solve(mol, fit, start=exact).energy - exact.energy for fit in fits)
            row(name, functional, *(f"{1e3 * error:.3f}" for error in errors))


def anthracene() -> None:
    header("Müller", *COSTS)
    row("Anthracene", *beside_hartree_fock(acene(3), integrals="fitted")[1])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (donof, exact, threads, auxiliary, anthracene)}
    for name in sys.argv[1:] or parts:
        parts[name]()
