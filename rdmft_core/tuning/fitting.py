"""Least squares over a functional's parameters.

At a minimum the energy's slope in a parameter is its slope with the 1-RDM held still. So each
trial takes one run for each system, however many parameters there are.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import least_squares

from ..driver.method import Method
from ..driver.planning import hamiltonian_for
from ..driver.solve import solve
from ..errors import InputError, quoted, warn
from ..numerics.arrays import Matrix, Vector
from ..properties.full_ci import check_fci, full_ci
from ..result import Result
from ..runtime.arguments import checks_arguments
from ..runtime.display import Displayed
from ..runtime.progress_bar import progress_bar
from ..settings import Settings
from ..system.hamiltonian import Hamiltonian, System
from .sweep import Molecules, named_systems

if TYPE_CHECKING:
    import pandas

_MOST_TRIALS = 40
_STEP = 1e-4  # Of a parameter's size, for the formula's slope: error and round-off are near 1e-8.


@dataclass(frozen=True, eq=False)
class Fit(Displayed):
    """What `fit` gives. `rms` and `held_out_rms` are in Eh, and the second may be NaN."""

    parameters: dict[str, float]
    settings: Settings  # With those parameters.
    converged: bool
    message: str
    _records: list[dict[str, Any]]

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {value:.6g}" for name, value in self.parameters.items())
        return (
            f"<Fit: {values}, rms {self.rms:.1e} Eh{'' if self.converged else ', not converged'}>"
        )

    def _rms(self, held_out: bool) -> float:
        errors = [record["error"] for record in self._records if record["held_out"] == held_out]
        return float(np.sqrt(np.mean(np.square(errors)))) if errors else math.nan

    @property
    def rms(self) -> float:
        return self._rms(held_out=False)

    @property
    def held_out_rms(self) -> float:
        return self._rms(held_out=True)

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each `molecule`: its `target`, its `error`, and that before the fit."""
        import pandas

        return pandas.DataFrame(self._records)


@checks_arguments
def fit(
    systems: Molecules,
    settings: Settings | str,
    energies: Mapping[Any, float] | Iterable[float] | None = None,
    *,
    vary: str | Iterable[str] | None = None,
    held_out: Molecules = (),
    progress: bool = False,
) -> Fit:
    """Fit the functional's parameters, or those in `vary`, starting from those of `settings`.

    The targets are FCI's energies, or `energies`: in the order of the systems, or by their names.
    Systems that are `held_out` take no part in the fit, and show how far it carries.
    The fit has `parameters`, `settings`, `rms`, `held_out_rms`, `converged` and `to_frame()`.
    """
    start = Settings(functional=settings) if isinstance(settings, str) else settings.replace()
    start.check()
    first = _starting_values(start, vary)
    fitted, others = named_systems(systems), named_systems(held_out)
    if len(fitted) < len(first):
        raise InputError(f"To fit {', '.join(first)} takes {len(first)} systems or more.")
    cases = list(fitted.items())
    for name, system in others.items():  # Two geometries of one molecule have the same name.
        cases.append((f"{name} #{len(cases) + 1}" if name in dict(cases) else name, system))
    targets = _targets(cases, len(fitted), energies)
    hamiltonians = [hamiltonian_for(each, start) for _, each in cases]
    own = hamiltonians[: len(fitted)]

    def settings_at(x: Iterable[float]) -> Settings:
        values = dict(zip(first, map(float, x), strict=True))
        known = {k: values.pop(k) for k in first if k in start.parameter_values}
        return start.replace(parameters=start.parameters | known, **values)

    @lru_cache(maxsize=_MOST_TRIALS + 1)
    def runs_at(x: tuple[float, ...]) -> list[Result]:
        return [solve(hamiltonian, settings_at(x)) for hamiltonian in own]

    def errors(x: Vector) -> Vector:
        try:
            found = _energies(runs_at(tuple(x))) - targets[: len(own)]
        except InputError:  # The formula has no value there, so SciPy takes a shorter step.
            return np.full(len(own), math.nan)
        advance(runs_at.cache_info().misses, f"rms {np.sqrt(np.mean(found**2)):.2e} Eh")
        return found

    def slopes(x: Vector) -> Matrix:
        cases = zip(runs_at(tuple(x)), own, strict=True)
        return np.array([_slopes(*case, x, settings_at) for case in cases])

    def all_energies(x: Vector) -> Vector:
        rest = [solve(hamiltonian, settings_at(x)) for hamiltonian in hamiltonians[len(own) :]]
        return _energies(runs_at(tuple(x)) + rest)

    x = np.array(list(first.values()))
    with progress_bar(progress, "trials") as advance:
        for name, run in zip(fitted, runs_at(tuple(x)), strict=True):
            if not run.converged:
                raise InputError(f"The fit cannot start, as {name} did not converge. {run.message}")
        if idle := _without_effect(slopes(x), x, list(first)):
            raise InputError(idle)
        found = least_squares(
            errors, x, slopes, x_scale="jac", xtol=1e-6, ftol=1e-7, gtol=None, max_nfev=_MOST_TRIALS
        )
        before, after = all_energies(x), all_energies(found.x)
    doubt = _doubt(found, list(first))
    if doubt:
        warn(doubt)
    records = [
        {
            "molecule": name,
            "held_out": number >= len(own),
            "target": targets[number],
            "energy": after[number],
            "error": after[number] - targets[number],
            "error_before": before[number] - targets[number],
        }
        for number, (name, _) in enumerate(cases)
    ]
    parameters = dict(zip(first, found.x.tolist(), strict=True))
    return Fit(parameters, settings_at(found.x), not doubt, doubt or "Converged.", records)


def _energies(runs: list[Result]) -> Vector:
    return np.array([run.energy if run.converged else math.nan for run in runs])


def _starting_values(settings: Settings, vary: str | Iterable[str] | None) -> dict[str, float]:
    known = {} if settings.why_unused("alpha") else {"alpha": float(settings.alpha)}
    known |= settings.parameter_values
    label = settings.choice("functional").label
    names = list(known) if vary is None else [vary] if isinstance(vary, str) else list(vary)
    if not (known and names):
        raise InputError(f"There is nothing to fit: {label} has no parameter, or vary names none.")
    for name in names:
        if name not in known:
            raise InputError(
                f"{label} has no parameter {quoted(name)} to vary. It has: {', '.join(known)}."
            )
    return {name: known[name] for name in names}


def _targets(cases: list[tuple[str, System]], fitted: int, energies: Any) -> Vector:
    """FCI's, where none is given."""
    names = [name for name, _ in cases]
    labels = list(energies.keys()) if hasattr(energies, "keys") else []
    if isinstance(energies, Mapping) or any(isinstance(label, str) for label in labels):
        energies = dict(energies)  # It may be a column of a table.
        for name in energies.keys() - set(names):
            raise InputError(f"No system is called {quoted(name)}. They are: {quoted(names, 200)}.")
        given = [energies.get(name) for name in names]
    else:
        given = [None] * fitted if energies is None else list(energies)
        if len(given) not in (fitted, len(cases)):
            raise InputError(f"There are {fitted} systems to fit, and {len(given)} energies.")
        given += [None] * (len(cases) - len(given))
    for (_, system), energy in zip(cases, given, strict=True):
        if energy is None:
            check_fci(system)
        elif not (isinstance(energy, Real) and math.isfinite(energy)):
            raise InputError(f"Energies must be finite numbers, unlike {quoted(energy)}.")
    pairs = zip(cases, given, strict=True)
    return np.array([full_ci(case[1]).energy if known is None else known for case, known in pairs])


def _slopes(run: Result, hamiltonian: Hamiltonian, x: Vector, settings_at: Any) -> Vector:
    """Of the energy in each parameter, at the run's 1-RDM."""

    def energy(at: Vector) -> float:
        functional = Method.of(settings_at(at)).functional(hamiltonian)
        return functional.at(run.rdm(functional.constraints).off_the_bounds()).energy

    slopes = []
    for step in np.diag(_STEP * np.maximum(abs(x), 1e-3)):
        try:
            slopes.append((energy(x + step) - energy(x - step)) / (2 * step.sum()))
        except InputError:  # It stands at its upper bound.
            slopes.append((energy(x) - energy(x - step)) / step.sum())
    return np.array(slopes)


def _without_effect(slopes: Matrix, x: Vector, names: list[str]) -> str:
    effects = abs(slopes).max(axis=0) * np.maximum(abs(x), 1e-3)
    weakest = int(effects.argmin())
    if effects[weakest] > 1e-9:
        return ""
    return (
        f"At {names[weakest]} = {x[weakest]:g}, these systems hardly depend on it. Choose others, "
        "or another starting value."
    )


def _doubt(found: Any, names: list[str]) -> str:
    """Why the parameters cannot be trusted. Empty if they can."""
    if idle := _without_effect(found.jac, found.x, names):
        return idle
    step = np.linalg.lstsq(found.jac, -found.fun)[0]
    gain = np.linalg.norm(found.fun) - np.linalg.norm(found.fun + found.jac @ step)
    if gain > 1e-6 + 1e-3 * np.linalg.norm(found.fun):
        return (
            "The fit stopped short of its minimum: at its limit of trials, at a bound, or where "
            "the runs fail or jump to another minimum. Try other starting values."
        )
    return ""
