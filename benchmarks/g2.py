"""Small molecules at the geometries of the G2 set (Curtiss and co-workers), as ASE ships them."""

from ase.collections import g2

from rdmft_core import molecule


def molecules(basis: str, open_shell: bool = False, most_functions: int = 1000) -> dict:
    """By name, smallest first. Lone atoms are left out."""
    found = {}
    for name in g2.names:
        atoms = g2[name]
        unpaired = round(atoms.get_initial_magnetic_moments().sum())
        if len(atoms) > 1 and bool(unpaired) == open_shell:
            rows = [f"{atom.symbol} {atom.x} {atom.y} {atom.z}" for atom in atoms]
            text = "\n".join([f"0 {unpaired + 1}", *rows])
            found[name] = molecule(text, basis, unit="angstrom")
    small = {name: mol for name, mol in found.items() if mol.nao <= most_functions}
    return dict(sorted(small.items(), key=lambda item: (item[1].nao, item[0])))
