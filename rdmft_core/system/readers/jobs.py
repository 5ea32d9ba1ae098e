"""Inputs of several jobs, which are read if they are all about one system."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from ...errors import InputError
from ..geometry import Geometry
from .skipped import ignored
from .text import ELSEWHERE, Line

NO_ATOMS = Geometry((), np.zeros((0, 3)))  # Of a job that takes its atoms from an earlier one.


def split_jobs(lines: list[Line], separator: str) -> list[list[Line]]:
    parts = groupby(lines, lambda line: line.content.lower() == separator)
    return [list(job) for is_separator, job in parts if not is_separator]


def one_system(jobs: list[Geometry], missing: str = ELSEWHERE) -> Geometry:
    """The system that the jobs share, with the doubts of all. `missing` says why there is none."""
    own = [job for job in jobs if job.symbols]
    if not own:
        raise InputError(f"The input lists no atoms: {missing}")
    if any(_atoms(job) != _atoms(own[0]) for job in own):
        raise InputError(f"The input holds {len(own)} geometries that differ. Keep one.")
    others = [job for job in jobs if _state(job) != _state(own[0])]
    if any(job.symbols for job in others):
        raise InputError("The input's jobs differ in charge or multiplicity. Keep one.")
    doubts = [doubt for job in jobs for doubt in job.doubts]
    doubts += [
        ignored(f"The charge and spin on {job.charge.source}") for job in others if job.charge
    ]
    return replace(own[0], doubts=tuple(doubts))


def _atoms(job: Geometry) -> tuple[object, ...]:
    unit = job.unit and job.unit.value
    return job.symbols, job.coordinates.tolist(), job.ghosts, job.masses, unit


def _state(job: Geometry) -> list[object]:
    return [fact and fact.value for fact in (job.charge, job.multiplicity)]
