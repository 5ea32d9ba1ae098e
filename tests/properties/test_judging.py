"""Functionals beside the exact answer: FCI, the energy at a given 1-RDM, the 2-RDM, and fits."""

import math
import threading

import numpy as np
import pandas
import pytest
from pyscf import ao2mo, fci, scf
from scipy.special import xlogy

from rdmft_core import (
    InputError,
    Settings,
    assess,
    bond_scan,
    energy_at,
    fit,
    full_ci,
    hubbard,
    load_scan,
    molecule,
    plots,
    solve,
)
from rdmft_core.cli import main
from rdmft_core.extend import add_functional
from rdmft_core.geometry.scan_file import to_bytes
from rdmft_core.properties.full_ci import packed_integrals
from rdmft_core.registry import FUNCTIONALS
from rdmft_core.system.hamiltonian import Hamiltonian

from support import InThisProcess, solved


def hydrogen(length, basis="cc-pvdz"):
    return molecule(f"H 0 0 0; H 0 0 {length}", basis, unit="angstrom")


def from_two_rdm(state):
    known, orbitals = Hamiltonian.of(state.system), state.orbitals
    integrals = ao2mo.restore(
        1, ao2mo.full(packed_integrals(state.system), orbitals), len(orbitals)
    )
    one_electron = state.occupations @ (orbitals.T @ known.core @ orbitals).diagonal()
    return known.constant + one_electron + np.vdot(integrals, state.two_rdm()) / 2


@pytest.mark.parametrize(
    ("length", "muller", "hartree_fock", "exact"),
    [(0.7414, -1.17096826, -1.08289071, -1.16341393), (2, -1.02936574, -0.77310970, -1.01759411)],
)
def test_the_check_values(length, muller, hartree_fock, exact):
    mol = hydrogen(length)
    state = full_ci(mol)
    assert state.energy == pytest.approx(exact, abs=1e-8)
    for density in (state, state.density):
        assert energy_at(mol, density) == pytest.approx(muller, abs=1e-8)
        assert energy_at(mol, density, functional="hf") == pytest.approx(hartree_fock, abs=1e-8)


@pytest.mark.parametrize("system", ["H", "Li", "LiH", hubbard(4, electrons=3)], ids=str)
def test_fci_is_pyscfs_and_its_two_rdm_gives_its_energy(system):
    state = full_ci(system, basis="6-31g") if isinstance(system, str) else full_ci(system)
    assert from_two_rdm(state) == pytest.approx(state.energy, abs=1e-8)
    assert state.density == pytest.approx((state.orbitals * state.occupations) @ state.orbitals.T)
    if system in ("Li", "LiH"):
        expected = fci.FCI(scf.RHF(state.system).run()).kernel()[0]
        assert state.energy == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("functional", "name"),
    [(c.name, "LiH") for c in FUNCTIONALS]
    + [(f, name) for f in ("muller", "ca", "i-dmft", "gnof") for name in ("Li", "C")],
)
@pytest.mark.slow
def test_the_two_rdm_and_the_density_give_back_the_energy(functional, name):
    result = solved(name, functional=functional)
    p = result.spin_occupations
    entropy = 0.1 * np.sum(xlogy(p, p) + xlogy(1 - p, 1 - p)) * (functional == "i-dmft")
    assert from_two_rdm(result) + entropy == pytest.approx(result.energy, abs=1e-9)
    assert energy_at(result.system, result, result.settings) == pytest.approx(
        result.energy, abs=1e-7
    )


def test_for_two_electrons_pnof5_has_fcis_two_rdm():
    mol = hydrogen(1.2, "6-31g")
    ours, exact = solve(mol, functional="pnof5", gradient_tol=1e-8), full_ci(mol)
    assert ours.two_rdm() == pytest.approx(exact.two_rdm(), abs=1e-6)
    assert energy_at(mol, exact, functional="pnof5") == pytest.approx(exact.energy, abs=1e-8)


@pytest.mark.parametrize("functional", ["muller", "gu", "gnof", "i-dmft"])
def test_a_determinant_has_the_energy_of_hartree_fock(functional):
    method = scf.RHF(molecule("LiH", "6-31g")).run()
    found = energy_at(method.mol, method.make_rdm1(), functional=functional)
    assert found == pytest.approx(method.e_tot, abs=1e-9)


def test_what_does_not_fit_or_is_no_density_is_refused():
    mol = molecule("LiH", "6-31g")
    state = full_ci(mol)
    lopsided = state.density + np.eye(11, k=1)
    overfull = 4 * np.outer(*[state.orbitals[:, 0]] * 2)
    for density, words in (
        (state.density / 2, "holds 2 electrons, and not 4"),
        (lopsided, "not symmetric"),
        (overfull, "between 0 and 2"),
        (np.eye(3), "11 × 11"),
        ("FCI", "11 × 11"),
        (solved("H2"), "another system"),
    ):
        with pytest.raises(InputError, match=words):
            energy_at(mol, density)
    with pytest.raises(InputError, match="fall into pairs"):
        energy_at(mol, state, functional="gnof")
    with pytest.raises(InputError, match="α and β"):
        energy_at("Li", solved("Li").density_matrix, basis="6-31g")
    with pytest.raises(InputError, match="FCI is too large.*determinants"):
        full_ci("C6H6")
    with pytest.raises(InputError, match="2-RDM over 24 orbitals"):
        small = solved("H2O", None)
        type(small)(**vars(small) | {"settings": Settings(max_memory=1e-3)}).two_rdm()


def test_an_energy_that_the_density_does_not_fix_is_flagged():
    with pytest.warns(UserWarning, match="equal occupation"):
        energy_at(hubbard(2), np.eye(2), functional="gu")
    ring = solve(hubbard(6, 4.0, ring=True), functional="pnof7")
    with pytest.warns(UserWarning, match="equal occupation"):
        energy_at(ring.system, ring.density_matrix, functional="pnof7")
    assert energy_at(ring.system, ring) == pytest.approx(ring.energy, abs=1e-9)


def test_a_degenerate_level_and_a_run_that_was_not_made_are_flagged():
    triangle = molecule(f"H 0 0 0; H 1 0 0; H 0.5 {0.75**0.5} 0", "sto-3g", multiplicity=2)
    assert full_ci(triangle).is_degenerate and not full_ci("H2").is_degenerate
    assert "degenerate" in assess(triangle, "muller", executor=InThisProcess()).notes()[0]
    cancel = threading.Event()
    cancel.set()
    assert (
        "not made" in assess(triangle, "muller", executor=InThisProcess(), cancel=cancel).notes()[0]
    )


def test_a_system_that_is_held_out_keeps_a_target_of_its_own():
    near, far = hydrogen(0.7, "sto-3g"), hydrogen(1.2, "sto-3g")
    energies = pandas.Series({"H2": full_ci(near).energy})
    table = fit(near, "power", energies, held_out=far).to_frame()
    assert list(table["target"]) == pytest.approx([full_ci(near).energy, full_ci(far).energy])


@pytest.mark.slow
def test_the_report_card_and_its_resuming(tmp_path, scratch_names):
    add_functional("mine", lambda p: p**0.6)
    systems = {"H2": hydrogen(0.7414), "Li": molecule("Li", "6-31g"), "dimer": hubbard(2, 4.0)}
    functionals = ["muller", "pnof5", "gu", "mine"]
    found = assess(systems, functionals, executor=InThisProcess(), folder=tmp_path)
    table = found.to_frame().set_index(["molecule", "functional"])
    muller, pairs = table.loc["H2", "muller"], table.loc["dimer", "pnof5"]
    assert muller["functional_error"] == pytest.approx(-1.17096826 + 1.16341393, abs=2e-8)
    assert muller["error"] == pytest.approx(muller["functional_error"] + muller["density_error"])
    assert muller["density_error"] < 0 and muller["lowest_pair_occupation"] < -0.01
    assert abs(muller["sum_rule_error"]) < 1e-9 < 0.01 < table.loc["H2", "mine"]["sum_rule_error"]
    assert pairs["double_occupancy"] == pytest.approx(0.0732233, abs=1e-5)
    assert pairs["exact_double_occupancy"] == pytest.approx(0.0732233, abs=1e-7)
    assert abs(pairs["size_consistency_error"]) < 1e-7 and pairs["lowest_pair_occupation"] > -1e-9
    radical = table.loc["Li", "pnof5"]
    assert radical["spin_squared"] == pytest.approx(0.75) and math.isnan(radical["density_error"])
    assert "closed shells" in table.loc["Li", "gu"]["message"]
    assert "cannot be split" in found._repr_html_() and len(found.plot())

    class Idle(InThisProcess):
        def submit(self, call):
            raise AssertionError("Everything is in the folder.")

    again = assess(systems, ["muller", "pnof5"], executor=Idle(), folder=tmp_path).to_frame()
    assert again["error"].tolist() == pytest.approx(
        table["error"][table.index.isin(["muller", "pnof5"], level=1)].tolist(), abs=1e-12
    )


@pytest.mark.slow
def test_the_command_line(capsys):
    flags = ["--basis", "6-31g", "--functional", "muller", "i-dmft", "--parameter", "b=1"]
    assert main(["assess", "H2", *flags, "--workers", "1", "--fresh", "--csv", "-"]) == 0
    assert "density_error" in capsys.readouterr().out
    assert main(["run", "H2", "--judge"]) == 0 and "The density's" in capsys.readouterr().out


def test_a_scan_splits_its_errors_and_keeps_them_in_its_file():
    scan = load_scan(to_bytes(bond_scan(hydrogen(1), [0.7414, 2.0])))
    expected = [-1.17096826 + 1.16341393, -1.02936574 + 1.01759411]
    assert scan.errors()["functional_error"].tolist() == pytest.approx(expected, abs=2e-8)
    assert len(plots.error_split_plot(scan)) == 6


def test_a_fit_recovers_a_known_h_c():
    systems = [molecule(name, "6-31g") for name in ("LiH", "HF")]
    settings = Settings(functional="gnof", hops=0)
    energies = [solve(mol, settings, parameters={"h_c": 0.04}).energy for mol in systems]
    found = fit(systems, settings, energies)
    assert found.converged and found.parameters["h_c"] == pytest.approx(0.04, rel=1e-3)
    assert found.rms < 1e-7 and found.settings.parameters == found.parameters


def test_a_fit_to_fci_reports_what_was_held_out():
    fitted = [hydrogen(length, "6-31g") for length in (0.74, 1.5)]
    found = fit(fitted, "i-dmft", held_out=hydrogen(1.0, "6-31g"))
    table = found.to_frame()
    assert found.converged and found.rms < 1e-7 < found.held_out_rms
    assert table["held_out"].tolist() == [False, False, True] and "held out" in found._repr_html_()
    only = fit(fitted, Settings(functional="i-dmft"), vary=["b"])
    assert only.parameters["b"] == pytest.approx(table["error_before"][:2].mean(), abs=1e-7)
    assert 0.5 < fit(fitted[0], "power").parameters["alpha"] < 0.7


def test_a_fit_that_means_nothing_says_so():
    mol = hydrogen(0.74, "6-31g")
    with pytest.warns(UserWarning, match="stopped short"):
        assert not fit(mol, "power", [0.0]).converged  # Even Hartree-Fock, at α = 1, is lower.
    for arguments, words in (
        (("gnof", [-1.2]), "hardly depend on it"),
        (("muller",), "nothing to fit"),
        (("i-dmft",), "2 systems or more"),
        (("gnof", [-1, -2]), "2 energies"),
        (("gnof", {"LiH": -8}), "No system is called"),
    ):
        with pytest.raises(InputError, match=words):
            fit(mol, *arguments)
