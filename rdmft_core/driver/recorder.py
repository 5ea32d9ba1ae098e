"""Turns the optimiser's trials into the `Iteration` and `Result` records that users see."""

import math
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..analysis.budget import ErrorBudget, error_budget
from ..analysis.minima import Minimum, distinct
from ..analysis.spectrum import SPECTRA, CountedModel, NegativeEigenvalues, counts_at
from ..density.rdm import OneRDM
from ..errors import Cancelled, ignoring_errors
from ..functionals.base import Expansion
from ..numerics.arrays import Array, Matrix, Vector
from ..optimize.state import OptimiserState, Trial, round_off
from ..registry import Feature
from ..result import Course, Iteration, Result
from ..settings import Settings
from ..status import Status
from ..system.hamiltonian import System
from .basin_hopping import BasinHopping

Callback = Callable[[Iteration], object]
Checkpoint = Callable[[Result], object]
# Sees the live state after each iteration, for whoever needs more than a record.
Observer = Callable[[OptimiserState, Iteration], object]

_CHECKPOINT_SECONDS = 2.0  # Shorter loses less work in a crash, but writes more often.


class Recorder:
    def __init__(
        self,
        state: OptimiserState,
        settings: Settings,
        started: float,
        callback: Callback | None,
        observer: Observer | None,
        checkpoint: Checkpoint | None,
    ) -> None:
        self.history: list[Iteration] = []
        self._state = state
        self._callback = callback
        self._observer = observer
        self._origin = started  # Moves forward by the time spent on anything but solving.
        self._endings: list[tuple[float, bool]] = []
        self._converged: dict[int, Minimum] = {}  # By the number of the start.
        self._rivals: list[tuple[bool, Minimum]] = []  # Each after whether it is a minimum.
        self.search: BasinHopping | None = None
        self.earlier_minima: tuple[Minimum, ...] = ()  # Of the search that this one continues.
        self.earlier_runs: tuple[Course, ...] | None = ()
        self._best: tuple[float, Expansion, Status] | None = None
        self._settings = settings
        self._checkpoint = checkpoint
        self._checkpoint_due = started + _CHECKPOINT_SECONDS
        self._counted: CountedModel | None = SPECTRA[state.settings.spectrum].build
        self._changed: tuple[tuple[str, Any], ...] = ()
        self._last_count: tuple[object, NegativeEigenvalues] | None = None
        self._is_budgeted = Feature.BUDGETED in settings.features()
        self._last_budget: tuple[object, ErrorBudget] | None = None

    def __call__(self, trial: Trial) -> None:
        state = self._state
        expansion = trial.point.expansion
        paused = time.perf_counter()
        transformations = expansion.functional.transformations
        iteration = Iteration(
            index=len(self.history),
            energy=trial.point.energy,
            accepted=trial.accepted,
            gradient_norm=trial.point.gradient_norm,
            trust_radius=state.radius,
            fock_builds=expansion.functional.fock_builds,
            seconds=paused - self._origin,
            prefactor=state.model.prefactor,
            error_bound=_error_bound(expansion),
            kind=trial.kind,
            macro_iteration=state.macro_iteration,
            occupations=tuple(_summed(expansion)[0].tolist()),
            changed=self._changed,
            budget=self._budget(),
            step_length=trial.length,
        )
        self._changed = ()
        if self._counted:
            with suppress(Cancelled), ignoring_errors(_warn_uncounted):  # The iteration is kept.
                iteration = replace(iteration, negative_eigenvalues=self._counts())
        self.history.append(iteration)
        if self._checkpoint and (now := time.perf_counter()) >= self._checkpoint_due:
            self._checkpoint(self.interrupted())
            cost = time.perf_counter() - now
            self._checkpoint_due = now + max(_CHECKPOINT_SECONDS, 50 * cost)
        if self._observer:
            self._observer(state, iteration)
        if self._callback:
            self._callback(iteration)
        self._origin += time.perf_counter() - paused
        expansion.functional.transformations = transformations  # Those that only look on are free.

    def note_change(self, values: dict[str, Any]) -> None:
        self._changed = tuple(values.items())

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        paused = time.perf_counter()
        try:
            yield
        finally:
            self._origin += time.perf_counter() - paused

    def _budget(self) -> ErrorBudget | None:
        point = self._state.point
        if not self._is_budgeted or not math.isfinite(point.energy + point.gradient_norm):
            return None
        if self._last_budget is None or self._last_budget[0] is not point:
            self._last_budget = point, error_budget(point)
        return self._last_budget[1]

    def _counts(self) -> NegativeEigenvalues:
        """At the best point, which a rejected step leaves where it was."""
        assert self._counted
        point = self._state.point
        model = self._counted(self._state.model)
        if model or self._last_count is None or self._last_count[0] is not point:
            self._last_count = point, counts_at(point, model)
        return self._last_count[1]

    def end_of_start(self, status: Status) -> None:
        if status is Status.CONVERGED:
            expansion = self._state.point.expansion
            minimum = self._minimum(expansion.energy, _summed(expansion)[0])
            self._converged[len(self._endings)] = minimum
        self._endings.append((self._state.point.energy, status is Status.CONVERGED))
        # Of two starts that end at the same energy, the one that converged.
        rank = self._state.point.energy - self._settings.energy_tol * self._endings[-1][1]
        if self._best is None or rank < self._best[0]:
            self._best = rank, self._state.point.expansion, status

    def note_rival(self, expansion: Expansion, is_minimum: bool) -> None:
        """The end of a descent that was not the run's own, and was no lower."""
        # Within the error of a loose descent it may lie below the run's minimum, and is that one.
        energy = max(expansion.energy, self._state.point.energy)
        self._rivals.append((is_minimum, self._minimum(energy, _summed(expansion)[0])))

    def note_unconverged_start(self, energy: float) -> None:
        self._endings.append((energy, False))

    def result(self) -> Result:
        """That of the best start."""
        assert self._best
        return self._result(*self._best[1:])

    def interrupted(self) -> Result:
        """The best point so far."""
        candidates = [self._state.point.expansion, *(self._best[1:2] if self._best else ())]
        return self._result(min(candidates, key=lambda found: found.energy), Status.STOPPED)

    def _result(self, expansion: Expansion, status: Status) -> Result:
        hamiltonian = expansion.functional.hamiltonian
        order = expansion.rdm.descending
        occupations, orbitals = _summed(expansion)
        return Result(
            energy=expansion.energy,
            status=status,
            occupations=occupations,
            orbitals=orbitals,
            history=list(self.history),
            system=hamiltonian.system,
            settings=self._settings,
            error_bound=_error_bound(expansion),
            integrals=hamiltonian.integrals.name,
            integral_error=hamiltonian.integrals.error,
            slots=order[0],
            spin_resolved=_by_spin(expansion.rdm.reordered(order)),
            starts=tuple(self._endings),
            transformations=expansion.functional.transformations,
            minima=self._minima(),
            search_cut_short=self.search is not None and not self.search.is_complete,
            search_stages=self.search.stages if self.search else 0,
            earlier_runs=self.earlier_runs,
        )

    def _minima(self) -> tuple[Minimum, ...]:
        hops = [it for it in self.history if "hop" in it.kind]
        ends = [(it.kind == "hop", self._minimum(it.energy, it.occupations)) for it in hops]
        earlier = [replace(m, times_met=1) for m in self.earlier_minima for _ in range(m.times_met)]
        ends += [(True, end) for end in earlier[bool(hops) :]]  # The first hop repeats the lowest.
        refined = dict(self._converged)
        # The first start went on from its lowest hop.
        if 0 in refined and (earlier or any(it.accepted for it in hops)):
            lowest = min((end for _, end in ends), key=lambda end: end.energy)
            others = [(is_minimum, end) for is_minimum, end in ends if not end.is_same(lowest)]
            refined[0] = replace(refined[0], times_met=len(ends) - len(others))
            ends = others
        ends += self._rivals
        settled = [end for is_minimum, end in ends if is_minimum]
        given_up = [end for is_minimum, end in ends if not is_minimum]
        return distinct([*refined.values(), *settled], given_up)

    def _minimum(self, energy: float, occupations: Iterable[float]) -> Minimum:
        system = self._state.point.expansion.functional.hamiltonian.system
        return Minimum.at(energy, occupations, system, self._settings)


def _summed(expansion: Expansion) -> tuple[Vector, Matrix]:
    return expansion.rdm.summed(expansion.functional.hamiltonian.overlap)


def _by_spin(rdm: OneRDM) -> tuple[Matrix, Array] | None:
    """None if α and β share their orbitals. An empty β has those of α."""
    if rdm.constraints.capacity == 2:
        return None
    occupations = np.zeros((2, rdm.constraints.width))
    occupations[: rdm.constraints.blocks] = rdm.constraints.by_block(rdm.occupations)
    return occupations, rdm.orbitals[[0, -1]]


def _error_bound(expansion: Expansion) -> float | None:
    gap = expansion.duality_gap() if math.isfinite(expansion.energy) else None
    return None if gap is None else gap + round_off(expansion.energy)


def _warn_uncounted(reason: str) -> None:
    warnings.warn(f"Negative eigenvalues could not be counted. {reason}", stacklevel=1)


def unstarted(system: System, settings: Settings, started: float) -> Result:
    """For a run that was stopped before it had an energy: no orbitals, and NaN for every figure."""
    first = Iteration(
        0, math.nan, False, math.nan, math.nan, 0, time.perf_counter() - started, kind="start"
    )
    nothing = np.empty((system.nao, 0))
    return Result(math.nan, Status.STOPPED, nothing[0], nothing, [first], system, settings)
