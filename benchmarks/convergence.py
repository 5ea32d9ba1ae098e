"""The error budget, the diagnosis and the cure, on the 42 systems of systems.py.

python benchmarks/convergence.py [cure] [budget] [diagnosis] [overhead]

The parts share their runs, which stop after 400 iterations. All four take about half an hour.
"""

import sys
import time
from collections import Counter
from functools import cache
from unittest import mock

import numpy as np
from systems import hamiltonians

from rdmft_core import Result, Settings, diagnose, molecule, solve
from rdmft_core.analysis.budget import error_budget
from rdmft_core.diagnostics.cost import cost_to_target
from rdmft_core.driver import recorder

from measuring import header, row, timed

LIMIT = 400
SYSTEMS = cache(lambda: dict(hamiltonians()))
PAPERS_GUESS = {"guess": "fermi-dirac"}  # Which `cheap` and `cheap-bfgs` take by themselves.
MODES = {
    "`cheap`": {"hessian": "cheap"},
    "`cheap-bfgs`": {"hessian": "cheap-bfgs"},
    "`cheap`, spectral": {"hessian": "cheap", "parametrisation": "spectral"},
    "`cheap-memory`": {"hessian": "cheap-memory"} | PAPERS_GUESS,
    "`matrix-free`": PAPERS_GUESS,
    "`matrix-free`, from its own guess": {},
}
DIAGNOSED = ("`cheap`", "`cheap-bfgs`", "`matrix-free`, from its own guess")
_runs: dict[tuple, Result] = {}


def run(name: str, **values) -> Result:
    settings = Settings(max_iterations=LIMIT, **values).effective()
    key = name, repr(settings)
    if key not in _runs:
        _runs[key] = solve(SYSTEMS()[name], settings)
    return _runs[key]


def builds(result: Result) -> int:
    return result.history[-1].fock_builds


def lowest(name: str) -> float:
    return run(name, gradient_tol=1e-7, energy_tol=1e-11).energy


def cure() -> None:
    """A run that misses 2e-8 Eh counts with the builds that it spent."""
    header(
        "Müller",
        "Converged",
        "Builds to 2e-8 Eh: median",
        "Geometric mean",
        "Builds to the end: median",
        "Most",
    )
    for label, values in MODES.items():
        results = {name: run(name, **values) for name in SYSTEMS()}
        whole = [builds(result) for result in results.values()]
        reached = [
            cost_to_target(result.history, lowest(name), 2e-8, "fock_builds")
            for name, result in results.items()
        ]
        costs = np.where(np.isnan(reached), whole, reached)
        converged = sum(result.converged for result in results.values())
        mean = f"{np.exp(np.log(costs).mean()):.1f}"
        row(label, converged, f"{np.median(costs):g}", mean, f"{np.median(whole):g}", max(whole))


def share_within_three(estimates: list[tuple[float, float]]) -> str:
    ratios = np.array([estimate / error for estimate, error in estimates if 1e-8 < error < 1e-3])
    return f"{100 * np.mean(abs(np.log(ratios)) < np.log(3)):.0f} % of {len(ratios)}"


def errors(result: Result, minimum: float) -> np.ndarray:
    return np.minimum.accumulate([it.energy for it in result.history]) - minimum


def budget() -> None:
    header("Müller", "Iterations with the budget within a factor of 3")
    for label, values in MODES.items():
        estimates = []
        for name in SYSTEMS():
            result = run(name, **values)
            totals = [it.budget.total for it in result.history]
            estimates += zip(totals, errors(result, lowest(name)), strict=True)
        row(label, share_within_three(estimates))
    header("Up to 30 functions", "`matrix-free`", "`cheap-bfgs`")
    for functional in ("cga", "power", "hf", "ca"):
        row(f"`{functional}`", *(withheld(functional, h) for h in ("matrix-free", "cheap-bfgs")))


def withheld(functional: str, hessian: str) -> str:
    """How the budget does, also where runs do not record it, against each run's own minimum."""
    estimates = []
    for hamiltonian in SYSTEMS().values():
        if hamiltonian.size <= 30:
            totals = []
            result = solve(
                hamiltonian,
                Settings(functional=functional, hessian=hessian, max_iterations=LIMIT),
                observer=lambda state, it, to=totals: to.append(error_budget(state.point).total),
            )
            if result.converged:
                estimates += zip(totals, errors(result, result.energy), strict=True)
    return share_within_three(estimates)


def diagnosis() -> None:
    header("Runs of over 60 iterations", "Runs", "With a finding", "A third saved", "Worst finding")
    for functional in ("muller", "power"):
        for label in DIAGNOSED:
            values = MODES[label] | {"functional": functional}
            long = [name for name in SYSTEMS() if run(name, **values).iterations > 60]
            kinds, saved = Counter(), 0
            for name in long:
                result = run(name, **values)
                for finding in diagnose(result)[:1]:
                    kinds[finding.kind] += 1
                    saved += builds(run(name, **values | finding.fair_remedy)) <= 2 / 3 * builds(
                        result
                    )
            worst = ", ".join(f"{count} `{kind}`" for kind, count in kinds.most_common())
            row(f"`{functional}`, {label}", len(long), kinds.total(), saved, worst or None)
    flagged = sum(bool(diagnose(run(name))) for name in SYSTEMS())
    print(f"\nOf {len(SYSTEMS())} default Müller runs, {flagged} have a finding.")


def overhead() -> None:
    header("System", "Functions", "Hessian", "The budget's share of the job")
    for name in ("C2H6", "N2", "C3H8"):
        for hessian in ("matrix-free", "cheap-bfgs"):
            spent = []

            def clocked(point, spent=spent):
                found, seconds = timed(lambda: error_budget(point))
                spent.append(seconds)
                return found

            start, mol = time.perf_counter(), molecule(name)
            with mock.patch.object(recorder, "error_budget", clocked):
                solve(mol, Settings(hessian=hessian))
            share = sum(spent) / (time.perf_counter() - start - sum(spent))
            row(name, mol.nao, f"`{hessian}`", f"{100 * share:.1f} %")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cure, budget, diagnosis, overhead)}
    for part in sys.argv[1:] or parts:
        parts[part]()
