"""Natural orbitals for other programs: Molden and Gaussian cube files."""

import io
import re
import tempfile
from pathlib import Path

import numpy as np
from pyscf import gto
from pyscf.tools import cubegen, molden

from ..errors import InputError, quoted
from ..result import Result
from .cell_averages import mean_density

_CUBE_POINTS = 60


def molden_molecule(result: Result) -> gto.Mole:
    mol = result.molecule
    if mol._bas[:, gto.ANG_OF].max() > 4:
        raise InputError("The Molden format stops at g functions, and this basis has higher ones.")
    return mol


def molden_text(result: Result) -> str:
    mol = molden_molecule(result)
    text = io.StringIO()
    molden.header(mol, text)
    header = _with_true_atoms(mol, text.getvalue())
    text = io.StringIO()
    sets = [("Alpha", result.occupations, result.orbitals)]
    if result.spin_resolved:
        sets = list(zip(("Alpha", "Beta"), *result.spin_resolved, strict=True))
    for spin, held, orbitals in sets:
        count = len(held)
        molden.orbital_coeff(mol, text, orbitals, spin, ["A"] * count, [0.0] * count, held)
    # PySCF rounds them to five decimals.
    occupations = (n for _, held, _ in sets for n in held)
    return header + re.sub(
        r"Occup=.*", lambda _: f"Occup= {next(occupations):.14f}", text.getvalue()
    )


def _with_true_atoms(mol: gto.Mole, header: str) -> str:
    """PySCF writes no element for a ghost. Readers take the third column as the core's charge."""
    symbols = [symbol.rpartition("-")[2] for symbol in mol.elements]
    rows = [
        f"{symbol} {index + 1} {mol.atom_charge(index)} {x:18.14f} {y:18.14f} {z:18.14f}\n"
        for index, (symbol, (x, y, z)) in enumerate(zip(symbols, mol.atom_coords(), strict=True))
    ]
    start, _, rest = header.partition("[Atoms] (AU)\n")
    return "".join([start, "[Atoms] (AU)\n", *rows, rest[rest.index("[GTO]") :]])


def cube_text(result: Result, orbital: int | str | None = None) -> str:
    """The natural orbital with this number, counted from 1; the "spin" density; or the density."""
    mol = result.molecule
    grid = dict.fromkeys(("nx", "ny", "nz"), _CUBE_POINTS) | {"margin": 5}
    if isinstance(orbital, str) and orbital != "spin":
        raise InputError(f"A cube holds an orbital by number, or 'spin', not {quoted(orbital)}.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "values.cube")
        if orbital is None or isinstance(orbital, str):
            cube = cubegen.Cube(mol, **grid)
            cells = cube.get_coords(), cube.box.diagonal() / (_CUBE_POINTS - 1)
            if orbital is None:
                density = mean_density(mol, result.orbitals * np.sqrt(result.occupations), *cells)
            else:
                weighted = result.spin_orbitals * np.sqrt(result.spin_occupations[:, None])
                density = np.subtract(*(mean_density(mol, spin, *cells) for spin in weighted))
            comment = (
                f"{'Spin' if orbital else 'Electron'} density (e/bohr^3), averaged over each cell"
            )
            cube.write(density.reshape((_CUBE_POINTS,) * 3), str(path), comment)
        else:
            cubegen.orbital(mol, str(path), result.orbital(orbital), **grid)
        return path.read_text()
