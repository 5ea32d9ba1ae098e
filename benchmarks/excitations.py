"""ERPA's errors, for every pair functional, beside FCI or else EOM-CCSD.

python benchmarks/excitations.py
"""

import itertools
import warnings
from contextlib import suppress

import numpy as np
from pyscf import cc, fci, gto, mcscf, scf
from pyscf.data.nist import HARTREE2EV

from rdmft_core import InputError, excitations, solve
from rdmft_core.system.hamiltonian import Hamiltonian

from measuring import header, pool, row
from support import PAIR_FUNCTIONALS

METHODS = ("erpa0", "erpa1", "erpa2")
ROOTS = 5
SMALL, LARGE = "6-31g", "cc-pvdz"
# The atoms in Å, the basis, and for FCI the frozen core orbitals. None stands for EOM-CCSD.
SYSTEMS = {
    "He": ("He", "aug-cc-pvdz", 0),
    "Be": ("Be", LARGE, 0),
    "Ne": ("Ne", LARGE, None),
    "Mg": ("Mg", LARGE, 5),
    "H2": ("H; H 1 0.741", LARGE, 0),
    "LiH": ("Li; H 1 1.595", LARGE, 1),
    "Li2": ("Li; Li 1 2.673", SMALL, 2),
    "BH": ("B; H 1 1.232", LARGE, 1),
    "HF": ("F; H 1 0.917", LARGE, None),
    "HCl": ("Cl; H 1 1.275", SMALL, None),
    "LiF": ("F; Li 1 1.564", SMALL, None),
    "N2": ("N; N 1 1.098", SMALL, None),
    "CO": ("C; O 1 1.128", SMALL, None),
    "F2": ("F; F 1 1.412", SMALL, None),
    "BeH2": ("Be 0 0 0; H 0 0 1.33; H 0 0 -1.33", SMALL, 1),
    "H2O": ("O; H 1 0.958; H 1 0.958 2 104.5", LARGE, None),
    "H2S": ("S; H 1 1.336; H 1 1.336 2 92.1", SMALL, None),
    "HCN": ("H 0 0 -1.065; C 0 0 0; N 0 0 1.153", SMALL, None),
    "CH2, singlet": ("C; H 1 1.107; H 1 1.107 2 102.4", SMALL, 1),
    "NH3": ("N 0 0 .12; H 0 .94 -.27; H .814 -.47 -.27; H -.814 -.47 -.27", SMALL, None),
    "CH4": (
        "C 0 0 0; H .63 .63 .63; H -.63 -.63 .63; H -.63 .63 -.63; H .63 -.63 -.63",
        SMALL,
        None,
    ),
    "C2H2": ("C 0 0 .601; C 0 0 -.601; H 0 0 1.663; H 0 0 -1.663", SMALL, None),
    "H2CO": ("C 0 0 0; O 0 0 1.205; H 0 .943 -.588; H 0 -.943 -.588", SMALL, None),
    "C2H4": (
        "C 0 0 .667; C 0 0 -.667; H 0 .93 1.23; H 0 -.93 1.23; H 0 .93 -1.23; H 0 -.93 -1.23",
        SMALL,
        None,
    ),
    # Degenerate ground states.
    "C, singlet": ("C", SMALL, 1),
    "NH, singlet": ("N; H 1 1.036", SMALL, 1),
    "H4, square": ("H 0 0 0; H 0 0 1.1; H 0 1.1 0; H 0 1.1 1.1", SMALL, 0),
    # Stretched bonds.
    "H2, 3 Å": ("H; H 1 3", LARGE, 0),
    "H2, 7 Å": ("H; H 1 7", LARGE, 0),
    "LiH, 3.5 Å": ("Li; H 1 3.5", SMALL, 0),
    "BH, 2.5 Å": ("B; H 1 2.5", SMALL, 1),
    "HF, 1.4 Å": ("F; H 1 1.4", SMALL, 1),
    "HF, 2 Å": ("F; H 1 2", SMALL, 1),
    "H4, chain": ("H 0 0 0; H 0 0 1.8; H 0 0 3.6; H 0 0 5.4", SMALL, 0),
    "BeH2, 2.4 Å": ("Be 0 0 0; H 0 0 2.4; H 0 0 -2.4", SMALL, 1),
}


def made(name):
    atom, basis, _ = SYSTEMS[name]
    return gto.M(atom=atom, basis=basis, verbose=0)


def exact(name, count=ROOTS + 4):
    """The lowest singlet excitations in eV, by PySCF. The ground state's partners are none."""
    mol, frozen = made(name), SYSTEMS[name][2]
    mean_field = scf.RHF(mol).run()
    if frozen is None:
        energies = cc.CCSD(mean_field).run().eomee_ccsd_singlet(count)[0]
    else:
        active = mcscf.CASCI(mean_field, mol.nao - frozen, mol.nelectron - 2 * frozen)
        active.fcisolver = fci.direct_spin0.FCI().set(nroots=count + 5, pspace_size=2000)
        states = active.run()
        spins = [fci.spin_square(state, active.ncas, active.nelecas)[0] for state in states.ci]
        energies = states.e_tot[np.less(spins, 0.1)]
        energies = energies - energies[0]
    return HARTREE2EV * np.sort(energies[energies > 1e-4])


def judged(result, reference):
    """By method: each root's error, and whether it is doubtful.

    Roots are matched to states in order. One that is doubtful may be no state at all, so those
    above it may match a state lower.
    """
    found = {}
    for method in METHODS:
        with warnings.catch_warnings(action="ignore"), suppress(InputError):
            ours = excitations(result, method, ROOTS)
            errors = [
                min(HARTREE2EV * root - reference[k - ours.doubtful[:k].sum() : k + 1], key=abs)
                for k, root in enumerate(ours.energies)
            ]
            found[method] = np.array(errors), ours.doubtful
    return found


def survey(name):
    hamiltonian, reference = Hamiltonian.of(made(name)), exact(name)
    return {f: judged(solve(hamiltonian, functional=f), reference) for f in PAIR_FUNCTIONALS}


def report(by_system) -> None:
    """In eV. A question mark follows the error of a doubtful root."""
    header("System, by ERPA2", *PAIR_FUNCTIONALS)
    for name, found in by_system.items():
        runs = (zip(*each.get("erpa2", ((), ())), strict=True) for each in found.values())
        row(name, *(" ".join(f"{e:+z.1f}{'?' if mark else ''}" for e, mark in run) for run in runs))
    header("Functional", "Method", "Not doubtful", "Mean error", "Mean size", "Largest", "Doubtful")
    for functional, method in itertools.product(PAIR_FUNCTIONALS, METHODS):
        runs = [found[functional][method] for found in by_system.values() if found[functional]]
        errors, doubtful = map(np.concatenate, zip(*runs, strict=True))
        good = errors[~doubtful]
        figures = good.mean(), abs(good).mean(), abs(good).max(), abs(errors[doubtful]).max()
        row(functional, method, f"{len(good)} of {len(errors)}", *(f"{x:.1f}" for x in figures))


if __name__ == "__main__":
    report(dict(zip(SYSTEMS, pool().map(survey, SYSTEMS), strict=True)))
