"""Open shells, from the derivatives to the files."""

import numpy as np
import pytest
from pyscf import fci, gto, scf
from pyscf.tools import fcidump, molden

from rdmft_core import (
    InputError,
    Settings,
    bond_scan,
    compare_methods,
    load,
    molecule,
    observables,
    solve,
    sweep,
)
from rdmft_core.analysis.taylor import random_direction, taylor_orders
from rdmft_core.coordinates.cances_pernal import CancesPernal
from rdmft_core.coordinates.chart import ChartPoint
from rdmft_core.coordinates.ebi import in_paper_coordinates
from rdmft_core.density.constraints import OccupationConstraints
from rdmft_core.extend import add_functional
from rdmft_core.functionals.separable import SeparableFunctional
from rdmft_core.optimize.family import family_of
from rdmft_core.registry import FUNCTIONALS, HESSIANS, Choice
from rdmft_core.reports import export
from rdmft_core.storage.run_file import to_bytes
from rdmft_core.system.identity import fingerprint
from rdmft_core.system.molecule import read_system

from support import (
    DATA,
    PAIR_FUNCTIONALS,
    PAIR_REFERENCE,
    assert_valid,
    hamiltonian,
    independent_gap,
    pair_case,
    pair_energy,
    random_expansion,
    solved,
)

OPEN = [choice.name for choice in FUNCTIONALS if {"separable", "pairs"} & {*choice.provides}]


@pytest.mark.parametrize("functional", OPEN)
@pytest.mark.parametrize("name", ["H", "OH", "CH2"])
def test_taylor_orders(name, functional):
    expansion = random_expansion(
        1, name=name, basis="cc-pvdz" if name == "H" else "6-31g", functional=functional
    )
    free = family_of(Settings(functional=functional)).test.coordinates(expansion)
    assert taylor_orders(free, random_direction(free, 1)).passed
    points = [in_paper_coordinates(free)]
    if functional in ("muller", "power", "hf"):
        points.append(ChartPoint(expansion, CancesPernal(expansion)))
    for point in points:
        direction = random_direction(point, 1)
        assert taylor_orders(point, direction, point.hessian() @ direction).passed
        assert point.product(direction) == pytest.approx(point.hessian() @ direction, abs=1e-9)
        cheap = point.cheap_hessian() @ direction
        assert point.cheap_product(direction) == pytest.approx(cheap, abs=1e-10)


@pytest.mark.parametrize("name", ["H", "Li", "C", "N", "OH", "CH3", "CH2", "O2"])
def test_hartree_fock_is_pyscfs_stable_uhf(name):
    result = solved(name, functional="hf")
    theirs = scf.uhf.UHF(result.system).run(conv_tol=1e-12, verbose=0)
    while name != "H" and not (found := theirs.stability(return_status=True))[2]:
        theirs = theirs.newton().run(found[0], theirs.mo_occ)
    assert result.converged and result.energy == pytest.approx(theirs.e_tot, abs=1e-8)


@pytest.mark.parametrize("name", ["H", "Li", "O", "OH", "O2"])
def test_muller_is_proven_by_independent_integrals(name):
    result = solved(name, gradient_tol=1e-9)
    energy, gap = independent_gap(result)
    assert result.converged and result.iterations <= 25
    assert energy == pytest.approx(result.energy, abs=1e-9) and -1e-9 < gap < 1e-5
    assert result.error_bound == pytest.approx(gap, abs=1e-7)
    assert result.spin_occupations.sum(axis=1) == pytest.approx(result.system.nelec, abs=1e-10)
    assert_valid(result)


def test_two_blocks_give_the_closed_shell_and_muller_prefers_it(scratch_names):
    def by_spin(h, settings):
        return SeparableFunctional(
            h, [lambda n: n**0.5], True, OccupationConstraints.by_spin(h.size, h.electrons)
        )

    FUNCTIONALS.add(Choice("by-spin", "", "", by_spin, ("separable", "one-trace")))
    forced = solve(hamiltonian(), Settings(functional="by-spin", guess="random"))
    assert forced.spin_resolved and forced.energy == pytest.approx(solved().energy, abs=2e-8)
    assert solve(molecule("O2", "6-31g", multiplicity=1)).energy < solved("O2").energy


@pytest.mark.parametrize(
    "mode",
    [
        choice.name
        for choice in HESSIANS
        if "bfgs" not in choice.name[:4] and "general" not in choice.needs
    ],
)
def test_the_papers_modes_reach_the_same_minimum(mode):
    result = solved("OH", "sto-3g", hessian=mode, spectrum="exact")
    assert result.converged and result.history[-1].negative_eigenvalues.total == 0
    assert result.energy == pytest.approx(solved("OH", "sto-3g").energy, abs=2e-8)
    assert all(it.energy - result.energy <= it.error_bound for it in result.history)


def test_ones_own_functional_takes_an_empty_beta_channel(scratch_names):
    add_functional("mine", lambda n: n**0.7)
    triplet = molecule("H2", "6-31g", multiplicity=3)
    mine, power = (solve(triplet, Settings(functional=name)) for name in ("mine", "power"))
    assert mine.converged and mine.energy == pytest.approx(power.energy, abs=2e-8)
    assert not mine.spin_occupations[1].any() and mine.spin_orbitals.shape == (2, 4, 4)


@pytest.mark.parametrize("functional", PAIR_FUNCTIONALS)
@pytest.mark.parametrize("name", ["OH", "CH2"])
@pytest.mark.slow
def test_a_multiplets_energy_matches_a_direct_sum(name, functional):
    result = solved(name, functional=functional)
    constraints = FUNCTIONALS[functional].build(hamiltonian(name), result.settings).constraints
    rdm, pairs = result.rdm(constraints), [list(trace.members) for trace in constraints.traces]
    expected = pair_energy(functional, result.system, rdm.orbitals[0], rdm.occupations / 2, pairs)
    assert result.converged and result.energy == pytest.approx(expected, abs=2e-9)


@pytest.mark.parametrize(
    "entry",
    [e for e in PAIR_REFERENCE["open_shells"] if e["name"] in ("Li", "C", "O", "OH")],
    ids=lambda entry: f"{entry['name']}-{entry['functional']}",
)
@pytest.mark.slow
def test_other_programs_multiplets_are_met(entry):
    result = solve(*pair_case(entry))
    assert result.converged and result.energy < entry["energy"] + 1e-4


def test_the_spin_is_defaulted_doubted_or_refused():
    odd = read_system(DATA / "inputs" / "bad-odd-electrons.xyz")
    assert odd.system.spin == 1 and "doublet" in odd.doubts[0]
    for text in ("O 0 0 0; O 0 0 1.21", "C 0 0 0"):
        assert "ground state is a triplet" in read_system(text).doubts[0]
        assert not read_system(text, multiplicity=1).doubts
    assert not read_system("O2").doubts
    for multiplicity, words in ((2, "Possible: 1, 3"), (0, "from 1 up"), (1.5, "whole number")):
        with pytest.raises(InputError, match=words):
            molecule("H2", multiplicity=multiplicity)
    assert len({fingerprint(molecule("O2", multiplicity=m)) for m in (1, 3, 5)}) == 3


def test_an_fcidumps_spin_is_honoured(tmp_path):
    mol = molecule("OH", "sto-3g")
    fcidump.from_scf(scf.ROHF(mol).run(verbose=0), str(tmp_path / "dump"))
    result = solve(molecule(tmp_path / "dump"))
    assert result.energy == pytest.approx(solved("OH", "sto-3g").energy, abs=2e-8)
    assert load(to_bytes(result)).system.spin == 1


def test_comparisons_and_properties_are_of_that_spin():
    result = solved("CH2", "sto-3g", functional="hf")
    mol, found = result.system, observables(result)
    others = compare_methods(mol)
    assert others["UHF"] == pytest.approx(result.energy, abs=1e-8)
    assert others["FCI"] == pytest.approx(
        fci.FCI(scf.ROHF(mol).run(verbose=0)).kernel()[0], abs=1e-8
    )
    levels = scf.UHF(mol).run(conv_tol=1e-12, verbose=0).mo_energy
    assert found.ionisation_energies[0] == pytest.approx(-levels[0][mol.nelec[0] - 1], abs=1e-4)
    assert found.spin_populations.sum() == pytest.approx(2)
    assert sum(found.components.values()) == pytest.approx(result.energy, abs=1e-9)


@pytest.mark.parametrize("functional", ["muller", "pnof7"])
def test_a_run_comes_back_and_is_repeated_by_its_script(functional, tmp_path):
    result = solved("OH", functional=functional)
    again = load(to_bytes(result))
    assert np.array_equal(again.spin_orbitals, result.spin_orbitals) and again.system.spin == 1
    assert solve(again.system, again.settings, start=again).iterations == 0
    export(result, tmp_path / "run.py")
    exec((tmp_path / "run.py").read_text(), names := {})
    assert names["result"].energy == pytest.approx(result.energy, abs=1e-8)


def test_a_version_3_file_opens():
    result = load(DATA / "run-version-3.h5")
    assert result.system.spin == 1 and result.spin_occupations.sum(axis=1) == pytest.approx([5, 4])
    assert independent_gap(result)[0] == pytest.approx(result.energy, abs=1e-9)


def test_molden_and_cube_files_hold_both_spins(tmp_path):
    result = solved("OH")
    export(result, tmp_path / "run.molden")
    _, _, orbitals, occupations, *_ = molden.load(str(tmp_path / "run.molden"))
    assert np.array(occupations) == pytest.approx(result.spin_occupations, abs=1e-12)
    assert np.array(orbitals) == pytest.approx(result.spin_orbitals, abs=1e-9)
    export(result, tmp_path / "spin.cube", "spin")
    lines = (tmp_path / "spin.cube").read_text().splitlines()
    cell = np.linalg.det([[float(x) for x in line.split()[1:]] for line in lines[3:6]])
    assert cell * sum(map(float, " ".join(lines[8:]).split())) == pytest.approx(1, abs=0.01)


@pytest.mark.slow
def test_scans_sweeps_and_restarts_keep_the_spin():
    mol = gto.M(atom="H 0 0 0; H 0 0 1", basis="6-31g", spin=2, verbose=0)
    scan = bond_scan(mol, [1.0, 5.0], Settings(functional="pnof5"))
    for point in scan.points:
        assert point.results["pnof5"].energy == pytest.approx(point.others["UHF"], abs=1e-7)
    both = {"triplet": mol, "singlet": molecule("H 0 0 0; H 0 0 1", "6-31g", unit="angstrom")}
    energies = sweep(both).to_frame().set_index("molecule")["energy"]
    assert energies["triplet"] == pytest.approx(solve(mol).energy, abs=2e-8)
    carried = solve(both["singlet"], start=solve(mol))
    assert carried.energy == pytest.approx(energies["singlet"], abs=2e-8)
