"""Natural orbitals for other programs: Molden and Gaussian cube files."""

import io
import re
import tempfile
from pathlib import Path

import numpy as np
from pyscf import gto
from pyscf.tools import cubegen, molden

from ..errors import InputError
from ..result import Result
from .cell_averages import mean_density

_CUBE_POINTS = 60


def molden_molecule(result: Result) -> gto.Mole:
    mol = result.molecule
    if mol._bas[:, gto.ANG_OF].max() > 4:
        raise InputError("The Molden format stops at g functions, and this basis has higher ones.")
    return mol


def molden_text(result: Result) -> str:
    mol, text = molden_molecule(result), io.StringIO()
    molden.header(mol, text)
    header, text = _with_true_atoms(mol, text.getvalue()), io.StringIO()
    count = len(result.occupations)
    molden.orbital_coeff(
        mol, text, result.orbitals, symm=["A"] * count, ene=[0.0] * count, occ=result.occupations
    )
    occupations = iter(result.occupations)  # PySCF rounds them to five decimals.
    return header + re.sub(
        r"Occup=.*", lambda _: f"Occup= {next(occupations):.14f}", text.getvalue()
    )


def _with_true_atoms(mol: gto.Mole, header: str) -> str:
    """PySCF writes the valence charge as an ECP atom's number, and no element for a ghost."""
    symbols = [symbol.rpartition("-")[2] for symbol in mol.elements]
    rows = [
        f"{symbol} {index + 1} {gto.charge(mol.elements[index])} {x:18.14f} {y:18.14f} {z:18.14f}\n"
        for index, (symbol, (x, y, z)) in enumerate(zip(symbols, mol.atom_coords(), strict=True))
    ]
    start, _, rest = header.partition("[Atoms] (AU)\n")
    return "".join([start, "[Atoms] (AU)\n", *rows, rest[rest.index("[GTO]") :]])


def cube_text(result: Result, orbital: int | None = None) -> str:
    """The natural orbital with this number, counted from 1, or else the electron density."""
    mol, grid = result.molecule, dict.fromkeys(("nx", "ny", "nz"), _CUBE_POINTS) | {"margin": 5}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "values.cube")
        if orbital is None:
            cube = cubegen.Cube(mol, **grid)
            sides = cube.box.diagonal() / (_CUBE_POINTS - 1)
            weighted = result.orbitals * np.sqrt(result.occupations)
            density = mean_density(mol, weighted, cube.get_coords(), sides)
            comment = "Electron density (e/bohr^3), averaged over each cell"
            cube.write(density.reshape((_CUBE_POINTS,) * 3), str(path), comment)
        else:
            cubegen.orbital(mol, str(path), result.orbital(orbital), **grid)
        return path.read_text()
