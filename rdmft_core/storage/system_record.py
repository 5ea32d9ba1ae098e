"""A system as plain data, and back.

PySCF's own `loads` evaluates what it reads. Here only checked labels and numbers reach PySCF.
"""

import re
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
from pyscf import gto

from ..errors import InputError
from ..numerics.arrays import pair_count
from ..system.basis import basis_name, basis_names
from ..system.checks import check_shape
from ..system.hamiltonian import System
from ..system.identity import fingerprint, nuclear_exponents
from ..system.model import ModelSystem
from ..system.moving import atomic_masses, set_masses


def system_record(system: System) -> dict[str, Any]:
    """JSON types throughout, except a model's two arrays of integrals.

    Refuses a Mole that would not come back with the same Hamiltonian.
    """
    if isinstance(system, ModelSystem):
        return (
            {"kind": "model"}
            | vars(system)
            | {k: int(getattr(system, k)) for k in ("nelectron", "spin")}
        )
    with suppress(ValueError, RuntimeError, TypeError):
        record = _described(system)
        if fingerprint(_molecule(record)) == fingerprint(system):
            return record
    raise InputError(
        "This Mole cannot be stored or sent to a worker: it has a core Hamiltonian of its own, or "
        "was changed after it was built, in a way that its atoms, basis, ecp, pseudo, nucmod and "
        "omega do not describe."
    )


def _described(mol: gto.Mole) -> dict[str, Any]:
    return {
        "kind": "molecule",
        "labels": [label for label, _ in mol._atom],
        "bohr": mol.atom_coords().tolist(),
        "charge": int(mol.charge),
        "nelectron": int(mol.nelectron),
        "spin": abs(int(mol.spin)),
        "cartesian": bool(mol.cart),
        "basis_name": basis_names(mol),
        "basis": {label: _numbers(shells) for label, shells in mol._basis.items()},
        "ecp": {label: _numbers(terms) for label, terms in mol._ecp.items()},
        "pseudo": {label: _numbers(terms) for label, terms in mol._pseudo.items()},
        "nuclear_exponents": nuclear_exponents(mol),
        "omega": float(mol.omega),
        "masses": atomic_masses(mol).tolist() if mol.nucprop else [],
    }


def system_from_record(record: dict[str, Any]) -> System:
    """Records of format version 1 and 2 lack some entries, which then take their defaults."""
    system = _model(record) if record["kind"] == "model" else _molecule(record)
    check_shape(system)
    return system


def _model(record: dict[str, Any]) -> ModelSystem:
    one, two = (np.asarray(record[name], dtype=float) for name in ("one_electron", "two_electron"))
    if one.shape != (len(one),) * 2 or two.shape != (pair_count(pair_count(len(one))),):
        raise InputError("its system is damaged: the integrals have the wrong shape.")
    return ModelSystem(
        str(record["name"]),
        int(record["nelectron"]),
        one,
        two,
        float(record["constant"]),
        int(record.get("spin", 0)),
    )


def _molecule(record: dict[str, Any]) -> gto.Mole:
    mol = gto.Mole(
        atom=list(zip(map(_label, record["labels"]), _numbers(record["bohr"]), strict=True)),
        unit="bohr",
        charge=int(record["charge"]),
        cart=bool(record["cartesian"]),
        basis=_by_label(record["basis"]),
        ecp=_by_label(record["ecp"]),
        pseudo=_by_label(record.get("pseudo", {})) or None,
        spin=None,
        verbose=0,
    ).build(dump_input=False, parse_arg=False)
    for atom, exponent in enumerate(_numbers(record.get("nuclear_exponents", []))):
        if exponent:
            mol.set_nuc_mod(atom, exponent)
    set_masses(mol, _numbers(record.get("masses", [])))
    mol.omega = float(record.get("omega", 0.0))
    if (electrons := int(record.get("nelectron", mol.nelectron))) != mol.nelectron:
        mol.nelectron = electrons
    mol.spin = int(record.get("spin", 0))
    with suppress(InputError):
        named = record["basis_name"]
        if isinstance(named, dict):
            mol.basis = {_label(label): basis_name(name) for label, name in named.items()}
        else:
            mol.basis = basis_name(named)
    return mol


def _by_label(table: dict[str, Any]) -> dict[str, Any]:
    return {_label(label): _numbers(list(terms)) for label, terms in table.items()}


def _label(label: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9@:_-]{0,15}", label):
        raise InputError("its system is damaged: an atom's label is not valid.")
    return label


def _numbers(nested: Any) -> Any:
    if isinstance(nested, list | tuple | np.ndarray):
        return [_numbers(item) for item in nested]
    if not isinstance(nested, Real):
        raise InputError("its system is damaged: the basis holds something other than numbers.")
    return nested.item() if isinstance(nested, np.generic) else nested
