"""Small molecules at the geometries of the G2 set (Curtiss and co-workers), as ASE ships them."""

from ase.collections import g2

from rdmft_core import molecule


def unpaired(name: str) -> int:
    return round(g2[name].get_initial_magnetic_moments().sum())


def text(name: str) -> str:
    rows = [f"{atom.symbol} {atom.x} {atom.y} {atom.z}" for atom in g2[name]]
    return "\n".join([f"0 {unpaired(name) + 1}", *rows])


def molecules(basis: str, open_shell: bool = False, most_functions: int = 1000) -> dict:
    """By name, smallest first. Lone atoms are left out."""
    names = [name for name in g2.names if len(g2[name]) > 1 and bool(unpaired(name)) == open_shell]
    found = {name: molecule(text(name), basis, unit="angstrom") for name in names}
    small = {name: mol for name, mol in found.items() if mol.nao <= most_functions}
    return dict(sorted(small.items(), key=lambda item: (item[1].nao, item[0])))
