"""The model Hessian beside the exact one along a run, in bounded memory."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..coordinates.ebi import in_paper_coordinates
from ..driver.planning import plan
from ..driver.solve import solve
from ..driver.steering import Changes, Steering
from ..numerics.arrays import Matrix, Vector, norm
from ..numerics.eigen import eigvalsh
from ..optimize.state import OptimiserState
from ..result import Iteration, Result
from ..settings import Settings
from ..system.hamiltonian import Hamiltonian, System
from .branching import check_path

OCCUPATION_CELLS = 40  # A picture has at most this many cells a side, so that it stays small.
ORBITAL_CELLS = 140
MOST_FRAMES = 64  # Each holds several pictures, and all stay in memory.


@dataclass(frozen=True, eq=False)
class Picture:
    """Root-mean-square entries over cells of the matrices, and the sorted eigenvalues."""

    exact: Matrix
    model: Matrix
    error: Matrix  # Of the difference, relative to `exact`.
    border: int  # Cells before this belong to the occupations.
    exact_eigenvalues: Vector
    model_eigenvalues: Vector


@dataclass(frozen=True)
class Comparison:
    index: int
    errors: dict[str, float]  # ‖B − H‖ / ‖H‖ by block, in the Frobenius norm.
    picture: Picture | None


@dataclass
class HessianHistory:
    """Errors for every iteration. Pictures are thinned evenly to at most `MOST_FRAMES`."""

    errors: list[dict[str, float]] = field(default_factory=list)
    pictures: dict[int, Picture] = field(default_factory=dict)
    _stride: int = 1

    def add(self, comparison: Comparison) -> None:
        self.errors.append(comparison.errors)
        if comparison.picture:
            self.pictures[comparison.index] = comparison.picture
            if len(self.pictures) > MOST_FRAMES:
                self._stride *= 2
            self.pictures = {
                index: picture
                for index, picture in self.pictures.items()
                if index % self._stride == 0 or index == comparison.index
            }


def compare_hessians(state: OptimiserState, index: int, pictures: bool = True) -> Comparison:
    """At the current point. A mode with no matrix of its own is compared as exact."""
    point = in_paper_coordinates(state.point)
    exact = point.hessian()
    model = state.model.matrix(point)
    difference = model - exact
    x = slice(point.size)
    rotations = slice(point.size, None)
    blocks = {"occupation": (x, x), "orbital": (rotations, rotations), "coupling": (x, rotations)}
    errors = {
        name: norm(difference[at]) / max(norm(exact[at]), 1e-300) for name, at in blocks.items()
    }
    if not pictures:
        return Comparison(index, errors, None)
    first = _cell_starts(point.size, OCCUPATION_CELLS)
    starts = np.r_[first, point.size + _cell_starts(len(exact) - point.size, ORBITAL_CELLS)]
    exact_cells, model_cells, error = (_pooled(m, starts) for m in (exact, model, difference))
    eigenvalues = [eigvalsh(matrix).astype(np.float32) for matrix in (exact, model)]
    relative = error / np.maximum(exact_cells, 1e-10)
    return Comparison(
        index, errors, Picture(exact_cells, model_cells, relative, len(first), *eigenvalues)
    )


def _cell_starts(count: int, cells: int) -> Vector:
    return np.linspace(0, count, min(count, cells), endpoint=False).astype(int)


def _pooled(matrix: Matrix, starts: Vector) -> Matrix:
    sums = np.add.reduceat(np.add.reduceat(matrix**2, starts, axis=0), starts, axis=1)
    widths = np.diff(starts, append=len(matrix))
    return np.asarray(np.sqrt(sums / np.outer(widths, widths)).astype(np.float32))


def hessian_history(
    system: System | Hamiltonian,
    settings: Settings,
    callback: Callable[[Comparison], object] | None = None,
    *,
    cancel: threading.Event | None = None,
    start: Result | None = None,
    changes: Changes | None = None,
    repeats: Result | None = None,
) -> HessianHistory:
    """Run, and compare the Hessians at each iteration. `callback` receives each comparison.

    If this `repeats` a run, it ends where that did, and is refused if it takes another path.
    """
    stop = cancel or threading.Event()
    history = HessianHistory()

    def observe(state: OptimiserState, iteration: Iteration) -> None:
        if repeats:
            check_path(repeats, iteration, repeats.iterations)
        comparison = compare_hessians(state, iteration.index)
        history.add(comparison)
        if callback:
            callback(comparison)
        if repeats and iteration.index == repeats.iterations:
            stop.set()

    # With the counts, the memory check allows for the exact Hessian.
    plan(getattr(system, "system", system), settings.replace(spectrum="exact"))
    solve(
        system,
        settings.replace(spectrum="off"),
        start=start,
        cancel=stop,
        observer=observe,
        steering=Steering(changes),
    )
    return history
