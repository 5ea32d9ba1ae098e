"""NOF-MP2 and ERPA beside wave-function methods: their errors and their time.

python benchmarks/pair_properties.py [energies] [speed]
"""

import sys

from pyscf import cc, mp, scf

from rdmft_core import molecule, nof_mp2, solve
from rdmft_core.properties.erpa import ERPA
from rdmft_core.properties.full_ci import fci_energy, fci_is_affordable
from rdmft_core.properties.nof_mp2 import nof_mp2_at
from rdmft_core.properties.pair_minimum import pair_minimum
from rdmft_core.runtime import threads
from rdmft_core.system.hamiltonian import Hamiltonian

from measuring import header, row, timed


def diatomic(first: str, second: str, length: float, basis: str = "cc-pvdz"):
    return molecule(f"{first} 0 0 0; {second} 0 0 {length}", basis, unit="angstrom")


def energies() -> None:
    header("System", "Basis", "Beside", "Hartree-Fock", "MP2", "PNOF7s", "NOF-MP2")
    for name, mol in {
        "H2": diatomic("H", "H", 0.7414),
        "H2 at 1.5 Å": diatomic("H", "H", 1.5),
        "H2 at 4 Å": diatomic("H", "H", 4),
        "LiH": diatomic("Li", "H", 1.595),
        "Be": molecule("Be 0 0 0"),
        "H2O": molecule("H2O"),
        "OH": molecule("O 0 0 0; H 0 0 0.97", multiplicity=2),
        "N2": diatomic("N", "N", 1.098),
        "N2 at 2 Å": diatomic("N", "N", 2, "sto-3g"),
    }.items():
        hamiltonian = Hamiltonian.of(mol)
        mean_field = scf.HF(mol).run()
        if is_exact := fci_is_affordable(mol.nao, hamiltonian.electrons):
            exact = fci_energy(hamiltonian, mean_field.mo_coeff)
        else:
            clusters = cc.CCSD(mean_field).run()
            exact = clusters.e_tot + clusters.ccsd_t()
        result = solve(hamiltonian, functional="pnof7s")
        found = (mean_field.e_tot, mp.MP2(mean_field).run().e_tot, result.energy)
        errors = (f"{1e3 * (x - exact):.1f}" for x in (*found, nof_mp2(result).energy))
        row(name, mol.basis, "FCI" if is_exact else "CCSD(T)", *errors)


def speed() -> None:
    """The best of three, from a tightened minimum and from a converged RHF."""
    header("Work", "Seconds", "Beside", "Seconds", "Ratio")

    def compare(name, ours, other, theirs):
        first, second = (min(timed(work)[1] for _ in range(3)) for work in (ours, theirs))
        row(name, f"{first:.2f}", other, f"{second:.2f}", f"{first / second:.1f}")

    benzene, ethane = molecule("C6H6"), molecule("C2H6")
    first, second = (
        pair_minimum(solve(mol, functional="pnof7s", hops=1), None) for mol in (benzene, ethane)
    )
    mean_field = scf.RHF(benzene).run()
    job = threads.job()
    compare("NOF-MP2, benzene", job(lambda: nof_mp2_at(first)), "MP2", mp.MP2(mean_field).kernel)
    erpa0 = job(lambda: ERPA(second).roots("erpa0"))
    compare("ERPA0, ethane", erpa0, "RHF", lambda: scf.RHF(ethane.copy()).kernel())


if __name__ == "__main__":
    named = {part.__name__: part for part in (energies, speed)}
    for chosen in sys.argv[1:] or named:
        named[chosen]()
