"""Atoms as a reader found them, and the checks that make them a molecule."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyscf.data import elements, nist, radii

from ..errors import InputError, quoted
from ..numerics.arrays import Matrix

MAX_ATOMS = 200
_CLOSEST, _FARTHEST = 0.1, 1e5  # Å
_NOBLE = {"He", "Ne", "Ar", "Kr", "Xe", "Rn"}
_UNITS = {
    "angstrom": (
        "angstrom",
        "angstroms",
        "ang",
        "ang.",
        "angs",
        "a",
        "å",
        "ångström",
        "ångströms",
        "angstroem",
    ),
    "bohr": ("bohr", "bohrs", "b", "au", "a.u.", "a.u", "a0", "atomic"),
}


@dataclass(frozen=True)
class Stated:
    """A unit, charge or multiplicity, and where it came from."""

    value: Any
    source: str


@dataclass(frozen=True, eq=False)
class Geometry:
    """`unit`, `charge` and `multiplicity` are None where the text does not give them."""

    symbols: tuple[str, ...]
    coordinates: Matrix
    ghosts: frozenset[int] = frozenset()  # Atoms with basis functions, but no nucleus or electrons.
    unit: Stated | None = None
    charge: Stated | None = None
    multiplicity: Stated | None = None
    doubts: tuple[str, ...] = ()
    masses: dict[int, float] = field(default_factory=dict)  # Those that are given, by atom.

    def real_atoms(self) -> "Geometry":
        kept = [index for index in range(len(self.symbols)) if index not in self.ghosts]
        return Geometry(tuple(self.symbols[index] for index in kept), self.coordinates[kept])


def is_unit(word: str) -> bool:
    return any(word in names for names in _UNITS.values())


def unit_named(word: object) -> str:
    for unit, names in _UNITS.items():
        if str(word).strip().lower() in names:
            return unit
    raise InputError(f"Unknown unit {quoted(word)}. Use 'angstrom' or 'bohr'.")


def check_atom_count(count: int) -> None:
    if count == 0:
        raise InputError("No atoms were found. Give one atom a line, such as 'H 0.0 0.0 0.74'.")
    if count > MAX_ATOMS:
        raise InputError(f"The geometry has {count} atoms, and the limit is {MAX_ATOMS}.")


def distances(coordinates: Matrix) -> Matrix:
    """Between all atoms, with infinity on the diagonal."""
    result: Matrix = np.linalg.norm(coordinates[:, None] - coordinates, axis=-1)
    np.fill_diagonal(result, np.inf)
    return result


def bond_ratios(symbols: tuple[str, ...], angstroms: Matrix) -> Matrix:
    """Distances over the sums of covalent radii: near 1 for a bond."""
    last = len(radii.COVALENT) - 1
    radius = nist.BOHR * radii.COVALENT[[min(elements.charge(s), last) for s in symbols]]
    return np.asarray(distances(angstroms) / np.add.outer(radius, radius))


def bonds(symbols: tuple[str, ...], angstroms: Matrix) -> list[tuple[int, int]]:
    near = np.triu(bond_ratios(symbols, angstroms) < 1.3, 1)
    return [(int(i), int(j)) for i, j in np.argwhere(near)]


def check_positions(geometry: Geometry, unit: str) -> None:
    check_atom_count(len(geometry.symbols))
    angstroms = geometry.coordinates * (nist.BOHR if unit == "bohr" else 1.0)
    if np.isnan(angstroms).any():
        raise InputError("A coordinate is not a number.")
    if not np.all(abs(angstroms) < _FARTHEST):
        raise InputError(f"A coordinate is too large: the limit is {_FARTHEST:g} Å.")
    apart = distances(angstroms)
    i, j = np.unravel_index(apart.argmin(), apart.shape)
    if apart[i, j] < _CLOSEST:
        raise InputError(
            f"Atoms {i + 1} ({geometry.symbols[i]}) and {j + 1} ({geometry.symbols[j]}) overlap: "
            f"they are {apart[i, j]:.3f} Å apart, too close to be two atoms."
        )


def doubt_about_unit(geometry: Geometry) -> str | None:
    """For a geometry with no stated unit: a warning, if its bonds look like bohr.

    Bonds at about twice their length look the same, so a refusal needs the evidence of the digits.
    """
    # Rare-gas atoms rest at about twice a bond's length, so they tell nothing.
    bonding = [symbol not in _NOBLE for symbol in geometry.symbols]
    if len(bonding) < 2 or not any(bonding):
        return None
    as_bohr = bond_ratios(geometry.symbols, geometry.coordinates * nist.BOHR).min(axis=1)[bonding]
    is_hydrogen = set(geometry.symbols) == {"H"}  # Its bond is 1.2 times the sum of the radii.
    if not np.all((as_bohr > (1.05 if is_hydrogen else 0.75)) & (as_bohr < 1.25)):
        return None
    remedy = "State the unit: add a line 'units bohr' or 'units angstrom', or set the unit option."
    is_polyatomic = len(geometry.symbols) > 2 and sum(bonding) > 1
    if is_polyatomic and not is_hydrogen and _was_converted(geometry.coordinates):
        raise InputError(f"The bond lengths look like bohr, not ångström. {remedy}")
    return f"Read as a stretched molecule in ångström, but the bonds also look like bohr. {remedy}"


def _was_converted(coordinates: Matrix) -> bool:
    """Whether these are ångström values of four decimals, converted to bohr.

    One number in 150 passes by chance, so at least three different ones must.
    """
    sizes = np.unique(abs(coordinates[abs(coordinates) > 1e-3]).round(7))
    angstroms = sizes * nist.BOHR
    return len(sizes) >= 3 and bool(np.all(abs(angstroms - angstroms.round(4)) < 3.3e-7))


def doubt_about_lengths(geometry: Geometry, unit: str) -> str | None:
    """A warning, if the distances are such as no one would mean."""
    if len(geometry.symbols) < 2:
        return None
    angstroms = geometry.coordinates * (nist.BOHR if unit == "bohr" else 1.0)
    ratios = bond_ratios(geometry.symbols, angstroms)
    # Multiple bonds between metals are truly that much shorter than their radii suggest.
    heavy = np.array([elements.charge(symbol) > 20 for symbol in geometry.symbols])
    excess = ratios - np.where(np.outer(heavy, heavy), 0.5, 0.65)
    i, j = np.unravel_index(excess.argmin(), excess.shape)
    if excess[i, j] < 0:
        apart = distances(angstroms)[i, j]
        return (
            f"{geometry.symbols[i]} and {geometry.symbols[j]} are {apart:.2f} Å "
            f"apart, {ratios[i, j]:.0%} of a usual bond. Check the unit ({unit}) and the elements."
        )
    if len(geometry.symbols) > 2 and ratios.min() > 30:
        return (
            f"No two atoms are within {distances(angstroms).min():.0f} Å. Check the unit ({unit})."
        )
    return None
