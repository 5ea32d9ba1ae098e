import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from pyscf import ao2mo, mp, scf

from rdmft_core import InputError, Settings, bond_scan, hubbard, load_scan, molecule, nof_mp2, solve
from rdmft_core.cli import main
from rdmft_core.plots import dissociation_plot
from rdmft_core.properties.nof_mp2 import NOFMP2, nof_mp2_at
from rdmft_core.system.hamiltonian import Hamiltonian

from support import at_hartree_fock, random_expansion, solved

WATER = "O 0 0 0.1173; H 0 0.7572 -0.4692; H 0 -0.7572 -0.4692"


def test_water_agrees_with_pynof():
    found = nof_mp2(solve(molecule(WATER, "cc-pvdz"), functional="pnof7s", weak_orbitals=3, hops=1))
    parts = found.reference, found.static, found.dynamic, found.energy
    assert parts == pytest.approx((-76.026252, -0.002183, -0.200446, -76.22888), abs=2e-5)


@pytest.mark.parametrize("frozen", [0, 1])
def test_hartree_fock_occupations_give_mp2(frozen):
    mean_field, point = at_hartree_fock(molecule(WATER, "cc-pvdz"), frozen_pairs=frozen)
    found = nof_mp2_at(point)
    assert found.energy == pytest.approx(mp.MP2(mean_field, frozen).run().e_tot, abs=1e-8)
    assert found.static == pytest.approx(0, abs=1e-12)


def term_by_term(point):
    """The dynamic energy, from PySCF's integrals and one linear system for all amplitudes."""
    mol, rules = point.functional.hamiltonian.system, point.rdm.constraints
    (orbitals,), n = point.rdm.orbitals, point.rdm.occupations / 2
    eri = ao2mo.restore(1, ao2mo.full(mol, orbitals), len(n))
    m = np.where(rules.varies, point.functional.classes(point.rdm)[0], n.round(6))
    f = orbitals.T @ scf.hf.get_hcore(mol) @ orbitals
    f += 2 * np.einsum("t,pqtt->pq", m, eri) - np.einsum("t,pttq->pq", m, eri)
    u, v, pair = 1 - (1 - abs(1 - 2 * n)) ** 2, (1 - 2 * n) ** 2, rules.groups
    held = [i for i in range(len(n)) if m[i] == 0.5 or (m[i] and rules.varies[i])]
    empty = list(np.flatnonzero(m == 0))
    for a, b in itertools.permutations(empty, 2):
        f[a, b] *= u[a] * u[b] if pair[a] == pair[b] else v[a] * v[b]
    bare = eri[np.ix_(held, empty, held, empty)]
    damped = bare.copy()
    for place in np.ndindex(bare.shape):
        i, a, j, b = (kind[at] for kind, at in zip((held, empty) * 2, place, strict=True))
        is_own = i == j and pair[a] == pair[b] == pair[i]
        damped[place] *= u[i] ** 2 * u[a] * u[b] if is_own else v[a] * v[b]
    one = np.kron(np.eye(len(held)), f[np.ix_(empty, empty)])
    one -= np.kron(f[np.ix_(held, held)], np.eye(len(empty)))
    both = np.kron(one, np.eye(len(one))) + np.kron(np.eye(len(one)), one)
    t = np.linalg.solve(both, -damped.ravel()).reshape(bare.shape)
    weights = np.outer(m[held], m[held]) - 0.25 * np.diag(m[held] == 0.5)
    return np.einsum("ij,iajb,iajb", weights, bare, 2 * t - t.transpose(0, 3, 2, 1))


@pytest.mark.parametrize(
    ("name", "settings"),
    [("LiH", {"weak_orbitals": 3}), ("O 0 0 0; H 0 0 1", {"frozen_pairs": 1}), ("N 0 0 0", {})],
)
def test_any_occupations_and_spin_agree_with_the_plain_equations(name, settings):
    point = random_expansion(3, name=name, functional="pnof7s", **settings)
    assert nof_mp2_at(point).dynamic == pytest.approx(term_by_term(point), rel=1e-6)


def test_a_multiplet_with_nothing_to_correlate_has_its_rohf_energy():
    mol = molecule("H 0 0 0; H 0 0 0.9", "sto-3g", multiplicity=3)
    found = nof_mp2(solve(mol, functional="pnof7s"))
    assert found.energy == pytest.approx(scf.ROHF(mol).kernel(), abs=1e-10)


def test_factorised_integrals_and_a_loose_run_give_the_same():
    exact = nof_mp2(solved("LiH", functional="pnof7s"))
    loose = {"integrals": "cholesky", "gradient_tol": 1e-3, "energy_tol": 1e-5}
    other = nof_mp2(solve("LiH", basis="6-31g", functional="pnof7s", **loose))
    assert other.energy == pytest.approx(exact.energy, abs=1e-6)


def test_what_does_not_suit_is_refused():
    with pytest.raises(InputError, match="need a pair functional.*Müller"):
        nof_mp2(solved())
    with pytest.raises(InputError, match="converged minimum"):
        nof_mp2(solved("LiH", functional="pnof7s", max_iterations=1))
    with pytest.raises(InputError, match="need a pair functional"):
        bond_scan("H2", [0.7], mp2=True)
    assert "Do not trust" in NOFMP2(0, 0, 0, largest_amplitude=2).note


def test_the_command_line_the_json_and_the_report(tmp_path, capsys):
    run = ["run", "LiH", "--basis", "6-31g", "--quiet", "--mp2", "--functional"]
    assert main([*run, "pnof7s", "-o", f"{tmp_path}/a.html", "-o", f"{tmp_path}/a.json"]) == 0
    found = nof_mp2(solved("LiH", functional="pnof7s"))
    for text in (capsys.readouterr().out, (tmp_path / "a.html").read_text(), found._repr_html_()):
        assert f"{found.energy:.6f}" in text and "replaces the functional" in text
    saved = json.loads((tmp_path / "a.json").read_text())["nof_mp2"]
    assert saved["energy"] == pytest.approx(found.energy, abs=1e-7)
    assert main([*run, "muller"]) == 2 and "Energy" not in capsys.readouterr().out


def test_a_scan_follows_fci_where_mp2_does_not(tmp_path):
    arguments = molecule("H2", "6-31g"), [0.74, 2.0, 6.0], Settings(functional="pnof7s")
    scan = bond_scan(*arguments, mp2=True, resume=tmp_path / "scan.h5")
    assert all(abs(p.others["NOF-MP2"] - p.others["FCI"]) < 0.015 for p in scan.points)
    assert abs(scan.points[-1].others["MP2"] - scan.points[-1].others["FCI"]) > 0.05
    drawn = set(dissociation_plot(load_scan(tmp_path / "scan.h5")).dimension_values("run"))
    assert drawn == {"PNOF7s", "NOF-MP2", "RHF", "MP2", "FCI"}
    with pytest.raises(InputError, match="other settings"):
        bond_scan(*arguments, resume=tmp_path / "scan.h5")


def test_free_electrons_have_nothing_to_add():
    result = solve(hubbard(4, 0.0, ring=False), functional="pnof7s")
    assert result.converged and nof_mp2(result).energy == pytest.approx(-2 * 5**0.5, abs=1e-6)


@pytest.mark.parametrize("atoms", ["O 0 0 0; O 0 0 1.21", "H 0 0 0; H 0 0 10"])
def test_a_multiplets_energy_does_not_depend_on_how_its_singles_are_mixed(atoms):
    mol = molecule(atoms, "6-31g", unit="angstrom", multiplicity=3)
    result = solve(mol, functional="pnof7s", hops=0)
    singles = np.flatnonzero(abs(result.occupations - 1) < 1e-9)
    orbitals = result.orbitals.copy()
    orbitals[:, singles] @= np.array([[0.8, 0.6], [-0.6, 0.8]])
    energy = nof_mp2(result).energy
    assert nof_mp2(replace(result, orbitals=orbitals)).energy == pytest.approx(energy, abs=1e-7)
    if mol.nelectron == 2:
        assert energy == pytest.approx(2 * scf.UHF(molecule("H", "6-31g")).kernel(), abs=1e-6)


def test_the_pairing_is_named_beside_the_energy(capsys):
    result = solved("Ne 0 0 0", functional="pnof7s", hops=0)  # Five pairs, and four virtuals.
    words = "4 pairs with 1 weak orbital each, 1 frozen"
    assert result.summary()["pairing"] == {"pairs": 4, "weak_orbitals": 1, "frozen_pairs": 1}
    assert words in nof_mp2(result).note and words in result._repr_html_()
    main(["run", "Ne 0 0 0", "--basis", "6-31g", "--functional", "pnof5", "--hops", "0"])
    assert words in capsys.readouterr().out and solved().pairing is None


def test_other_integrals_that_are_passed_in_change_nothing():
    result = solved("LiH", functional="pnof7s")
    loose = Hamiltonian.of(result.system, 1e-2)
    assert nof_mp2(result, loose).energy == pytest.approx(nof_mp2(result).energy, abs=1e-10)


def test_it_is_refused_where_it_would_not_fit(monkeypatch):
    result = solved(functional="pnof7s", hops=0)
    monkeypatch.setattr("rdmft_core.runtime.machine.free_memory", lambda: 1e6)
    with pytest.raises(InputError, match="memory"):
        nof_mp2(result)
