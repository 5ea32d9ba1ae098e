"""A system as plain data, and back.

PySCF's own `loads` evaluates what it reads. Here only checked labels and numbers reach PySCF.
"""

import re
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
from pyscf import gto

from ..arrays import pair_count
from ..errors import InputError
from ..system.basis import basis_name
from ..system.checks import check_system
from ..system.hamiltonian import System
from ..system.model import ModelSystem


def system_record(system: System) -> dict[str, Any]:
    """JSON types throughout, except a model's two arrays of integrals."""
    if isinstance(system, ModelSystem):
        return {"kind": "model"} | vars(system) | {"nelectron": int(system.nelectron)}
    return {
        "kind": "molecule",
        "labels": [label for label, _ in system._atom],
        "bohr": system.atom_coords().tolist(),
        "charge": int(system.charge),
        "cartesian": bool(system.cart),
        "basis_name": system.basis if isinstance(system.basis, str) else None,
        "basis": {label: _numbers(shells) for label, shells in system._basis.items()},
        "ecp": {label: _numbers(terms) for label, terms in system._ecp.items()},
    }


def system_from_record(record: dict[str, Any]) -> System:
    system = _model(record) if record["kind"] == "model" else _molecule(record)
    check_system(system)
    return system


def _model(record: dict[str, Any]) -> ModelSystem:
    one, two = (np.asarray(record[name], dtype=float) for name in ("one_electron", "two_electron"))
    if one.shape != (len(one),) * 2 or two.shape != (pair_count(pair_count(len(one))),):
        raise ValueError("the integrals have the wrong shape")
    return ModelSystem(
        str(record["name"]), int(record["nelectron"]), one, two, float(record["constant"])
    )


def _molecule(record: dict[str, Any]) -> gto.Mole:
    mol = gto.Mole(
        atom=list(zip(map(_label, record["labels"]), _numbers(record["bohr"]), strict=True)),
        unit="bohr",
        charge=int(record["charge"]),
        cart=bool(record["cartesian"]),
        basis={_label(label): _numbers(list(v)) for label, v in record["basis"].items()},
        ecp={_label(label): _numbers(list(v)) for label, v in record["ecp"].items()},
        verbose=0,
    ).build(dump_input=False, parse_arg=False)
    with suppress(InputError):
        mol.basis = basis_name(record["basis_name"])
    return mol


def _label(label: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9@:_-]{0,15}", label):
        raise ValueError("an atom's label is not valid")
    return label


def _numbers(nested: Any) -> Any:
    if isinstance(nested, list | tuple | np.ndarray):
        return [_numbers(item) for item in nested]
    if not isinstance(nested, Real):
        raise ValueError("the basis holds something other than numbers")
    return nested.item() if isinstance(nested, np.generic) else nested
