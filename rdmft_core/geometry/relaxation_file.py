"""A relaxation so far: the run file of its last geometry, with every step beside it."""

import os
from dataclasses import fields

import numpy as np

from ..errors import InputError
from ..storage import container, run_file
from ..storage.atomic import write_atomically
from ..system.moving import with_positions
from .forces import SurfacePoint
from .relaxation import Relaxation

_PATHS = {field.name: f"relaxation/{field.name}" for field in fields(SurfacePoint)}


def to_bytes(relaxation: Relaxation, name: str = "") -> bytes:
    steps = relaxation.steps
    arrays = {at: np.array([getattr(step, name) for step in steps]) for name, at in _PATHS.items()}
    status = relaxation.status.value
    return run_file.to_bytes(relaxation.result, name, more=arrays, relaxation=status)


def save(relaxation: Relaxation, path: str | os.PathLike[str]) -> None:
    write_atomically(path, to_bytes(relaxation))


def load(path: str | os.PathLike[str] | bytes) -> Relaxation:
    last = run_file.load(path)
    with container.opened(path, container.RUN) as (file, _):
        if _PATHS["energy"] not in file:
            raise InputError("it holds a single run, not a relaxation.")
        columns = [container.array(file, at) for at in _PATHS.values()]
        steps = tuple(
            SurfacePoint(positions, float(energy), gradient.reshape(positions.shape), dipole)
            for positions, energy, gradient, dipole in zip(*columns, strict=True)
        )
        return Relaxation(with_positions(last.molecule, steps[0].positions), steps, last)
