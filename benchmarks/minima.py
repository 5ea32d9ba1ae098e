"""How low the default search over pairings ends.

python benchmarks/minima.py [reference] [random]

`reference` is against other programs' energies, and `random` against 12 random starts.
"""

import sys

import g2
from loky import get_reusable_executor

from rdmft_core import Settings, solve
from rdmft_core.system.hamiltonian import Hamiltonian

from measuring import header, row
from support import PAIR_REFERENCE, pair_case

MET = 1e-4  # Eh.
FUNCTIONALS = ("gnof", "pnof7", "gnof", "pnof5")  # In turn.


def pool():
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    return get_reusable_executor(env=one_thread)


def reference() -> None:
    entries = PAIR_REFERENCE["closed_shells"] + PAIR_REFERENCE["open_shells"]
    header("System", "Functional", "Ours less theirs (mEh)")
    met = 0
    results = pool().map(solve, *zip(*map(pair_case, entries), strict=True))
    for entry, result in zip(entries, results, strict=True):
        met += result.converged and result.energy < entry["energy"] + MET
        row(entry["name"], entry["functional"], f"{1e3 * (result.energy - entry['energy']):.3f}")
    print(f"\n{met} of {len(entries)} are met or beaten.")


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


if __name__ == "__main__":
    parts = {"reference": reference, "random": random}
    for part in sys.argv[1:] or parts:
        parts[part]()
