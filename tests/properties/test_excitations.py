import itertools
import json
from functools import cache

import numpy as np
import pytest
from pyscf import ao2mo, cc, fci, scf, tdscf
from pyscf.data.nist import HARTREE2EV

from rdmft_core import InputError, excitations, hubbard, molecule, solve
from rdmft_core.cli import main
from rdmft_core.driver.tightening import tightened
from rdmft_core.properties import full_ci
from rdmft_core.properties.erpa import ERPA
from rdmft_core.properties.excitations import _sorted_out, check_excitations

from support import at_hartree_fock, solved

H2 = "H 0 0 0; H 0 0 0.7414"
METHODS = ("erpa0", "erpa1", "erpa2")


def level_sums(found):
    """How a degenerate level shares its strength is arbitrary."""
    starts = np.flatnonzero(np.diff(found.energies, prepend=0) > 1e-5)
    return np.add.reduceat(found.oscillator_strengths, starts)[:-1]


@cache
def two_electrons(atoms, basis, charge):
    result = solve(molecule(atoms, basis, charge=charge), functional="pnof5")
    return excitations(result, with_fci=True)


def test_hydrogen_has_the_six_lowest_singlets_of_fci():
    exact = [13.9101, 21.3954, 29.3590, 30.9804, 38.1784, 40.5713]
    found = two_electrons(H2, "cc-pvdz", 0)
    assert HARTREE2EV * found.energies[:6] == pytest.approx(exact, abs=1e-3)
    assert not len(found.unstable) and len(found.spurious) == 1


@pytest.mark.parametrize(
    "system",
    [
        (H2, "cc-pvdz", 0),
        ("He 0 0 0", "cc-pvtz", 0),
        ("He 0 0 0; H 0 0 0.77", "cc-pvdz", 1),
        ("H 0 0 0; H 0 0 0.9; H 0 0.8 0.3", "6-31g", 1),
    ],
)
def test_erpa2_is_exact_for_two_electrons(system):
    found = two_electrons(*system)
    assert found.energies == pytest.approx(found.fci.energies, abs=1e-3 / HARTREE2EV)
    assert level_sums(found) == pytest.approx(level_sums(found.fci), abs=1e-4)
    assert found.oscillator_strengths.max() > 0.1


def test_a_model_has_energies_and_no_strengths():
    found = excitations(solve(hubbard(2, repulsion=4), functional="pnof5"), with_fci=True)
    assert found.energies == pytest.approx(found.fci.energies, abs=1e-6)
    assert found.oscillator_strengths is None and len(found.plot())


@pytest.mark.parametrize("method", METHODS)
def test_hartree_fock_occupations_give_tdhf(method):
    mol = molecule("H2O", "6-31g")
    mean_field, point = at_hartree_fock(mol)
    exact = tdscf.TDHF(mean_field).run(nstates=8, conv_tol=1e-7)
    equations = ERPA(point)
    dipoles = mean_field.mo_coeff.T @ mol.intor("int1e_r") @ mean_field.mo_coeff
    found = _sorted_out(method, equations.roots(method), 5, dipoles[:, *equations.indices])
    assert found.energies == pytest.approx(exact.e[:5], abs=1e-6)
    assert found.oscillator_strengths == pytest.approx(exact.oscillator_strength()[:5], abs=1e-5)


def test_the_matrix_is_the_double_commutator_in_a_product_of_two_geminals():
    result = solved("H 0 0 0; H 0 0 0.9; H 0 1.3 0.2; H 0.4 1.5 1.3", "sto-3g", functional="pnof5")
    point = tightened(result, result.hamiltonian())
    mol, (orbitals,) = result.system, point.rdm.orbitals
    amplitudes = point.rdm.roots * np.where(point.rdm.occupations > 1, 1, -1)
    state = np.zeros((6, 6))
    for i, j in itertools.product(*(trace.members for trace in point.rdm.constraints.traces)):
        place = fci.cistring.str2addr(4, 2, int(2**i + 2**j))
        state[place, place] = amplitudes[i] * amplitudes[j]
    problem = orbitals.T @ scf.hf.get_hcore(mol) @ orbitals, ao2mo.full(mol, orbitals), 4, (2, 2)
    order, unordered = fci.direct_spin1.pspace(*problem, np=36)
    h = unordered[np.ix_(np.argsort(order), np.argsort(order))]
    units = np.eye(36).reshape(36, 6, 6)
    e = np.array([[fci.direct_spin1.trans_rdm1(a, b, 4, (2, 2)) for b in units] for a in units]).T
    e = e.swapaxes(2, 3)  # e[p, q] is E_pq.
    every = np.indices((4, 4)).reshape(2, -1)
    found = ERPA(point).commutator(tuple(every), tuple(every))
    for (row, (r, s)), (column, (p, q)) in itertools.product(enumerate(every.T), repeat=2):
        inner = h @ e[p, q] - e[p, q] @ h
        exact = 0.5 * state.ravel() @ (e[s, r] @ inner - inner @ e[s, r]) @ state.ravel()
        assert found[row, column] == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("functional", ["pnof5", "pnof7", "gnof"])
@pytest.mark.slow
def test_roots_that_move_electrons_between_pairs_are_not_taken_for_excitations(functional):
    result = solved(functional=functional)
    found = excitations(result)
    assert found.energies[0] == pytest.approx(excitations(result, "erpa0").energies[0], rel=0.02)
    assert len(found.spurious) == 5 and "spurious: 5" in found.note


def test_unstable_roots_are_reported():
    """Stretched nitrogen has lower Hartree-Fock solutions, which break its symmetry."""
    mean_field, point = at_hartree_fock(molecule("N 0 0 0; N 0 0 1.5", "sto-3g", unit="angstrom"))
    a, b = (block.reshape(21, 21) for block in tdscf.rhf.get_ab(mean_field))
    squares = np.linalg.eigvals((a - b) @ (a + b)).real
    for method in METHODS:
        found = _sorted_out(method, ERPA(point).roots(method), 3, None)
        assert np.sort(found.unstable**2) == pytest.approx(np.sort(squares[squares < -1e-6]))
        assert len(found.unstable) and "no excitations" in found.note and found.energies[0] > 0


def test_a_fully_broken_bond_is_said_to_lack_states():
    apart = molecule("H 0 0 0; H 0 0 10", "6-31g", unit="angstrom")
    assert "missing" in excitations(solve(apart, functional="pnof5")).note
    assert "missing" not in two_electrons(H2, "cc-pvdz", 0).note


def test_fci_by_iteration_finds_every_singlet(monkeypatch):
    result = solved("LiH", "sto-3g", functional="pnof5")
    whole = excitations(result, with_fci=True).fci
    monkeypatch.setattr(full_ci, "_AT_ONCE", 0)
    iterated = excitations(result, with_fci=True).fci
    assert iterated.energies == pytest.approx(whole.energies, abs=1e-6)
    assert level_sums(iterated) == pytest.approx(level_sums(whole), abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_full_basis_has_none(method):
    found = excitations(solved("He 0 0 0", "sto-3g", functional="pnof5"), method, with_fci=True)
    assert not len(found.energies) and "Singlet" in found._repr_html_()


def test_what_does_not_suit_is_refused():
    paired = solved(functional="pnof5")
    for call, cause in (
        (lambda: excitations(solved()), "pair functional"),
        (lambda: excitations(solved("Li 0 0 0", functional="pnof5")), "closed shell.*doublet"),
        (lambda: excitations(paired, "rpa"), "erpa0, erpa1 or erpa2"),
        (lambda: excitations(paired, roots=0), "1 or more"),
        (lambda: check_excitations(molecule("C6H6"), paired.settings, "erpa2"), "114.*erpa0"),
    ):
        with pytest.raises(InputError, match=cause):
            call()


def test_the_command_line_the_json_and_the_report(tmp_path, capsys):
    (tmp_path / "h2.xyz").write_text("2\n\n" + H2.replace("; ", "\n"))
    run = ["run", f"{tmp_path}/h2.xyz", "--functional", "pnof5", "--quiet", "--excitations"]
    assert main([*run, "-o", f"{tmp_path}/a.html", "-o", f"{tmp_path}/a.json"]) == 0
    report = (tmp_path / "a.html").read_text()
    assert all(
        "13.9101" in text and "FCI (eV)" in text for text in (capsys.readouterr().out, report)
    )
    assert "Oscillator strength" in report
    saved = json.loads((tmp_path / "a.json").read_text())["excitations"]
    assert saved["energies"] == pytest.approx(saved["fci"]["energies"], abs=1e-5)


@cache
def by_eom_ccsd(atoms, basis):
    mean_field = scf.RHF(molecule(atoms, basis, unit="angstrom", multiplicity=1)).run()
    return np.sort(cc.CCSD(mean_field).run().eomee_ccsd_singlet(5)[0])


def after(functional, atoms, basis, *arguments):
    mol = molecule(atoms, basis, unit="angstrom", multiplicity=1)
    return excitations(solve(mol, functional=functional, hops=6), *arguments)


@pytest.mark.parametrize(
    ("functional", "atoms", "basis"),
    [
        ("gnof", "N 0 0 0; N 0 0 1.098", "6-31g"),  # A pair-number root was listed at 0.6 eV.
        ("pnof5", "Be 0 0 0", "cc-pvdz"),  # Its free rotations were.
        ("pnof5", "N 0 0 .12; H 0 .94 -.27; H .814 -.47 -.27; H -.814 -.47 -.27", "6-31g"),
    ],
)
@pytest.mark.slow
def test_the_lowest_roots_are_true_states_and_none_is_lost(functional, atoms, basis):
    found = after(functional, atoms, basis)
    errors = HARTREE2EV * (found.energies[:3] - by_eom_ccsd(atoms, basis)[:3])
    assert abs(errors).max() < 1.5 and not found.doubtful[:3].any() and not found.spurious.any()


@pytest.mark.parametrize("method", METHODS)
def test_a_degenerate_ground_state_keeps_its_roots_and_is_flagged(method):
    with pytest.warns(UserWarning, match="doubtful"):
        found = after("pnof5", "O 0 0 0; O 0 0 1.21", "sto-3g", method)
    assert len(found.energies) == 10 and found.energies[0] > 0.01 and found.doubtful.all()


@pytest.mark.parametrize("length", [3, 4.5, 5.5, 7, 9])
def test_on_a_breaking_bond_a_wrong_root_is_always_flagged(length):
    found = two_electrons(f"units angstrom; H 0 0 0; H 0 0 {length}", "cc-pvdz", 0)
    is_wrong = HARTREE2EV * abs(found.energies - found.fci.energies)[:5] > 1
    assert found.doubtful[:5][is_wrong].all() and found.has_broken_pair == (length > 5)


def test_rows_above_a_missing_state_are_flagged_wherever_they_are_shown():
    chain = molecule("; ".join(f"H 0 0 {1.8 * k}" for k in range(4)), "6-31g", unit="angstrom")
    with pytest.warns(UserWarning, match="double excitations"):
        found = excitations(solve(chain, functional="pnof7"), roots=3, with_fci=True)
    assert found.fci.energies[0] < found.energies[0] / 2 and found.doubtful.all()
    assert found.table()[1][0] == "1 (doubtful)" and found.to_dict()["doubtful"] == [True] * 3
    assert sum("doubtful" in note for note in found.plot().dimension_values("note")) == 3
    assert "doubtful" in repr(found) and "doubtful" in found._repr_html_()


def test_a_models_gaps_are_in_its_own_units():
    found = excitations(solve(hubbard(2, repulsion=4), functional="pnof5"))
    assert "eV" not in str(found.table()) + repr(found)
    assert float(found.table()[1][1]) == pytest.approx(2 + 8**0.5, abs=1e-4)


def test_a_pairs_own_doubles_are_doubtful_beside_a_core():
    result = solve(molecule("C 0 0 0", "6-31g", charge=2), functional="gnof", hops=6)
    with pytest.warns(UserWarning, match="misplaces"):
        found = excitations(result, roots=6, with_fci=True)
    is_wrong = HARTREE2EV * abs(found.energies - found.fci.energies) > 1
    assert is_wrong.any() and found.doubtful[is_wrong].all() and not found.doubtful[:3].any()
