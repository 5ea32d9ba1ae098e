"""The lowest minimum on broken bonds, and the rivals that a run reports."""

import threading
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from pyscf import gto, scf
from scipy.stats import ortho_group

from rdmft_core import Minimum, bond_scan, hubbard, load, load_scan, relax, solve
from rdmft_core.analysis.minima import distinct
from rdmft_core.cli import main
from rdmft_core.driver.hartree_fock_states import broken_symmetry_states
from rdmft_core.interfaces.pyscf import RDMFT
from rdmft_core.plots import dissociation_plot, error_plot
from rdmft_core.properties.follow_ups import FollowUpValues
from rdmft_core.reports.run import run_report
from rdmft_core.storage.run_file import to_bytes
from rdmft_core.system.hamiltonian import Hamiltonian

from support import DATA, STRETCHED_REFERENCE, pair_case, pair_energy, solved


def made(atom, spin=0):
    return gto.M(atom=atom, spin=spin, basis="6-31g", verbose=0)


def water(stretch):
    y, z = 0.757 * stretch, 0.586 * stretch
    return made(f"O 0 0 0; H 0 {y} {z}; H 0 {-y} {z}")


def fluoride(length):
    return made(f"F 0 0 0; H 0 0 {length}")


@cache
def stretched_water(**settings):
    return solve(water(2), functional="gnof", **settings)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", STRETCHED_REFERENCE, ids=lambda case: f"{case['name']} {case['functional']}"
)
def test_the_lowest_known_minimum_is_met(case):
    result = solve(*pair_case(case))
    assert result.converged and result.energy < case["energy"] + 2e-3


def test_stretched_water_opens_both_bonds_and_names_its_rivals():
    result, closed = stretched_water(), stretched_water(hops=0)
    lowest = result.minima[0]
    assert result.converged and result.energy < closed.energy - 0.03
    assert (lowest.energy, lowest.open_pairs) == (result.energy, 2) and lowest.times_met > 1
    assert np.array_equal(lowest.occupations, result.occupations)
    energies = [minimum.energy for minimum in result.minima]
    assert energies == sorted(energies)
    rival = result.minima[result.kinds_of_minima.index("all bonds closed")]
    assert rival.energy == pytest.approx(closed.energy, abs=3e-3)
    assert "two bonds open" in result.spread and "all bonds closed, +" in result.spread
    assert not result.search_advice


def test_that_energy_is_the_functionals():
    result = stretched_water()
    constraints = (
        result.settings.choice("functional")
        .build(result.hamiltonian(), result.settings)
        .constraints
    )
    rdm = result.rdm(constraints)
    pairs = [trace.members for trace in constraints.traces]
    expected = pair_energy("gnof", result.system, rdm.orbitals[0], rdm.occupations / 2, pairs)
    assert result.energy == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("mol", "functional"), [(water(2.6), "gnof"), (made("N 0 0 0; N 0 0 3"), "bbc2")]
)
@pytest.mark.slow
def test_turning_and_relisting_a_broken_molecule_changes_nothing(mol, functional):
    positions = mol.atom_coords("angstrom") @ ortho_group.rvs(3, random_state=1) + 0.3
    other = made(list(zip(mol.elements, positions, strict=True))[::-1])
    first, second = (solve(each, functional=functional) for each in (mol, other))
    assert first.energy == pytest.approx(second.energy, abs=1e-6)


@pytest.mark.parametrize("system", [made("N 0 0 0; N 0 0 3"), hubbard(8, 8)], ids=["N2", "Hubbard"])
def test_bbc2_takes_a_lower_broken_symmetry_start(system):
    result = solve(system, functional="bbc2")
    one_start = solve(system, functional="bbc2", guess="graded")
    assert result.converged and result.energy < one_start.energy - 5e-3
    assert [m.energy for m in result.minima] == pytest.approx([result.energy, one_start.energy])
    assert "met only once" in result.search_advice and "raise starts" in result.search_advice
    assert result.history[-1].energy == result.energy


def test_a_second_start_that_is_no_lower_leaves_the_run_as_it_was():
    result, one_start = (
        solve(fluoride(2.4), functional="power", guess=g) for g in ("auto", "graded")
    )
    assert (result.iterations, len(result.starts)) == (one_start.iterations, 1)
    assert [minimum.times_met for minimum in result.minima] == [2]


def test_the_broken_symmetry_state_is_that_of_the_free_atoms():
    mol = water(5)
    lowest = broken_symmetry_states(Hamiltonian.of(mol))[0]
    density = [orbitals[:, :5] @ orbitals[:, :5].T for orbitals in lowest.orbitals]
    atoms = [
        scf.UHF(made(symbol, spin)).kernel() for symbol, spin in (("O", 2), ("H", 1), ("H", 1))
    ]
    assert scf.UHF(mol).energy_tot(np.array(density)) == pytest.approx(sum(atoms), abs=1e-4)


def test_a_molecule_at_rest_costs_only_a_few_builds_more(monkeypatch):
    hamiltonian = Hamiltonian.of(water(1))
    assert hamiltonian.size  # Hartree-Fock is solved here.
    kind, calls = type(hamiltonian.integrals), []
    builds = kind.builds
    monkeypatch.setattr(kind, "builds", lambda *given: calls.append(0) or builds(*given))
    assert broken_symmetry_states(hamiltonian) == [] and 0 < len(calls) <= 7


def test_without_a_search_there_is_one_minimum_or_none():
    for result in (solved(), solved(functional="gnof", hops=0)):
        assert [minimum.energy for minimum in result.minima] == [result.energy]
    assert solved(max_iterations=2).minima == ()


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [({"hops": 2}, "raise hops"), ({"max_iterations": 15}, "max_iterations")],
)
def test_a_search_that_was_cut_short_says_what_to_raise(settings, remedy):
    advice = stretched_water(**settings).search_advice
    assert "cut short" in advice and remedy in advice


def test_a_stopped_search_keeps_the_minima_that_it_met():
    cancel = threading.Event()
    result = solve(
        water(2), None, lambda it: it.index == 3 and cancel.set(), cancel=cancel, functional="gnof"
    )
    assert not result.converged and result.minima and "run to its end" in result.search_advice


@pytest.mark.parametrize("seed", range(5))
def test_every_visit_counts_for_exactly_one_minimum(seed):
    rng = np.random.default_rng(seed)
    draws = zip(rng.uniform(0, 1e-3, 30), rng.uniform(1.5, 1.9, 30), strict=True)
    met = [Minimum(energy, np.array([n, 2 - n]), int(n < 1.7)) for energy, n in draws]
    found = distinct(met)
    assert sum(minimum.times_met for minimum in found) == 30
    assert found[0].energy == min(minimum.energy for minimum in met)
    assert all(sum(map(minimum.is_same, found)) == 1 for minimum in found)


def test_a_minimum_on_the_line_between_open_and_closed_is_not_its_own_rival():
    def met(*occupations):
        found = distinct(Minimum(0.0, np.array([n, 2 - n]), int(n < 1.7)) for n in occupations)
        return [minimum.times_met for minimum in found]

    assert met(1.697, 1.717) == [2] and met(1.2, 1.95) == [1, 1]


def test_minima_are_saved_and_older_files_have_none(tmp_path):
    result = stretched_water(hops=2)
    result.save(tmp_path / "run.h5")
    again = load(tmp_path / "run.h5")
    assert again.summary() == result.summary() and again.spread == result.spread
    assert len(again.minima) > 1 and again.search_cut_short
    old = load(DATA / "run-version-4.h5")
    assert old.minima == () and "4 hops" in old.spread and old.history[-1].step_length


@pytest.mark.slow
def test_the_report_and_the_command_list_the_rivals(tmp_path, capsys):
    (tmp_path / "hf.xyz").write_text("2\nunits angstrom\nF 0 0 0\nH 0 0 2\n")
    main(["run", str(tmp_path / "hf.xyz"), "--basis", "6-31g", "--functional", "gnof"])
    for text in (capsys.readouterr().out, run_report(FollowUpValues(stretched_water()))):
        assert "All bonds closed" in text and "Times met" in text


def test_the_plot_sets_the_search_apart_and_shows_each_hop():
    result = stretched_water()
    hops = [it for it in result.history if "hop" in it.kind]
    rows = error_plot(result).dframe()
    assert rows.dropna(subset="shade")[["shade", "x"]].values.tolist() == [[0, hops[-1].index]]
    assert "search" in set(rows["caption"])
    heights = rows["y"][rows["marker"] == "hex"].tolist()
    assert heights == pytest.approx([it.energy - result.energy for it in hops], abs=1e-11)


@pytest.mark.slow
def test_a_scan_has_the_single_points_minima_and_marks_the_kink(tmp_path, monkeypatch):
    monkeypatch.setattr("rdmft_core.geometry.scan.fci_is_affordable", lambda *_: False)
    lengths = [1.2, 1.6, 2.0, 2.4]
    scan = bond_scan(fluoride(0.92), lengths, functional="gnof", hops=8)
    for length, result in zip(lengths, scan.results, strict=True):
        assert result.energy < solve(fluoride(length), functional="gnof", hops=8).energy + 1e-4
    kinds = [result.minima[0].open_pairs for result in scan.results]
    assert kinds[0] == 0 and kinds[-1] == 1
    expected = {lengths[kinds.index(1)]: "one bond open"}
    scan.save(tmp_path / "scan.h5")
    assert (
        scan.changes_of_kind("gnof")
        == load_scan(tmp_path / "scan.h5").changes_of_kind("gnof")
        == expected
    )
    assert "one bond open" in set(dissociation_plot(scan).dframe()["caption"])


def test_a_bond_that_opens_smoothly_is_no_kink():
    scan = bond_scan("H2", [0.7, 1.4, 2.1, 2.8], basis="6-31g", functional="pnof5")
    assert scan.results[-1].minima[0].open_pairs == 1 and not scan.changes_of_kind("pnof5")


@pytest.mark.slow
def test_a_scanner_searches_again_after_a_long_move_only():
    scanner = RDMFT(water(1.5), functional="gnof", hops=8).as_scanner()
    scanner(water(1.5))
    assert scanner(water(2)) == pytest.approx(stretched_water().energy, abs=2e-3)
    scanner(water(2.001))
    assert not any("hop" in it.kind for it in scanner.result.history)


@pytest.mark.slow
def test_a_relaxation_ends_in_the_lowest_minimum_of_its_last_geometry(tmp_path):
    mol = gto.M(atom="F 0 0 0; H 0 0 0.92", basis="cc-pvdz", verbose=0)
    options = {"functional": "gnof", "hops": 8, "resume": tmp_path / "relax.h5"}
    poor = solve(mol, functional="gnof", hops=0)
    found = relax(mol, start=poor, **options)
    drops = [
        a.energy - b.energy for a, b in pairwise(found.steps) if (a.positions == b.positions).all()
    ]
    assert found.converged and drops and min(drops) > 0
    assert found.result.energy < solve(found.molecule, functional="gnof", hops=8).energy + 2e-5
    again = relax(mol, start=poor, **options)
    assert again.converged and len(again.steps) == len(found.steps)


@pytest.mark.slow
def test_going_on_from_an_unfinished_run_or_from_hartree_fock_searches():
    for start in (stretched_water(max_iterations=2), solve(water(2), functional="hf")):
        again = solve(water(2), functional="gnof", hops=6, start=start)
        assert again.energy == pytest.approx(stretched_water().energy, abs=2e-3)


@pytest.mark.slow
def test_two_scanners_of_one_method_each_search():
    method = RDMFT(water(1), functional="gnof", hops=4).run()
    first, second = (method.as_scanner()(water(2)) for _ in range(2))
    assert (
        first == pytest.approx(second, abs=1e-8) and first < stretched_water(hops=0).energy - 0.03
    )


@pytest.mark.slow
def test_a_lower_jump_is_named_but_does_not_displace_a_minimum():
    result = solve(fluoride(2.5), functional="bbc2")
    assert result.converged and result.minima[0].energy == result.energy
    assert min(result.starts)[0] < result.energy - 0.01 and "not in a minimum" in result.spread


def stopped_after(hops, mol, **options):
    cancel = threading.Event()

    def stop(iteration):
        if iteration.index == hops:
            cancel.set()

    return solve(mol, None, stop, cancel=cancel, functional="gnof", **options)


def hops_of(result):
    return sum("hop" in iteration.kind for iteration in result.history)


@pytest.mark.parametrize(("mol", "first"), [(water(2), 25), (made("O 0 0 0; H 0 0 1", 1), 14)])
@pytest.mark.slow
def test_a_search_goes_on_from_its_checkpoint(mol, first):
    whole = solve(mol, functional="gnof")
    part = load(to_bytes(stopped_after(first, mol)))
    second = load(to_bytes(stopped_after(4, mol, start=part)))
    rest = solve(mol, functional="gnof", start=second)
    assert part.search_cut_short and second.search_cut_short and not rest.search_cut_short
    assert rest.converged and rest.energy < whole.energy + 1e-5
    assert hops_of(rest) < hops_of(whole) - 8
    assert {m.open_pairs for m in rest.minima} >= {m.open_pairs for m in part.minima}
    assert sum(m.times_met for m in rest.minima) <= first + 4 + hops_of(rest) - 2


@pytest.mark.slow
def test_a_run_stopped_after_its_search_keeps_the_rivals_when_it_goes_on():
    mol = water(2)
    whole = solve(mol, functional="gnof")
    part = load(to_bytes(stopped_after(hops_of(whole), mol)))
    assert not part.converged and not part.search_cut_short
    second = solve(mol, functional="gnof", start=part, max_iterations=1)
    rest = solve(mol, functional="gnof", start=second)
    assert rest.converged and not second.converged and not hops_of(rest)
    assert len(whole.minima) > 1 and rest.kinds_of_minima == whole.kinds_of_minima
    assert [m.times_met for m in rest.minima] == [m.times_met for m in whole.minima]
    assert len(solve(water(2.05), functional="gnof", start=part).minima) == 1


@pytest.mark.parametrize(
    ("mol", "kind"),
    [
        (made("H 0 0 0; F 0 0 2.75"), "one bond open"),
        (made("F 0 0 0; F 0 0 3.5"), "one bond open"),
        (made("O 0 0 0; H 0 0 3", 1), "one bond open"),
        (water(3), "two bonds open"),
        (made("N 0 0 0; N 0 0 3.3"), "three bonds open"),
        (water(1), "all bonds closed"),
        (made("N 0 0 0; N 0 0 1.1"), "all bonds closed"),
    ],
)
def test_lone_pairs_that_muller_drains_are_no_open_bonds(mol, kind):
    assert solve(mol).kinds_of_minima == [kind]


def test_a_search_for_another_functional_begins_anew():
    part = stopped_after(20, water(1))
    other = solve(water(1), functional="pnof5", start=part)
    assert hops_of(other) >= 24 and all(m.energy >= other.energy for m in other.minima)
