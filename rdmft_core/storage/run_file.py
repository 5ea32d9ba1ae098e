"""The HDF5 run file. docs/file-formats.md describes it."""

import json
import math
import os
import platform
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from ..analysis.budget import ErrorBudget
from ..analysis.minima import Minimum
from ..analysis.spectrum import NegativeEigenvalues
from ..driver.steering import Changes, Steering
from ..errors import InputError
from ..numerics.arrays import Array
from ..result import BLOCKS, BUDGET_PARTS, Course, Iteration, Result
from ..runtime.arguments import checks_arguments
from ..settings import Settings, as_stored
from ..status import Status
from ..system.identity import basis_label, state_name
from .atomic import write_atomically
from .container import RUN, SCAN, array, opened, packed
from .system_record import system_from_record, system_record

_INTEGRALS = ("one_electron", "two_electron")
_BY_SPIN = ("rdm/spin_occupations", "rdm/spin_orbitals")
_APART = ("negative_eigenvalues", "changed", "budget", "step_length")
_COLUMNS = [field.name for field in fields(Iteration) if field.name not in _APART]
_COLUMNS += [f"negative_{block}" for block in BLOCKS]
_OF_MINIMA = [field.name for field in fields(Minimum)]
_SINCE_VERSION_4 = ["step_length", *(f"budget_{part}" for part in BUDGET_PARTS)]


@dataclass(frozen=True)
class Header:
    """What a list of runs needs, read without the arrays."""

    name: str
    saved: str
    formula: str
    basis: str
    settings: Settings
    status: Status
    energy: float
    iterations: int
    fock_builds: int
    seconds: float
    changes: Changes  # What was steered.
    is_continued: bool  # Whether it began from another run.
    points: int = 0  # Of a scan.
    relaxation: Status | None = None  # How that stands, if this run is its latest geometry.


@cache
def _library_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in ("rdmft-lab", "pyscf", "numpy", "scipy", "fides", "h5py"):
        versions[name] = next((d.version for d in metadata.distributions(name=name)), "unknown")
    return versions


def to_bytes(
    result: Result,
    name: str = "",
    saved: str = "",
    more: Mapping[str, Array] | None = None,
    **about: Any,
) -> bytes:
    """`more` are further datasets and `about` further facts, which `load` passes over."""
    if not result.started:
        raise InputError("This run was stopped before its first point: there is nothing to save.")
    record = system_record(result.system)
    arrays = {f"system/{k}": record.pop(k) for k in _INTEGRALS if k in record}
    arrays["system/record"] = np.frombuffer(json.dumps(record).encode(), dtype=np.uint8)
    arrays |= {"rdm/occupations": result.occupations, "rdm/orbitals": result.orbitals}
    arrays["rdm/slots"] = (
        np.arange(len(result.occupations)) if result.slots is None else result.slots
    )
    if result.spin_resolved:
        arrays |= zip(_BY_SPIN, result.spin_resolved, strict=True)
    rows = [iteration.row() for iteration in result.history]
    for column in rows[0]:
        values = [math.nan if row[column] is None else row[column] for row in rows]
        arrays[f"history/{column}"] = np.array(values, dtype="S16" if column == "kind" else float)
    arrays["history/occupations"] = np.array([it.occupations for it in result.history])
    if result.minima:
        for column in _OF_MINIMA:
            arrays[f"minima/{column}"] = np.array([getattr(met, column) for met in result.minima])
    return packed(RUN, description(result, name, saved) | about, arrays | dict(more or {}))


def description(result: Result, name: str, saved: str) -> dict[str, Any]:
    about = result.summary() | {
        "name": name,
        "saved": saved or datetime.now(UTC).isoformat(timespec="milliseconds"),
        "formula": state_name(result.system),
        "basis": basis_label(result.system),
        "libraries": _library_versions(),
    }
    del about["occupations"]
    about.pop("spin_occupations", None)
    about["minima"] = len(result.minima)
    about["spin_resolved"] = result.spin_resolved is not None
    about["transformations"] = result.transformations
    about["search_stages"] = result.search_stages
    about["solver_revision"] = result.solver_revision
    about["earlier_runs"] = result.earlier_runs and [
        {
            "settings": course.settings.to_dict(),
            "changes": [{"after": after, "values": v} for after, v in course.changes.items()],
            "stopped_after": course.stopped_after,
        }
        for course in result.earlier_runs
    ]
    return about


def _changes(about: Mapping[str, Any]) -> dict[int, dict[str, Any]]:
    listed = about.get("changes", ())
    return Steering({change["after"]: as_stored(change["values"]) for change in listed}).planned


def _earlier_runs(about: Mapping[str, Any]) -> tuple[Course, ...] | None:
    listed = about.get("earlier_runs", ())
    if listed is None:
        return None
    return tuple(
        Course(
            Settings.stored(run["settings"]).frozen(),
            _changes(run),
            None if run["stopped_after"] is None else int(run["stopped_after"]),
        )
        for run in listed
    )


def save(result: Result, path: str | os.PathLike[str], name: str = "", saved: str = "") -> None:
    write_atomically(path, to_bytes(result, name, saved))


def read_header(path: str | os.PathLike[str] | bytes) -> Header:
    """Of a run file or a scan file."""
    with opened(path, RUN, SCAN) as (_, about):
        texts = (str(about[key]) for key in ("name", "saved", "formula", "basis"))
        name, saved, compound, basis = texts
        return Header(
            name,
            saved,
            compound,
            basis,
            Settings.stored(about["settings"]),
            Status(about["status"]),
            float(about["energy"]),
            int(about["iterations"]),
            int(about["fock_builds"]),
            float(about["seconds"]),
            _changes(about),
            _earlier_runs(about) != (),
            len(about.get("points", ())),
            Status(about["relaxation"]) if "relaxation" in about else None,
        )


@checks_arguments
def load(path: str | os.PathLike[str] | bytes) -> Result:
    """Read a file written by `Result.save`, or its contents.

    A run of your own functional opens without its definition. Only the ionisation energies, the
    forces and further iterations need that.
    """
    with opened(path, RUN) as (file, about):
        record = json.loads(array(file, "system/record").tobytes())
        # Every dataset by its name: older HDF5 can crash while it lists a damaged group.
        if record["kind"] == "model":
            record |= {name: array(file, f"system/{name}") for name in _INTEGRALS}
        system = system_from_record(record)
        occupations, orbitals, slots = (
            array(file, f"rdm/{name}") for name in ("occupations", "orbitals", "slots")
        )
        if orbitals.shape != (system.nao, len(occupations)) or len(slots) != len(occupations):
            raise InputError("it is damaged: the orbitals do not fit the system.")
        by_spin = None
        if about.get("spin_resolved"):
            by_spin = array(file, _BY_SPIN[0]), array(file, _BY_SPIN[1])
            if (by_spin[0].shape, by_spin[1].shape) != ((2, len(slots)), (2, *orbitals.shape)):
                raise InputError("it is damaged: the spin orbitals do not fit the system.")
        names = _COLUMNS + _SINCE_VERSION_4 if file.attrs["version"] >= 4 else _COLUMNS
        columns = {name: array(file, f"history/{name}").tolist() for name in names}
        rows = zip(*columns.values(), strict=True)
        history = [_iteration(dict(zip(columns, row, strict=True))) for row in rows]
        for after, values in _changes(about).items():
            history[after + 1] = replace(history[after + 1], changed=tuple(values.items()))
        return Result(
            energy=float(about["energy"]),
            status=Status(about["status"]),
            occupations=occupations,
            orbitals=orbitals,
            history=history,
            system=system,
            settings=Settings.stored(about["settings"]).frozen(),
            error_bound=about["error_bound"],
            integrals=about["integrals"],
            integral_error=about["integral_error"],
            slots=slots,
            spin_resolved=by_spin,
            starts=tuple((end["energy"], end["converged"]) for end in about["starts"]),
            transformations=int(about.get("transformations", 0)),
            solver_revision=int(about.get("solver_revision", 1)),
            minima=_minima(file, len(occupations)) if about.get("minima") else (),
            search_cut_short=bool(about.get("search_cut_short", False)),
            search_stages=max(int(about.get("search_stages", 0)), 0),
            earlier_runs=_earlier_runs(about),
        )


def _minima(file: Any, orbitals: int) -> tuple[Minimum, ...]:
    columns = [array(file, f"minima/{name}") for name in _OF_MINIMA]
    return tuple(
        Minimum(float(energy), occupations.reshape(orbitals), int(open_pairs), int(times_met))
        for energy, occupations, open_pairs, times_met in zip(*columns, strict=True)
    )


def _iteration(row: dict[str, Any]) -> Iteration:
    counts = [row.pop(f"negative_{block}") for block in BLOCKS]
    row |= {name: int(row[name]) for name in ("index", "fock_builds", "macro_iteration")}
    parts = [row.pop(f"budget_{part}", math.nan) for part in BUDGET_PARTS]
    optional = ("prefactor", "error_bound", "step_length")
    row |= {name: None for name in optional if math.isnan(row.get(name, math.nan))}
    row |= {
        "accepted": bool(row["accepted"]),
        "kind": row["kind"].decode(),
        "occupations": tuple(row["occupations"]),
    }
    negative = None if math.isnan(counts[0]) else NegativeEigenvalues(*map(int, counts))
    budget = None if math.isnan(parts[0]) else ErrorBudget(*parts)
    return Iteration(**row, negative_eigenvalues=negative, budget=budget)
