"""Basis names: allow-listed, because PySCF would open or evaluate other text."""

import difflib
import os
import re
import warnings
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from pyscf import gto
from pyscf.data import elements

from ..errors import InputError, quoted

COMMON_BASES = {
    "sto-3g": "STO-3G",
    "6-31g": "6-31G",
    "6-31g*": "6-31G*",
    "cc-pvdz": "cc-pVDZ",
    "cc-pvtz": "cc-pVTZ",
    "cc-pvqz": "cc-pVQZ",
    "aug-cc-pvdz": "aug-cc-pVDZ",
    "aug-cc-pvtz": "aug-cc-pVTZ",
    "def2-svp": "def2-SVP",
    "def2-tzvp": "def2-TZVP",
}
_WIDE_BASES = ("def2-svp", "def2-tzvp", "stuttgart-rsc", "crenbl", "ano-rcc")
_NOT_FOR_ORBITALS = re.compile(r"fit|ri$|optri|weigend|ahlrichs|demon|etb|sap|gth|ecpds|^dfo")
_POPLE = re.compile(r"(321|631|6311)\+{0,2}g\([23]?df?(,[23]?pd?)?\)")


def _key(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.lower())


def basis_name(name: object) -> str:
    """The name as PySCF should get it, if it is an orbital basis in PySCF's library."""
    text = (
        re.sub(r"\(([dtq5])\+d\)z", r"\1pdz", name.strip().lower()) if isinstance(name, str) else ""
    )
    key = _key(text)
    if _NOT_FOR_ORBITALS.search(key) or not (key in gto.basis.ALIAS or _POPLE.fullmatch(key)):
        # Brackets mark a variant, which the name nearest to it is not.
        near = [] if "(" in text else difflib.get_close_matches(text[:40], COMMON_BASES, 1, 0.8)
        hint = f"Did you mean '{near[0]}'?" if near else "In Python, give a Mole the basis itself."
        raise InputError(f"Unknown basis {quoted(name)}: PySCF's library does not have it. {hint}")
    return _naming_no_file(text)


def basis_names(mol: gto.Mole) -> str | dict[str, str] | None:
    """The name of its basis, or one for each label. None unless every atom's basis has a name."""
    if isinstance(mol.basis, dict):
        are_names = all(isinstance(text, str) for entry in mol.basis.items() for text in entry)
        return dict(mol.basis) if are_names else None
    return mol.basis if isinstance(mol.basis, str) else None


def auxiliary_basis(name: str, mol: gto.Mole) -> str:
    """The name as PySCF should get it, if its library has that basis for all these atoms."""
    if name == "autoaux":
        return name
    if _key(name) not in gto.basis.ALIAS:
        raise InputError(
            f"Unknown auxbasis {quoted(name)}: PySCF's library does not have it. Try "
            "def2-universal-jkfit, cc-pv5z-ri or autoaux, or leave it unset."
        )
    text = _naming_no_file(name)
    for symbol in sorted({label.rpartition("-")[2] for label in mol.elements}):  # As in GHOST-H.
        if not _shells(text, symbol):
            raise InputError(f"The auxbasis '{name}' has no functions for {symbol}. Try autoaux.")
    return text


def _naming_no_file(text: str) -> str:
    while os.path.exists(text):  # PySCF would read that file. It ignores the underscore.
        text += "_"
    return text


def spelling_for(basis: str, symbols: Iterable[str]) -> str:
    """The name, or its synonym if only that one covers the elements.

    6-31G(d) and 6-31G* are one basis, but PySCF has files for each that list different elements.
    """
    present = set(symbols)
    key = _key(basis)
    starred = key.replace("(d,p)", "**").replace("(d)", "*")
    bracketed = key.replace("**", "(d,p)").replace("*", "(d)")
    if not (starred in gto.basis.ALIAS and _POPLE.fullmatch(bracketed)):
        return basis
    names = [basis, *(basis_name(f"{name[0]}-{name[1:]}") for name in (starred, bracketed))]
    return max(names, key=lambda name: sum(bool(_shells(name, symbol)) for symbol in present))


def core_potentials(basis: str, symbols: Iterable[str]) -> dict[str, str]:
    """The ECPs that go with a basis, by element. Refuses an element it cannot describe."""
    potentials = {}
    for symbol in sorted(set(symbols)):
        if fault := _fault(basis, symbol):
            others = [name for name in _WIDE_BASES if not _fault(name, symbol)]
            raise InputError(f"{fault} Try {others[0]}." if others else fault)
        if _has_potential(basis, symbol):
            potentials[symbol] = basis
    return potentials


def check_basis(mol: gto.Mole) -> None:
    """For any Mole: each nucleus has functions, and an ECP if they do not reach its core."""
    for index in np.flatnonzero(mol.atom_charges()):
        symbol = mol.atom_pure_symbol(index)
        shells = mol._bas[:, gto.ATOM_OF] == index
        if not shells.any():
            raise InputError(
                f"Atom {index + 1} ({symbol}) has no basis functions. Add them to the Mole's basis."
            )
        name = _name_for(mol.basis, mol.atom_symbol(index), symbol)
        if name and (fault := _missing_shells(name, symbol)):
            raise InputError(fault)
        if {mol.atom_symbol(index), symbol} & {*mol._ecp, *mol._pseudo}:
            continue
        s_shells = np.flatnonzero(shells & (mol._bas[:, gto.ANG_OF] == 0))
        tightest = max((mol.bas_exp(shell).max() for shell in s_shells), default=0)
        charge = elements.charge(symbol)
        # Even one Gaussian for the 1s orbital has an exponent of 0.28 Z².
        if (name and _has_potential(name, symbol)) or (charge > 2 and tightest < 0.2 * charge**2):
            raise InputError(
                f"The basis on atom {index + 1} ({symbol}) describes only its valence, but the "
                "Mole has no effective core potential (ECP) for it. Build it with ecp= or pseudo=."
            )


def _name_for(basis: object, *labels: str) -> str | None:
    """The library's name for an atom's basis, if it was given by one."""
    if isinstance(basis, dict):
        basis = next((basis[label] for label in (*labels, "default") if label in basis), None)
    return basis_name(basis) if isinstance(basis, str) and _is_known(basis) else None


def _is_known(name: str) -> bool:
    return _key(name) in gto.basis.ALIAS and not _NOT_FOR_ORBITALS.search(_key(name))


@lru_cache(maxsize=2000)
def _shells(basis: str, symbol: str) -> list[Any]:
    try:
        with warnings.catch_warnings(action="ignore"):  # PySCF suggests a package to install.
            return list(gto.basis.load(basis, symbol))
    except (RuntimeError, KeyError, OSError):
        return []


def _fault(basis: str, symbol: str) -> str | None:
    """Why the basis cannot serve for this element."""
    shells = _shells(basis_name(basis), symbol)
    if not shells:
        return f"The basis '{basis}' has no functions for {symbol}."
    if not (
        _has_potential(basis, symbol) or _reaches_the_core(basis, shells, elements.charge(symbol))
    ):
        return (
            f"The basis '{basis}' needs an effective core potential (ECP) for {symbol} that does "
            "not come with it: for that, build the Mole yourself with ecp=."
        )
    return _missing_shells(basis, symbol)


def _missing_shells(basis: str, symbol: str) -> str | None:
    """A minimally augmented basis must hold its parent, and PySCF's copy of one does not."""
    parent = _key(basis).removeprefix("ma")
    if not (_key(basis).startswith("madef2") and parent in gto.basis.ALIAS):
        return None
    own, due = (
        {shell[0] for shell in _shells(basis_name(name), symbol)} for name in (basis, parent)
    )
    if own and due - own:
        kind = "spdfghi"[min(due - own)]
        return f"PySCF's '{basis}' lacks the {kind} functions that {symbol} should have."
    return None


@lru_cache(maxsize=2000)
def _has_potential(basis: str, symbol: str) -> bool:
    if not str(gto.basis.ALIAS.get(_key(basis))).endswith(".dat"):
        return False
    try:
        return bool(gto.basis.load_ecp(basis_name(basis), symbol))
    except (RuntimeError, KeyError):
        return False


def _reaches_the_core(basis: str, shells: list[Any], charge: int) -> bool:
    """A 1s orbital needs s exponents beyond Z². Some valence bases have one, but say so by name."""
    key = _key(basis)
    if re.search(r"pp|ecp|bfd", key.replace("vpp", "")) or ("def2" in key and charge > 36):
        return False
    exponents = [
        row[0] for shell in shells if shell[0] == 0 for row in shell if isinstance(row, list)
    ]
    return charge <= 2 or max(exponents, default=0) > charge**2
