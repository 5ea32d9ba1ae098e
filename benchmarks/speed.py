"""Whole jobs against PySCF's RHF: Fock builds, time, memory and their growth with the basis.

python benchmarks/speed.py [builds] [job] [growth] [factorised] [paper] [pairs] [gu]
                           [anthracene] [naphthalene] [fullerene]

With no argument, all but the last three. Each timing is a new process with a fresh `Mole`, so
nothing is cached. The two programs take turns, and the best of three is kept.
"""

import itertools
import json
import os
import resource
import subprocess
import sys
import time
import timeit
from pathlib import Path

import g2
import numpy as np
from pyscf import scf
from systems import chosen

from rdmft_core import Settings, molecule, solve
from rdmft_core.system.hamiltonian import Hamiltonian
from rdmft_core.system.integrals import cholesky, in_core

from measuring import REFERENCE, header, row

ETHANOL = g2.text("CH3CH2OH")
THREADS = sorted({1, os.cpu_count() or 1})


def alkane(carbons: int) -> str:
    """An all-trans chain with tetrahedral angles."""
    atoms = []
    for index in range(carbons):
        x, side = 1.257 * index, (-1) ** index
        atoms.append(("C", x, 0.444 * side, 0))
        atoms += [("H", x, 1.073 * side, z) for z in (-0.89, 0.89)]
    atoms += [("H", -0.89, -0.185, 0), ("H", x + 0.89, -0.185 * side, 0)]
    return "\n".join("{} {:.4f} {:.4f} {:.4f}".format(*atom) for atom in atoms)


def acene(rings: int) -> str:
    """Regular hexagons in a row: C-C 1.40 Å, C-H 1.09 Å."""
    turns = np.pi / 6 + np.arange(6) * np.pi / 3
    spokes = np.c_[np.cos(turns), np.sin(turns)]
    corners = [
        ([ring * 1.4 * 3**0.5, 0] + 1.4 * spoke, spoke) for ring in range(rings) for spoke in spokes
    ]
    atoms = set()
    for position, spoke in corners:
        atoms.add(("C", *(position.round(5) + 0.0)))
        if sum(np.allclose(position, other) for other, _ in corners) == 1:
            atoms.add(("H", *(position + 1.09 * spoke)))
    return "\n".join("{} {:.5f} {:.5f} 0".format(*atom) for atom in sorted(atoms))


def buckyball() -> str:
    """C60 in 6-31G: an icosahedron with its corners cut, to bonds of 1.40 and 1.45 Å."""
    golden = (1 + 5**0.5) / 2
    signs = itertools.product((1, -1), repeat=2)
    corners = [np.roll([0, a, b * golden], turn) for a, b in signs for turn in range(3)]
    edge = 1.40 + 2 * 1.45
    atoms = [
        edge / 2 * (first + 1.45 / edge * (second - first))
        for first, second in itertools.permutations(corners, 2)
        if np.isclose(np.linalg.norm(first - second), 2)
    ]
    return "\n".join("C {:.5f} {:.5f} {:.5f}".format(*atom) for atom in atoms)


# For each part: a name, the molecule and the settings.
JOBS = {
    "job": [("C6H6", "C6H6", {}), ("C6H14", alkane(6), {})],
    "growth": [(f"C{n}H{2 * n + 2}", alkane(n), {}) for n in range(1, 7)],
    "factorised": [
        ("C6H6", "C6H6", {"integrals": "cholesky", "cholesky_tol": tolerance})
        for tolerance in (1e-6, 1e-7, 1e-8)
    ],
    "paper": [(name, name, {"hessian": "cheap-bfgs"}) for name in ("N2", "C2H6", "C6H6")],
    "pairs": [
        (name, source, {"functional": "gnof"})
        for name, source in (("C2H6", "C2H6"), ("C2H5OH", ETHANOL), ("C6H6", "C6H6"))
    ],
    "gu": [(name, name, {"functional": "gu"}) for name in ("HF", "N2")],
}


def note_seconds(owner, name: str, spent: list[float]) -> None:
    """From now on, each call of this function notes its seconds."""
    function = getattr(owner, name)

    def noting(*arguments):
        start = time.perf_counter()
        value = function(*arguments)
        spent.append(time.perf_counter() - start)
        return value

    setattr(owner, name, noting)


def peak_rate(kind) -> float:
    """Operations a second, in a large matrix product."""
    matrix = np.ones((2000, 2000), kind)
    return 2 * len(matrix) ** 3 / min(timeit.repeat(lambda: matrix @ matrix, number=1, repeat=4))


def products_at_peak(result) -> float:
    """Seconds for an exact gradient each iteration, and for all other builds at their cheapest."""
    size = result.system.nao
    builds = result.history[-1].fock_builds
    exact = min(size**5, 110 * size**4) * result.iterations  # In core, or from 18 N factors.
    if result.settings.functional == "gu":  # One J and one K.
        return (exact + size**4 * builds) / peak_rate(np.float64)
    chunks = Hamiltonian.of(result.system, 1e-5).truncated_factors(1e-4).chunks
    truncated = 6 * size * sum(chunk.size for chunk in chunks) * builds
    return truncated / peak_rate(np.float32) + exact / peak_rate(np.float64)


def child(program: str, source: str, settings: dict) -> dict:
    """One measurement, in a process of its own."""
    scf.RHF(molecule("H2")).run()  # PySCF imports much on first use: neither side pays for that.
    integrals: list[float] = []
    note_seconds(in_core, "_eightfold", integrals)
    note_seconds(cholesky._ShellPairs, "rows", integrals)
    start = time.perf_counter()
    mol = molecule(source, **{k: settings.pop(k, None) for k in ("basis", "multiplicity")})
    if program == "ours":
        result = solve(mol, Settings(**settings))
        found = result.summary()
    else:
        mol.max_memory = 16_000
        method = scf.HF(mol)  # UHF for an open shell.
        if program == "fitted":
            method = method.density_fit(settings.get("auxbasis"))
        found = {"energy": method.kernel()}
    found |= {"wall": time.perf_counter() - start, "peak": peak(), "functions": mol.nao}
    found["floor"] = sum(integrals)
    if program == "ours" and "functional" in settings:
        found["floor"] += products_at_peak(result)
    return found


def peak() -> float:
    """This process's largest memory, in GB. Linux's ru_maxrss would include the parent's."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9


def measure(program: str, source: str, threads: int, **settings) -> dict:
    limits = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(threads))
    command = [sys.executable, __file__, "--child", json.dumps([program, source, settings])]
    return json.loads(subprocess.check_output(command, env=os.environ | limits))


def compare(
    name: str, source: str, threads: int, repeats: int, other: str = "rhf", **settings
) -> dict:
    pairs = [
        [measure(program, source, threads, **settings) for program in ("ours", other)]
        for _ in range(repeats)
    ]
    ours, theirs = (min(runs, key=lambda run: run["wall"]) for runs in zip(*pairs, strict=True))
    assert ours["converged"]
    row(
        name,
        ours["functions"],
        threads,
        ours["integrals"],
        ours["iterations"],
        ours["fock_builds"],
        f"{ours['wall']:.2f}",
        f"{theirs['wall']:.2f}",
        f"{ours['wall'] / theirs['wall']:.2f}",
        f"{ours['wall'] / ours['floor']:.1f}",
        f"{ours['peak']:.2f}",
        f"{theirs['peak']:.2f}",
    )
    return ours


def comparison_header() -> None:
    header(
        "System",
        "Functions",
        "Threads",
        "Integrals",
        "Iterations",
        "Fock builds",
        "Ours (s)",
        "RHF (s)",
        "Ratio",
        "Over the floor",
        "Ours (GB)",
        "RHF (GB)",
    )


def builds() -> None:
    header("System", "Basis", "Iterations", "Fock builds", "Error (Eh)", "Proven bound (Eh)")
    for name, mol in chosen().items():
        hamiltonian = Hamiltonian.of(mol)
        result = solve(hamiltonian)
        tight = solve(hamiltonian, Settings(gradient_tol=1e-8, energy_tol=1e-12))
        assert result.converged and tight.converged
        error = f"{abs(result.energy - tight.energy):.0e}"
        row(
            name,
            mol.basis,
            result.iterations,
            result.history[-1].fock_builds,
            error,
            f"{result.error_bound:.0e}",
        )


def job() -> None:
    comparison_header()
    for name, source, settings in JOBS["job"]:
        compare(name, source, THREADS[-1], 3, **settings)


def growth() -> None:
    comparison_header()
    runs = [compare(name, source, THREADS[-1], 1) for name, source, _ in JOBS["growth"]]
    sizes, seconds = (np.log([run[key] for run in runs[2:]]) for key in ("functions", "wall"))
    print(f"\nFrom propane on, our time grows as N^{np.polyfit(sizes, seconds, 1)[0]:.1f}.")


def factorised() -> None:
    header("Benzene, cholesky_tol", "E − exact (Eh)", "Seconds", "Peak (GB)")
    for name, source, settings in JOBS["factorised"]:
        run = measure("ours", source, THREADS[-1], **settings)
        tolerance, error = settings["cholesky_tol"], run["energy"] - REFERENCE[name]["muller"]
        row(f"{tolerance:g}", f"{error:.1e}", f"{run['wall']:.1f}", f"{run['peak']:.2f}")


def paper() -> None:
    comparison_header()
    for name, source, settings in JOBS["paper"]:
        compare(name, source, THREADS[-1], 3, **settings)


def pairs() -> None:
    comparison_header()
    for name, source, settings in JOBS["pairs"]:
        compare(name, source, THREADS[-1], 1 if name == "C6H6" else 2, **settings)


def gu() -> None:
    comparison_header()
    for name, source, settings in JOBS["gu"]:
        compare(name, source, THREADS[-1], 2, **settings)


def anthracene() -> None:
    comparison_header()
    compare("Anthracene (RHF density-fitted)", acene(3), THREADS[-1], 1, "fitted")


def naphthalene() -> None:
    comparison_header()
    compare("Naphthalene", acene(2), THREADS[-1], 1, functional="gnof")


def fullerene() -> None:
    comparison_header()
    compare("C60 (RHF density-fitted)", buckyball(), THREADS[-1], 1, "fitted", basis="6-31g")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--child"]:
        print(json.dumps(child(*json.loads(sys.argv[2]))))
    else:
        quick = (builds, job, growth, factorised, paper, pairs, gu)
        named = {part.__name__: part for part in (*quick, anthracene, naphthalene, fullerene)}
        for name in sys.argv[1:] or list(named)[: len(quick)]:
            named[name]()
