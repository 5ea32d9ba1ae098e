"""From a name, a text or a file to a system that can be solved."""

import os
import warnings
from dataclasses import dataclass, replace
from numbers import Integral

from pyscf import gto
from pyscf.data import elements

from ..errors import InputError, quoted
from .basis import basis_name, core_potentials
from .checks import check_electrons, check_system
from .geometry import Geometry, check_positions, doubt_about_unit, unit_named
from .hamiltonian import System
from .model import ModelSystem
from .presets import PRESETS, preset_name
from .readers import read, text_of

Source = str | bytes | os.PathLike[str]
DEFAULT_BASIS = "cc-pvdz"


def molecule(
    source: Source, basis: str | None = None, charge: int | None = None, unit: str | None = None
) -> System:
    """A PySCF `Mole` from a preset's name, geometry text, a file's bytes or a `pathlib.Path`.

    A `str` is never opened as a file. Left out, `basis` is the preset's or cc-pVDZ, and `charge`
    and `unit` are the file's, or 0 and ångström. An FCIDUMP or Hubbard model gives a `ModelSystem`.
    """
    system, doubt = read_system(source, basis, charge, unit)
    if doubt:
        warnings.warn(doubt, stacklevel=2)
    return system


@dataclass(frozen=True, eq=False)
class Parsed:
    """A text and what it holds: the slow part of reading, which no basis or charge changes."""

    text: str
    found: Geometry | ModelSystem
    preset: str | None = None


def parse(source: Source) -> Parsed:
    text = text_of(source)
    name = preset_name(text) if len(text) < 100 else None
    return Parsed(text, read(PRESETS[name].text if name else text), name)


def read_system(
    source: Source | Parsed,
    basis: str | None = None,
    charge: int | None = None,
    unit: str | None = None,
) -> tuple[System, str | None]:
    """As `molecule`, but any doubt about the input is returned, not issued as a warning."""
    if charge is not None and (not isinstance(charge, Integral) or abs(charge) > 1000):
        raise InputError(f"The charge must be a small whole number, not {quoted(charge)}.")
    parsed = source if isinstance(source, Parsed) else parse(source)
    found, name = parsed.found, parsed.preset
    if isinstance(found, ModelSystem):
        found = replace(found, nelectron=found.nelectron - int(charge or 0))
        check_system(found)
        return found, None
    if name:
        found = replace(found, unit=PRESETS[name].unit)
    if basis is None:
        basis = PRESETS[name].basis if name else DEFAULT_BASIS
    return _build(found, basis, charge, unit)


def _build(
    geometry: Geometry, basis: str, charge: int | None, unit: str | None
) -> tuple[gto.Mole, str | None]:
    asked = None if unit is None else unit_named(unit)
    if asked and geometry.unit and asked != geometry.unit:
        raise InputError(f"The geometry is in {geometry.unit}, but the unit is set to {asked}.")
    stated = asked or geometry.unit
    check_positions(geometry, stated or "angstrom")
    if charge is None and geometry.multiplicity != 1:
        raise InputError(
            f"The input has spin multiplicity {geometry.multiplicity}, and only closed shells "
            "(multiplicity 1) are supported."
        )
    charge = int((geometry.charge or 0) if charge is None else charge)
    check_electrons(sum(map(elements.charge, geometry.symbols)) - charge, charge)
    doubt = None if stated else doubt_about_unit(geometry)
    basis = basis_name(basis)
    mol = gto.Mole(
        atom=list(zip(geometry.symbols, geometry.coordinates.tolist(), strict=True)),
        unit=stated or "angstrom",
        basis=basis,
        ecp=core_potentials(basis, geometry.symbols),
        charge=charge,
        spin=None,
        verbose=0,
    )
    try:
        mol.build(dump_input=False, parse_arg=False)
    except (AssertionError, RuntimeError) as error:
        raise InputError(
            f"PySCF cannot build this molecule with charge {charge}: {error}"
        ) from error
    check_system(mol)
    return mol, doubt
