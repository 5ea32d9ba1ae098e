"""The paper's method for functionals that are not separable.

python benchmarks/general.py [convergence] [splits] [damping] [budget] [diagnosis] [iteration]

All but `iteration` run the sets `paper`, `stretched` and `radicals` in 6-31G, from one guess and
with no hops. They share their runs, and take about half an hour together.
"""

import sys
import timeit
from collections import Counter
from functools import cache

import numpy as np

from rdmft_core import Result, Settings, diagnose, molecule, problems, solve
from rdmft_core.coordinates.rotations import RotationPoint
from rdmft_core.diagnostics.cost import cost_to_target
from rdmft_core.runtime import threads
from rdmft_core.system.hamiltonian import Hamiltonian

from measuring import header, row

PAIRS = ("gnof", "pnof7")
FUNCTIONALS = (*PAIRS, "bbc2", "gu", "ml")
SYSTEMS = {
    name: mol
    for key in ("paper", "stretched", "radicals")
    for name, mol in problems(key, "6-31g").items()
}
LIMIT, TARGET = 500, 1e-6
OURS = {"hessian": "cheap-bfgs"}
LBFGS = {"procedure": "lbfgs"}
MODES = {
    "`cheap-bfgs`": OURS,
    "`frozen-bfgs`": {"hessian": "frozen-bfgs"},
    "`cheap`": {"hessian": "cheap"},
    "`exact`": {"hessian": "exact"},
    "`matrix-free`": {},
    "`lbfgs`": LBFGS,
}
_runs: dict[tuple, Result] = {}


@cache
def hamiltonian(name: str) -> Hamiltonian:
    return Hamiltonian.of(SYSTEMS[name])


def names(functional: str) -> list[str]:
    return [name for name, mol in SYSTEMS.items() if functional in PAIRS or not mol.spin]


def settings_for(functional: str, **values) -> Settings:
    start = {"hops": 0} if functional in PAIRS else {"guess": "fermi-dirac"}
    return Settings(**{"functional": functional, "max_iterations": LIMIT} | start | values)


def run(name: str, functional: str, **values) -> Result:
    settings = settings_for(functional, **values).effective()
    key = name, repr(settings)
    if key not in _runs:
        _runs[key] = solve(hamiltonian(name), settings)
    return _runs[key]


def cost(result: Result, measure: str = "fock_builds") -> float:
    """To its own minimum, since methods may find different ones. Else all that it spent."""
    if not result.converged:
        return getattr(result.history[-1], measure)
    return cost_to_target(result.history, result.energy, TARGET, measure)


def mean(values) -> float:
    return float(np.exp(np.log(list(values)).mean()))


def beside_lbfgs(values: dict) -> list[str]:
    """For each functional and then for all: runs converged, and builds over those of L-BFGS."""
    groups = [[(name, f) for name in names(f)] for f in FUNCTIONALS]
    cells = []
    for cases in (*groups, sum(groups, [])):
        converged = sum(run(*case, **values).converged for case in cases)
        ratio = mean(cost(run(*case, **values)) / cost(run(*case, **LBFGS)) for case in cases)
        cells.append(f"{ratio:.2f} ({converged}/{len(cases)})")
    return cells


def convergence() -> None:
    header("Builds over `lbfgs` (converged)", *FUNCTIONALS, "All")
    for label in ("`cheap-bfgs`", "`lbfgs`"):
        row(label, *beside_lbfgs(MODES[label]))


def damping() -> None:
    header("ε", *FUNCTIONALS, "All")
    for epsilon in (1e-5, 1e-3, 1e-1, None):
        row(epsilon or "none", *beside_lbfgs(OURS | {"epsilon": epsilon}))


def splits() -> None:
    """On the paper's molecules."""
    header("Functional", "Method", "Converged", "Builds", "Transformations", "Seconds")
    for functional in ("gnof", "bbc2", "gu"):
        for label, values in MODES.items():
            results = [run(name, functional, **values) for name in problems("paper", "6-31g")]
            transforms = any(result.transformations for result in results)
            row(
                f"`{functional}`",
                label,
                sum(result.converged for result in results),
                f"{mean(map(cost, results)):.0f}",
                f"{mean(cost(r, 'iterations') for r in results):.0f}" if transforms else 0,
                f"{mean(cost(result, 'seconds') for result in results):.2f}",
            )


def budget() -> None:
    """½ gᵀB⁻¹g with the cheap part for B, beside the error, on systems of up to 30 functions."""
    header("Within a factor of 3", "`matrix-free`", "`cheap-bfgs`")
    for functional in FUNCTIONALS:
        row(f"`{functional}`", *(_budget_holds(functional, values) for values in ({}, OURS)))


def _budget_holds(functional: str, values: dict) -> str:
    ratios = []
    for name in (name for name in names(functional) if SYSTEMS[name].nao <= 30):
        points = []

        def estimate(state, iteration, points=points):
            point = state.point.in_coordinates(RotationPoint)
            points.append((point.energy, point.gradient @ point.near_inverse(point.gradient) / 2))

        result = solve(hamiltonian(name), settings_for(functional, **values), observer=estimate)
        errors = [(energy - result.energy, guess) for energy, guess in points if result.converged]
        ratios += [guess / error for error, guess in errors if 1e-8 < error < 1e-3]
    return f"{100 * np.mean(abs(np.log(ratios)) < np.log(3)):.0f} %"


def diagnosis() -> None:
    header("Mode", "With a finding", "With a remedy", "A third saved", "Time", "Worst finding")
    for label in ("`matrix-free`", "`cheap-bfgs`", "`cheap`", "`lbfgs`"):
        kinds, saved, times = Counter(), [], []
        for functional in FUNCTIONALS:
            for name in names(functional):
                result = run(name, functional, **MODES[label])
                for finding in diagnose(result)[:1]:
                    kinds[finding.kind] += 1
                    if finding.remedy:
                        cured = run(name, functional, **MODES[label] | finding.fair_remedy)
                        old, new = result.history[-1], cured.history[-1]
                        saved.append(cured.converged and new.fock_builds <= 2 / 3 * old.fock_builds)
                        times.append(new.seconds / old.seconds)
        worst = ", ".join(f"{count} `{kind}`" for kind, count in kinds.most_common())
        row(label, kinds.total(), len(saved), sum(saved), f"{mean(times):.2f}", worst)


def iteration() -> None:
    header("GNOF, benzene", "Functions", "An iteration (s)", "A gradient (s)", "Ratio")
    for basis in ("6-31g", "cc-pvdz"):
        gradients = []

        def time_a_gradient(state, iteration, gradients=gradients):
            expansion = state.point.expansion
            gradients.append(
                timeit.timeit(lambda: expansion.functional.at(expansion.rdm), number=1)
            )

        mol = molecule("C6H6", basis)
        with threads.job():
            result = solve(
                mol, settings_for("gnof", max_iterations=30, **OURS), observer=time_a_gradient
            )
        each = np.median(np.diff([it.seconds for it in result.history]))
        gradient = np.median(gradients)
        row(basis, mol.nao, f"{each:.3f}", f"{gradient:.3f}", f"{each / gradient:.2f}")


if __name__ == "__main__":
    parts = {p.__name__: p for p in (convergence, splits, damping, budget, diagnosis, iteration)}
    for part in sys.argv[1:] or parts:
        parts[part]()
