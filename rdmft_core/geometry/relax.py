"""Equilibrium geometries: geomeTRIC's steps along a branch of minima, until none is lower."""

import os
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pyscf import gto

from ..driver.call_arguments import checked, named_system
from ..errors import Cancelled, InputError, quoted, reason_for
from ..numerics.arrays import Matrix
from ..result import Result
from ..runtime import threads
from ..runtime.arguments import checks_arguments
from ..runtime.interruption import kept_if_interrupted
from ..runtime.progress import ProgressMonitor, monitored_by, phase, raise_if_cancelled
from ..runtime.progress_bar import progress_bar
from ..settings import Settings
from ..status import Status
from ..storage.atomic import Autosave, check_writable
from ..storage.system_record import system_record
from ..system.checks import check_system
from ..system.hamiltonian import System
from ..system.identity import fingerprint
from ..system.moving import with_positions
from . import relaxation_file
from .following import has_one_minimum, is_better, searched
from .forces import SurfacePoint, solve_with_forces, with_nuclei
from .optimiser import minimise_nuclei
from .relaxation import Relaxation

FORCE_TOL = 5e-5
MAX_STEPS = 100
_SAME_PLACE = 1e-6  # Bohr.


@checks_arguments
def relax(
    mol: System | str,
    settings: Settings | None = None,
    callback: Callable[[Relaxation], object] | None = None,
    *,
    start: Result | None = None,
    force_tol: float = FORCE_TOL,
    max_steps: int = MAX_STEPS,
    resume: str | os.PathLike[str] | None = None,
    cancel: threading.Event | None = None,
    progress: bool = False,
    **values: Any,
) -> Relaxation:
    """Move the atoms until no force is above `force_tol`, in Eh/bohr.

    Where they come to rest, a functional with several minima is searched again. If that finds a
    lower one, they move on.

    `callback` receives the relaxation so far after each step. `start` replaces the first guess.
    The file `resume` is written after each step, and the same call goes on from it.
    A name and keywords are as for `solve`.
    """
    mol, values = named_system(mol, values)
    first = movable(mol)
    settings = checked(settings, **values)
    if force_tol <= 0:
        raise InputError(f"force_tol must be a positive number, not {quoted(force_tol)}.")
    if max_steps < 1:
        raise InputError(f"max_steps must be a whole number from 1 up, not {quoted(max_steps)}.")

    def report(so_far: Relaxation) -> None:
        advance(len(so_far.steps), f"force {so_far.steps[-1].force:.0e}")
        if callback:
            callback(so_far)

    run = _RelaxationRun(
        with_positions(first, first.atom_coords()), settings, report, start, resume
    )
    try:
        with (
            monitored_by(ProgressMonitor((cancel or threading.Event()).is_set)),
            threads.job(),
            progress_bar(progress, "geometries") as advance,
            kept_if_interrupted(lambda: run.so_far, "the relaxation so far"),
        ):
            return run.minimise(force_tol, max_steps)
    except Cancelled:
        return run.so_far
    except _Failure as failure:
        return run.ended(Status.FAILED, str(failure))
    except (FloatingPointError, np.linalg.LinAlgError) as error:
        if not run.so_far.steps:
            raise
        why = f"Failed to take the next step. {reason_for(error)} Go on from this geometry."
        return run.ended(Status.FAILED, why)
    finally:
        run.autosave.flush()


def movable(system: System) -> gto.Mole:
    check_system(system)
    mol = with_nuclei(system)
    if not mol.atom_charges().all():
        raise InputError(
            "Ghost atoms have no mass, and would only pull the molecule towards their functions. "
            "Remove them to relax it or to find its vibrations."
        )
    return mol


def _on_last_branch(steps: tuple[SurfacePoint, ...]) -> tuple[SurfacePoint, ...]:
    """A change of branch shows as two steps at one geometry."""
    for index in range(len(steps) - 1, 0, -1):
        if np.array_equal(steps[index].positions, steps[index - 1].positions):
            return steps[index:]
    return steps


class _Failure(Exception):
    """The message is for the user."""


class _RelaxationRun:
    """The energy surface as the optimiser meets it."""

    def __init__(
        self,
        mol: gto.Mole,
        settings: Settings,
        callback: Callable[[Relaxation], object] | None,
        start: Result | None,
        file: str | os.PathLike[str] | None,
    ) -> None:
        self._settings = settings
        self._callback = callback
        self.autosave = Autosave(file)
        self.so_far = Relaxation(mol, (), None)
        if file is not None:
            system_record(mol)  # Refuses what could not be saved.
            check_writable(Path(file))
            if os.path.exists(file):
                self.so_far = self._resumed(file)
        # Told these again, the optimiser retraces its steps, and so relearns its Hessian.
        self._earlier = deque(_on_last_branch(self.so_far.steps))
        self._has_start = start is not None
        self._guide = self.so_far.last or start

    def _resumed(self, file: str | os.PathLike[str]) -> Relaxation:
        found = relaxation_file.load(file)
        if (fingerprint(found.start), found.result.settings.problem()) != (
            fingerprint(self.so_far.start),
            self._settings.problem(),
        ):
            raise InputError(
                f"{quoted(str(file), 200)} holds a relaxation with another starting geometry, "
                "basis or functional. Name another file."
            )
        return replace(found, start=self.so_far.start)

    def minimise(self, force_tol: float, max_steps: int) -> Relaxation:
        if not self.so_far.steps:
            self._earlier.append(self._step(self.so_far.start.atom_coords()))
        most = len(self.so_far.steps) + max_steps
        while self._follow_branch(force_tol, most):
            if not self._finds_lower_minimum():
                return self.ended(Status.CONVERGED)
            self._earlier = deque([self._step(self.so_far.steps[-1].positions)])
        return self.ended(Status.ITERATION_LIMIT)

    def ended(self, status: Status, failure: str = "") -> Relaxation:
        relaxation = replace(self.so_far, status=status, failure=failure)
        if relaxation.steps:
            self.autosave(partial(relaxation_file.save, relaxation))
        return relaxation

    def _follow_branch(self, force_tol: float, most: int) -> bool:
        """Whether the forces vanish before there are `most` steps in all."""
        first = self._earlier[0]
        done = len(self._earlier) == 1 and first.force < force_tol
        allowed = most - len(self.so_far.steps) + len(self._earlier) - 1
        if not done and allowed > 0:
            mol = self.so_far.start
            symbols = [mol.atom_pure_symbol(atom) for atom in range(mol.natm)]
            done = minimise_nuclei(
                symbols, first.positions, self._energy_and_gradient, force_tol, allowed
            )
        # A resumed run may have gone further than this call's tolerance would take it.
        return done and self.so_far.steps[-1].force < force_tol

    def _finds_lower_minimum(self) -> bool:
        """The branch that led here need not be the lowest here. If not, the lower is the guide."""
        followed = self.so_far.result
        if has_one_minimum(followed) or (len(self.so_far.steps) == 1 and not self._has_start):
            return False
        with phase("searching for a lower minimum"):
            lowest = searched(replace(followed, settings=self._settings), followed.hamiltonian())
        if is_better(lowest, followed):
            self._guide = lowest
            return True
        self.so_far = replace(self.so_far, last=lowest)
        return False

    def _energy_and_gradient(self, positions: Matrix) -> tuple[float, Matrix]:
        raise_if_cancelled()
        if self._earlier and np.allclose(self._earlier[0].positions, positions, 0, _SAME_PLACE):
            step = self._earlier.popleft()
        else:
            self._earlier.clear()
            step = self._step(positions)
        return step.energy, step.gradient

    def _step(self, positions: Matrix) -> SurfacePoint:
        steps = self.so_far.steps
        with phase("relaxing", f"step {len(steps)}"):
            mol = with_positions(self.so_far.start, positions)
            try:
                result, step = solve_with_forces(mol, self._settings, self._guide)
            except (InputError, MemoryError) as error:
                if not steps:
                    raise
                raise _Failure(f"Failed at step {len(steps)}. {reason_for(error)}") from error
        if step is None:
            self.so_far = replace(self.so_far, last=self.so_far.last or result)
            raise _Failure(
                f"Failed: the electrons did not converge at step {len(steps)}. {result.message}"
            )
        # A step that overshoots may land on another branch, and is not one to go on from.
        if not steps or step.energy < min(known.energy for known in steps) + 1e-5:
            self._guide = result
        self.so_far = replace(self.so_far, steps=(*steps, step), last=result)
        self.autosave(partial(relaxation_file.save, self.so_far))
        if self._callback:
            self._callback(self.so_far)
        return step
