"""Natural orbitals for other programs: Molden and Gaussian cube files."""

import io
import re
import tempfile
from pathlib import Path

from pyscf import gto
from pyscf.tools import cubegen, molden

from ..errors import InputError
from ..result import Result

_CUBE_POINTS = 60


def molden_molecule(result: Result) -> gto.Mole:
    mol = result.molecule
    if mol._bas[:, gto.ANG_OF].max() > 4:
        raise InputError("The Molden format stops at g functions, and this basis has higher ones.")
    return mol


def molden_text(result: Result) -> str:
    mol, text = molden_molecule(result), io.StringIO()
    molden.header(mol, text)
    count = len(result.occupations)
    molden.orbital_coeff(
        mol, text, result.orbitals, symm=["A"] * count, ene=[0.0] * count, occ=result.occupations
    )
    occupations = iter(result.occupations)  # PySCF rounds them to five decimals.
    return re.sub(r"Occup=.*", lambda _: f"Occup= {next(occupations):.14f}", text.getvalue())


def cube_text(result: Result, orbital: int | None = None) -> str:
    """The natural orbital with this number, counted from 1, or else the electron density."""
    mol, grid = result.molecule, dict.fromkeys(("nx", "ny", "nz"), _CUBE_POINTS) | {"margin": 5}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "values.cube")
        if orbital is None:
            cubegen.density(mol, str(path), result.density_matrix, **grid)
        else:
            cubegen.orbital(mol, str(path), result.orbital(orbital), **grid)
        return path.read_text()
