"""Data and independent checks that several test files share."""

import itertools
import json
import re
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from math import exp, sqrt
from pathlib import Path

import numpy as np
from pyscf import ao2mo, gto, scf
from scipy.linalg import expm

from rdmft_core import Settings, molecule, solve
from rdmft_core.density.rdm import OneRDM
from rdmft_core.system.hamiltonian import Hamiltonian

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
REFERENCE = json.loads((DATA / "reference.json").read_text())["systems"]
PAIR_REFERENCE = json.loads((DATA / "pair-reference.json").read_text())
STRETCHED_REFERENCE = json.loads((DATA / "stretched-reference.json").read_text())["cases"]
PAIR_FUNCTIONALS = ("pnof5", "pnof7", "pnof7s", "gnof", "gnofm")
WATER = REFERENCE["H2O"]["muller"]


@cache
def hamiltonian(name="H2O", basis="6-31g"):
    return Hamiltonian.of(molecule(name, basis=basis))


@cache
def solved(name="H2O", basis="6-31g", **settings):
    return solve(hamiltonian(name, basis), Settings(**settings))


def random_expansion(seed=0, degenerate=False, name="H2O", basis="6-31g", **settings):
    """The energy about a 1-RDM far from any minimum."""
    rng, settings = np.random.default_rng(seed), Settings(**settings)
    functional = settings.choice("functional").build(hamiltonian(name, basis), settings)
    rdm, constraints = functional.mean_field()[1], functional.constraints
    noise, angles = rng.normal(size=constraints.rotations.shape), rdm.angles.copy()
    for trace in constraints.traces:
        drawn = np.sort(rng.uniform(0.25, 1.3, len(trace.members)))[::-1]
        if degenerate:  # Equal, and too close to subtract.
            drawn[2:4] = drawn[1]
            drawn[-1] = drawn[-2] * (1 + 1e-7)
        angles[trace.members] = drawn
    return functional.at(rdm.turned(expm(0.15 * (noise - noise.mT)), constraints.restored(angles)))


def at_hartree_fock(mol, **settings):
    """PySCF's RHF, and a pair functional with its orbitals and occupations."""
    mean_field = scf.RHF(mol).run(conv_tol=1e-13, conv_tol_grad=1e-9, max_cycle=200)
    settings = Settings(functional="pnof5", **settings)
    functional = settings.choice("functional").build(Hamiltonian.of(mol), settings)
    rules = functional.constraints
    return mean_field, functional.at(OneRDM(rules, mean_field.mo_coeff[None], rules.resting))


def molecular_integrals(mol, orbitals):
    """h_ii, J_ij and K_ij by PySCF's own transformation."""
    eri = ao2mo.restore(1, ao2mo.full(mol, orbitals), orbitals.shape[1])
    core = np.diag(orbitals.T @ scf.hf.get_hcore(mol) @ orbitals)
    return core, np.einsum("iijj->ij", eri), np.einsum("ijij->ij", eri)


def power_energy(mol, orbitals, occupations, alpha):
    core, coulomb, exchange = molecular_integrals(mol, orbitals)
    n, f = occupations, (occupations / 2) ** alpha
    return mol.energy_nuc() + n @ core + 0.5 * n @ coulomb @ n - f @ exchange @ f


def pair_energy(name, mol, orbitals, n, pairs):
    """Piris' functionals, one term at a time. An orbital at n = ½ in none of `pairs` is single."""
    h, coulomb, exchange = molecular_integrals(mol, orbitals)
    leader = {p: max(pair, key=n.__getitem__) for pair in pairs for p in pair}
    single = [p not in leader and abs(n[p] - 0.5) < 1e-9 for p in range(len(n))]
    d = [
        n[p] * exp(-((1 - n[leader[p]]) ** 2) / 0.0008) if p in leader else 0 for p in range(len(n))
    ]
    energy = mol.energy_nuc() + 2 * n @ h + (n * np.logical_not(single)) @ coulomb.diagonal()
    for p, q in itertools.permutations(range(len(n)), 2):
        x, weak = n[p] * n[q], sum(leader.get(r, r) != r for r in (p, q))
        sign, singles = -1 if weak == 2 else 1, int(single[p]) + int(single[q])
        if leader.get(p, p) == leader.get(q, q):
            energy -= sign * sqrt(x) * exchange[p, q]
            continue
        static = sqrt(x * (1 - n[p]) * (1 - n[q]))
        dynamic = bool(weak) * (sign * sqrt(d[p] * d[q]) - d[p] * d[q])
        extra = {
            "pnof5": 0,
            "pnof7": static,
            "pnof7s": 4 * static**2,
            "gnof": (1 if weak else singles / 2) * static + dynamic,
            "gnofm": static + dynamic,
        }[name]
        energy += 2 * x * coulomb[p, q] - (0.5 if singles == 2 else x + extra) * exchange[p, q]
    return energy


def pair_case(entry):
    """The molecule and the settings of an entry of PAIR_REFERENCE or STRETCHED_REFERENCE."""
    mol = gto.M(
        atom=entry["atom"],
        basis=entry["basis"],
        unit=entry.get("unit", "angstrom"),
        spin=entry.get("multiplicity", 1) - 1,
        cart=entry.get("cart", False),
        verbose=0,
    )
    names = ("functional", "weak_orbitals", "frozen_pairs")
    return mol, Settings(**{name: entry[name] for name in names if name in entry})


def independent_gap(result):
    """Müller's energy and duality gap for each spin's 1-RDM, from PySCF's own J and K."""
    mol = result.system
    weights, orbitals = result.spin_occupations, result.spin_orbitals
    densities, roots = ((orbitals * weights[:, None] ** p) @ orbitals.mT for p in (1, 0.5))
    field = scf.hf.get_jk(mol, densities.sum(axis=0), with_k=False)[0]
    core, gap = scf.hf.get_hcore(mol), 0.0
    energy = mol.energy_nuc() + np.vdot(densities.sum(axis=0), core + field / 2)
    for n, c, root, count in zip(weights, orbitals, roots, mol.nelec, strict=True):
        if count:
            exchange = scf.hf.get_jk(mol, root, with_j=False)[1]
            energy -= np.vdot(root, exchange) / 2
            slope = c.T @ (core + field) @ c - c.T @ exchange @ c / np.add.outer(n**0.5, n**0.5)
            gap += n @ slope.diagonal() - np.linalg.eigvalsh(slope)[:count].sum()
    return energy, gap


def assert_valid(result):
    """The constraints, at the end and at every iterate."""
    overlap = result.system.intor("int1e_ovlp")
    metric = result.orbitals.T @ overlap @ result.orbitals
    assert abs(metric - np.eye(len(metric))).max() < 1e-9
    for occupations in [result.occupations, *(it.occupations for it in result.history)]:
        assert abs(sum(occupations) - result.system.nelectron) < 1e-10
        assert 0 <= min(occupations) <= max(occupations) <= 2
        assert list(occupations) == sorted(occupations, reverse=True)


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def assert_it_reads_without_a_kernel(notebook):
    """It is small, every plot has left a picture, and every live run its finished curves."""
    from nbconvert import HTMLExporter

    assert len(json.dumps(notebook)) < 1e6
    pictures = 0
    for cell in notebook.cells:
        outputs = [output.get("data", {}) for output in cell.get("outputs", ())]
        captions = [data["text/plain"] for data in outputs if "image/png" in data]
        pictures += len(captions)
        assert len(captions) >= sum(any("widget" in kind for kind in data) for data in outputs)
        if cell.cell_type == "code" and "live(" in cell.source:
            assert ": Converged" in captions[0] and ": Running" not in captions[0], cell.source
        assert not any(data.get("text/plain", "").startswith((":", "Column")) for data in outputs)
    converted = HTMLExporter(sanitize_html=True).from_notebook_node(notebook)[0]
    assert converted.count('src="data:image/png') == pictures >= 3


class InThisProcess(ThreadPoolExecutor):
    slots, calls = 1, 0

    def submit(self, *arguments):
        self.calls += 1
        return super().submit(*arguments)


def rewarding_a_weak_orbital(i, j, jump):
    """An exchange weight whose energy falls until the weak orbital would become strong."""
    is_rewarded = ~i.is_strong & (i.index == 1) & (j.index == 1)
    return (1 + jump * is_rewarded) * np.sqrt(i.p) * np.sqrt(j.p)
