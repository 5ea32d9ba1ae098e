"""Every functional, with its default settings: iterations, seconds and how it ended.

python benchmarks/functionals.py [BASIS]
"""

import sys

from rdmft_core import Settings, molecule, solve
from rdmft_core.registry import FUNCTIONALS
from rdmft_core.system.hamiltonian import Hamiltonian

from measuring import header, row

SYSTEMS = ("H2O", "CH4", "HF", "N2")

if __name__ == "__main__":
    basis = sys.argv[1] if sys.argv[1:] else "cc-pvdz"
    hamiltonians = [Hamiltonian.of(molecule(name, basis)) for name in SYSTEMS]
    header("Functional", *SYSTEMS)
    for choice in FUNCTIONALS:
        results = [solve(each, Settings(functional=choice.name)) for each in hamiltonians]
        row(
            choice.name,
            *(f"{r.iterations}, {r.history[-1].seconds:.1f} s, {r.status}" for r in results),
        )
