"""Basis names: allow-listed, because PySCF would open or evaluate other text."""

import difflib
import os
import re
import warnings
from collections.abc import Iterable
from typing import Any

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
_NOT_FOR_ORBITALS = re.compile(r"fit|ri$|optri|weigend|ahlrichs|demon|etb|sap|gth|ecpds|^dfo")
_POPLE = re.compile(r"(321|631|6311)\+{0,2}g\([23]?df?(,[23]?pd?)?\)")


def _key(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.lower())


def basis_name(name: object) -> str:
    """The name as PySCF should get it, if it is an orbital basis in PySCF's library."""
    key = _key(name) if isinstance(name, str) else ""
    if _NOT_FOR_ORBITALS.search(key) or not (key in gto.basis.ALIAS or _POPLE.fullmatch(key)):
        near = difflib.get_close_matches(str(name)[:40].lower(), COMMON_BASES, 1)
        hint = f"Did you mean '{near[0]}'?" if near else f"Try one of: {', '.join(COMMON_BASES)}."
        raise InputError(f"Unknown basis {quoted(name)}. {hint}")
    text = str(name).strip().lower()
    while os.path.exists(text):  # PySCF would read that file. It ignores the underscore.
        text += "_"
    return text


def core_potentials(basis: str, symbols: Iterable[str]) -> dict[str, str]:
    """The ECPs that go with a basis, by element. Refuses an element it cannot describe."""
    potentials = {}
    for symbol in sorted(set(symbols)):
        try:
            with warnings.catch_warnings(action="ignore"):  # PySCF suggests a package to install.
                shells = gto.basis.load(basis, symbol)
        except (RuntimeError, KeyError, OSError):
            shells = []
        if not shells:
            raise InputError(
                f"The basis '{basis}' has no functions for {symbol}. "
                "Try def2-svp, which covers the elements up to radon."
            )
        if _has_potential(basis, symbol):
            potentials[symbol] = basis
        elif not _reaches_the_core(basis, shells, elements.charge(symbol)):
            raise InputError(
                f"The basis '{basis}' needs an effective core potential (ECP) for {symbol} that "
                "does not come with it. Try def2-svp, or build the Mole yourself with ecp=."
            )
    return potentials


def _has_potential(basis: str, symbol: str) -> bool:
    if not str(gto.basis.ALIAS.get(_key(basis))).endswith(".dat"):
        return False
    try:
        return bool(gto.basis.load_ecp(basis, symbol))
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
