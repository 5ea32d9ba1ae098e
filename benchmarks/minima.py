"""How low the default search over pairings ends.

python benchmarks/minima.py [reference] [random] [stretched] [curves]

`reference` is against other programs' energies, `random` against 12 random starts, `stretched`
against the lowest minima known on broken bonds, and `curves` against curves followed both ways.
"""

import sys
from itertools import pairwise

import g2
import numpy as np
from pyscf import gto

from rdmft_core import Settings, solve
from rdmft_core.system.hamiltonian import Hamiltonian

from measuring import header, pool, row
from support import PAIR_FUNCTIONALS, PAIR_REFERENCE, STRETCHED_REFERENCE, pair_case

MET = 1e-4  # Eh.
FUNCTIONALS = ("gnof", "pnof7", "gnof", "pnof5")  # In turn.
NEAR, FAR = 3e-4, 2e-3  # Eh.
STRETCHES = (1, 1.4, 1.8, 2.2, 2.6, 3)  # Times every bond's length.
TWISTS = (0, 30, 55, 70, 80, 90)  # Degrees.
AT_REST = {  # The atoms in Å, and the unpaired electrons.
    "H2O": ("O 0 0 0; H 0 .757 .586; H 0 -.757 .586", 0),
    "NH3": ("N 0 0 .12; H 0 .94 -.27; H .81 -.47 -.27; H -.81 -.47 -.27", 0),
    "N2": ("N 0 0 0; N 0 0 1.098", 0),
    "CO": ("C 0 0 0; O 0 0 1.128", 0),
    "LiF": ("Li 0 0 0; F 0 0 1.564", 0),
    "HCl": ("Cl 0 0 0; H 0 0 1.275", 0),
    "BH3": ("B 0 0 0; H 0 1.19 0; H 1.031 -.595 0; H -1.031 -.595 0", 0),
    "HOF": ("O 0 0 0; H .966 0 0; F -.18 1.43 0", 0),
    "OH": ("O 0 0 0; H 0 0 .97", 1),
    "NO": ("N 0 0 0; O 0 0 1.151", 1),
    "CH2": ("C 0 0 0; H 0 .99 .42; H 0 -.99 .42", 2),
}


def reference() -> None:
    entries = PAIR_REFERENCE["closed_shells"] + PAIR_REFERENCE["open_shells"]
    header("System", "Functional", "Ours less theirs (mEh)")
    met = builds = 0
    results = pool().map(solve, *zip(*map(pair_case, entries), strict=True))
    for entry, result in zip(entries, results, strict=True):
        met += result.converged and result.energy < entry["energy"] + MET
        row(entry["name"], entry["functional"], f"{1e3 * (result.energy - entry['energy']):.3f}")
        builds += result.history[-1].fock_builds
    print(f"\n{met} of {len(entries)} are met or beaten, with {builds} builds in all.")


def both(mol, functional):
    hamiltonian = Hamiltonian.of(mol)
    restarts = Settings(functional=functional, guess="random", starts=12, seed=100)
    return solve(hamiltonian, Settings(functional=functional)), solve(hamiltonian, restarts)


def random() -> None:
    known = {entry["name"] for entry in PAIR_REFERENCE["closed_shells"]}
    molecules = {name: mol for name, mol in g2.molecules("cc-pvdz").items() if name not in known}
    names, functionals = list(molecules)[:20], FUNCTIONALS * 5
    header(
        "Molecule", "Functional", "Search less random (mEh)", "First hop", "Seconds", "Random (s)"
    )
    met = 0
    found = pool().map(both, [molecules[name] for name in names], functionals)
    for name, functional, (ours, lowest) in zip(names, functionals, found, strict=True):
        met += ours.converged and ours.energy < lowest.energy + MET
        above = (f"{1e3 * (point.energy - lowest.energy):.3f}" for point in (ours, ours.history[1]))
        row(name, functional, *above, *(f"{r.history[-1].seconds:.1f}" for r in (ours, lowest)))
    print(f"\n{met} of {len(names)} are within {MET:g} Eh of the lowest random start, or below it.")


def stretched() -> None:
    cases = STRETCHED_REFERENCE
    header("System", "Functional", "Above the lowest known (mEh)", "Hops", "Seconds")
    above = []
    results = pool().map(solve, *zip(*map(pair_case, cases), strict=True))
    for case, result in zip(cases, results, strict=True):
        above.append(result.energy - case["energy"] if result.converged else np.inf)
        hops = sum("hop" in it.kind for it in result.history)
        seconds = f"{result.history[-1].seconds:.1f}"
        row(case["name"], case["functional"], f"{1e3 * above[-1]:z.3f}", hops, seconds)
    print(f"\n{shares(above)}")


def shares(above) -> str:
    near, far = (sum(height < limit for height in above) for limit in (NEAR, FAR))
    return (
        f"Of {len(above)}, {near} are within {1e3 * NEAR:g} mEh and {far} within {1e3 * FAR:g}. "
        f"The worst is {1e3 * max(above):.2f} mEh high."
    )


def geometries(name):
    if name == "C2H4":
        ends = [0.929 * np.array([np.sin(turn), np.cos(turn)]) for turn in np.radians(TWISTS)]
        half = "C 0 0 .667; H 0 .929 1.232; H 0 -.929 1.232; C 0 0 -.667"
        atoms = [f"{half}; H {x} {y} -1.232; H {-x} {-y} -1.232" for x, y in ends]
        return [gto.M(atom=atom, basis="6-31g", verbose=0) for atom in atoms]
    atom, spin = AT_REST[name]
    mol = gto.M(atom=atom, spin=spin, basis="6-31g", verbose=0)
    positions = mol.atom_coords("angstrom")
    return [mol.set_geom_(factor * positions, inplace=False) for factor in STRETCHES]


def misses(name, functional):
    """How far each single point lies above the lowest curve through its neighbours' minima."""
    hamiltonians = [Hamiltonian.of(mol) for mol in geometries(name)]
    singles = [solve(hamiltonian, functional=functional) for hamiltonian in hamiltonians]
    lowest = list(singles)
    outwards = list(pairwise(range(len(singles))))
    for last, here in outwards + [step[::-1] for step in reversed(outwards)]:
        followed = solve(hamiltonians[here], functional=functional, start=lowest[last])
        lowest[here] = min(lowest[here], followed, key=lambda result: result.energy)
    above = [single.energy - best.energy for single, best in zip(singles, lowest, strict=True)]
    return above, sum(not single.converged for single in singles)


def curves() -> None:
    jobs = [
        (name, functional)
        for functional in (*PAIR_FUNCTIONALS, "bbc2")
        for name in (*AT_REST, "C2H4")
        if functional != "bbc2" or name == "C2H4" or not AT_REST[name][1]  # Closed shells only.
    ]
    header("Molecule", "Functional", "Each point above the curve (mEh)", "Not converged")
    by_functional = {}
    found = pool().map(misses, *zip(*jobs, strict=True))
    for (name, functional), (above, failed) in zip(jobs, found, strict=True):
        by_functional.setdefault(functional, []).extend(above)
        row(name, functional, " ".join(f"{1e3 * height:.2f}" for height in above), failed)
    print()
    for functional, above in by_functional.items():
        print(f"{functional}: {shares(above)}")


if __name__ == "__main__":
    parts = {"reference": reference, "random": random, "stretched": stretched, "curves": curves}
    for part in sys.argv[1:] or parts:
        parts[part]()
