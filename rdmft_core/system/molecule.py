"""From a name, a text or a file to a system that can be solved."""

import os
from dataclasses import dataclass, replace
from numbers import Integral

from pyscf import gto
from pyscf.data import elements

from ..errors import InputError, quoted, warn
from ..runtime.arguments import checks_arguments
from .basis import basis_name, core_potentials, spelling_for
from .checks import check_electrons, check_system
from .geometry import (
    Geometry,
    Stated,
    check_positions,
    doubt_about_lengths,
    doubt_about_unit,
    unit_named,
)
from .hamiltonian import System
from .model import ModelSystem
from .moving import atomic_masses, set_masses
from .presets import PRESETS, preset_name
from .readers import read, text_of
from .reading import Reading
from .spin import DEFAULT, chosen_multiplicity, doubt_about_default

Source = str | bytes | os.PathLike[str]
DEFAULT_BASIS = "cc-pvdz"
_OPTION = "your choice"
_MAX_DOUBTS = 20  # More would bury the page.


@checks_arguments
def molecule(
    source: Source,
    basis: str | None = None,
    charge: int | None = None,
    unit: str | None = None,
    multiplicity: int | None = None,
) -> System:
    """A PySCF `Mole` from a preset's name, geometry text, a file's bytes or a `pathlib.Path`.

    A `str` is never opened as a file. Left out, `basis` is the preset's or cc-pVDZ, and `charge`
    and `unit` are the file's, or 0 and ångström. `multiplicity`, 2S + 1, is the preset's or the
    file's, or else the lowest. An FCIDUMP or Hubbard model gives a `ModelSystem`.
    """
    reading = read_system(source, basis, charge, unit, multiplicity)
    for doubt in reading.doubts:
        warn(doubt)
    return reading.system


@dataclass(frozen=True, eq=False)
class Parsed:
    """A text and what it holds: the slow part of reading, which no basis or charge changes."""

    text: str
    found: Geometry | ModelSystem
    format: str
    doubts: tuple[str, ...] = ()
    preset: str | None = None


def parse(source: Source) -> Parsed:
    text = text_of(source)
    name = preset_name(text) if len(text) < 100 else None
    if name is None:
        return Parsed(text, *read(text))
    found = read(PRESETS[name].text)[0]
    if isinstance(found, Geometry):
        found = replace(found, unit=Stated(PRESETS[name].unit, "the preset"))
    return Parsed(text, found, "preset", preset=name)


def read_system(
    source: Source | Parsed,
    basis: str | None = None,
    charge: int | None = None,
    unit: str | None = None,
    multiplicity: int | None = None,
) -> Reading:
    """As `molecule`, but with how the input was understood, and any doubts about it."""
    if charge is not None and (not isinstance(charge, Integral) or abs(charge) > 1000):
        raise InputError(f"The charge must be a small whole number, not {quoted(charge)}.")
    parsed = source if isinstance(source, Parsed) else parse(source)
    found = parsed.found
    if isinstance(found, ModelSystem):
        return _model_reading(found, parsed, int(charge or 0), multiplicity)

    facts = _facts(found, charge, unit)
    check_positions(found, facts["unit"].value)
    atoms = found.real_atoms()
    if not atoms.symbols:
        raise InputError("Every atom is a ghost, so there is nothing to calculate.")
    total = facts["charge"].value
    electrons = sum(map(elements.charge, atoms.symbols)) - total
    check_electrons(electrons, total)
    stated = found.multiplicity
    if parsed.preset and not total:  # An ion of it is another system.
        stated = Stated(PRESETS[parsed.preset].multiplicity, "the preset")
    change = total - (found.charge.value if found.charge else 0)
    spin = chosen_multiplicity(multiplicity, stated, electrons, change)
    facts = {"charge": facts["charge"], "multiplicity": spin, "unit": facts["unit"]}
    doubts = [*_shortened(parsed.doubts), doubt_about_lengths(atoms, facts["unit"].value)]
    if facts["unit"].source == DEFAULT:
        doubts.append(doubt_about_unit(atoms))
    if spin.source == DEFAULT:
        doubts.append(doubt_about_default(atoms.symbols, total, spin.value))
    if basis is None:
        basis = PRESETS[parsed.preset].basis if parsed.preset else DEFAULT_BASIS
    basis = spelling_for(basis_name(basis), found.symbols)
    mol = _build(found, basis, total, facts["unit"].value, spin)
    return Reading(mol, parsed.format, facts, tuple(filter(None, doubts)))


def _model_reading(
    found: ModelSystem, parsed: Parsed, charge: int, multiplicity: int | None
) -> Reading:
    count = found.nelectron - charge
    spin = chosen_multiplicity(multiplicity, Stated(found.spin + 1, "the input"), count, charge)
    model = replace(found, nelectron=count, spin=spin.value - 1)
    check_system(model, spin.source)
    electrons = Stated(count, "the input, less the charge" if charge else "the input")
    facts = {"electrons": electrons, "multiplicity": spin}
    return Reading(model, parsed.format, facts, _shortened(parsed.doubts))


def _shortened(doubts: tuple[str, ...]) -> tuple[str, ...]:
    """Each doubt once, and only a count of those beyond the limit."""
    distinct = tuple(dict.fromkeys(doubts))
    if len(distinct) <= _MAX_DOUBTS:
        return distinct
    return (*distinct[:_MAX_DOUBTS], f"{len(distinct) - _MAX_DOUBTS} more warnings are not shown.")


def _facts(geometry: Geometry, charge: int | None, unit: str | None) -> dict[str, Stated]:
    """The charge and the unit, from the options and the input together."""
    chosen = geometry.unit or Stated("angstrom", DEFAULT)
    if unit is not None:
        if geometry.unit and geometry.unit.value != unit_named(unit):
            raise InputError(
                f"The geometry is in {chosen.value}, but the unit is set to {unit_named(unit)}."
            )
        chosen = Stated(unit_named(unit), _OPTION)
    own = geometry.charge or Stated(0, DEFAULT)
    total = own if charge is None else Stated(int(charge), _OPTION)
    return {"charge": total, "unit": chosen}


def _build(geometry: Geometry, basis: str, charge: int, unit: str, spin: Stated) -> gto.Mole:
    labels = [
        f"ghost-{symbol}" if index in geometry.ghosts else symbol
        for index, symbol in enumerate(geometry.symbols)
    ]
    potentials = core_potentials(basis, geometry.symbols)
    mol = gto.Mole(
        atom=list(zip(labels, geometry.coordinates.tolist(), strict=True)),
        unit=unit,
        basis=basis,
        ecp={symbol: name for symbol, name in potentials.items() if symbol in labels},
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
    mol.spin = spin.value - 1
    if geometry.masses:
        usual = enumerate(atomic_masses(mol))
        set_masses(mol, [geometry.masses.get(atom, mass) for atom, mass in usual])
    check_system(mol, spin.source)
    return mol
