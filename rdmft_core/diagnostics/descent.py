"""One start of a run as arrays, with the iterations on which it made little progress."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..numerics.arrays import Vector
from ..result import Iteration

# A plateau is this many iterations that leave a quarter of the error. Newton's method under EBI,
# the slowest that is healthy, divides it by e in each.
PLATEAU = 8
_SHORT_GAP = 3  # Iterations. One lucky step does not end a plateau.


class Descent:
    """Arrays have an entry for each iteration. What an older file lacks is NaN."""

    def __init__(self, history: Sequence[Iteration]) -> None:
        self.history = history
        self.best: list[Iteration] = []  # The last accepted iteration, at each one.
        for it in history:
            self.best.append(it if it.accepted or not self.best else self.best[-1])
        self.energy = np.array([it.energy for it in self.best])
        self.gradient = np.array([it.gradient_norm for it in self.best])
        self.rejected = np.array([not it.accepted for it in history])
        self.length = np.array([it.step_length for it in history], dtype=float)
        self.radius = np.array([it.trust_radius for it in history])

        # The error is measured from the end of the run, plus an estimate of what is left there.
        last = history[-1]
        left = last.budget.total if last.budget else self.gradient[-1] ** 2
        round_off = 1e-14 * max(1.0, abs(self.energy[-1]))
        self.error = np.maximum(self.energy - self.energy[-1], 0) + left + round_off
        self.on_plateau = np.zeros(len(history), dtype=bool)
        for first in np.flatnonzero(self.error[PLATEAU:] > self.error[:-PLATEAU] / 4):
            self.on_plateau[first : first + PLATEAU + 1] = True

    @property
    def at_the_radius(self) -> Vector:
        """Which steps the trust radius cut short. Any may have been, if lengths are unknown."""
        allowed = np.r_[np.inf, self.radius[:-1]]
        return np.asarray(np.isnan(self.length) | (self.length > 0.9 * allowed))

    def gain(self, part: slice) -> float:
        """By how much the energy fell."""
        return float(self.energy[part][0] - self.energy[part][-1])

    def decades(self, part: slice) -> float:
        """By how many powers of ten the error fell."""
        return float(np.log10(self.error[part][0] / self.error[part][-1]))


def descents(history: Sequence[Iteration]) -> Iterator[Descent]:
    """One for each start. Hops between pairings are no steps, so only the best of them is kept."""
    steps: list[Iteration] = []
    for it in history:
        if "hop" in it.kind:
            steps = [it] if it.accepted else steps
        elif steps and (it.kind == "start" or _is_restart(it, steps)):
            yield Descent(steps)
            steps = [it]
        elif np.isfinite(it.energy + it.gradient_norm):
            steps.append(it)
    if steps:
        yield Descent(steps)


def _is_restart(it: Iteration, steps: Sequence[Iteration]) -> bool:
    return it.kind == "escape" and it.energy > min(step.energy for step in steps)


def stretches(holds: Vector, shortest: int) -> list[slice]:
    """Where `holds` is true but for short gaps, and at least `shortest` times."""
    places = np.flatnonzero(holds)
    groups = np.split(places, np.flatnonzero(np.diff(places) > _SHORT_GAP + 1) + 1)
    return [slice(int(g[0]), int(g[-1]) + 1) for g in groups if len(g) >= shortest]


def size(part: slice) -> int:
    return int(part.stop - part.start)
