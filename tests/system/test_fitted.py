"""Density fitting, against PySCF's own and against DoNOF.jl."""

import json

import numpy as np
import pytest
from pyscf import df, gto, lib, mp, scf

from rdmft_core import (
    InputError,
    Settings,
    energy_at,
    hubbard,
    load,
    molecule,
    nof_mp2,
    nuclear_gradient,
    relax,
    solve,
)
from rdmft_core.cli import main
from rdmft_core.driver.planning import hamiltonian_for, plan
from rdmft_core.execution.integral_cache import IntegralCache
from rdmft_core.interfaces.pyscf import RDMFT
from rdmft_core.storage.run_file import to_bytes

from support import DATA, hamiltonian, solved

CASES = json.loads((DATA / "fitted-reference.json").read_text())["cases"]
FITTED = Settings(integrals="fitted")
WATER = molecule("H2O", "6-31g")


@pytest.mark.parametrize("auxbasis", [None, "def2-universal-jkfit", "autoaux"])
def test_the_integrals_are_pyscfs(auxbasis):
    ours = hamiltonian_for(WATER, FITTED.replace(auxbasis=auxbasis)).integrals.factors().packed()
    theirs = df.incore.cholesky_eri(WATER, auxmol=df.make_auxmol(WATER, auxbasis))
    assert abs(ours.T @ ours - theirs.T @ theirs).max() < 1e-9


@pytest.mark.parametrize(("name", "kind"), [("H2O", scf.RHF), ("OH", scf.UHF)])
def test_hartree_fock_is_pyscfs(name, kind):
    mol = molecule(name, "cc-pvdz")
    theirs = kind(mol).density_fit().run(conv_tol=1e-12).e_tot
    assert solve(mol, FITTED, functional="hf").energy == pytest.approx(theirs, abs=2e-8)


def test_nof_mp2_takes_the_fit_too():
    result = solve(WATER, FITTED, functional="pnof7s")
    fitted, exact = (nof_mp2(run).energy for run in (result, solved(functional="pnof7s")))
    assert 1e-7 < abs(fitted - exact) < 1e-3
    field = scf.RHF(WATER).density_fit().run(conv_tol=1e-12)
    occupied, virtual = np.hsplit(field.mo_coeff, [5])
    between = result.hamiltonian().integrals.factors_between(occupied, virtual)
    pairs = np.einsum("iak,jbk->iajb", between, between)
    gaps = np.subtract.outer(field.mo_energy[:5], field.mo_energy[5:])
    amplitudes = pairs / lib.direct_sum("ia,jb->iajb", gaps, gaps)
    energy = np.vdot(amplitudes, 2 * pairs - pairs.transpose(0, 3, 2, 1))
    theirs = mp.dfmp2.DFMP2(field).set(with_df=field.with_df).run().e_corr
    assert energy == pytest.approx(theirs, abs=1e-8)


@pytest.mark.slow
def test_neon_meets_donof():
    case = CASES[0]
    values = {"functional": "gnof", "weak_orbitals": 1, "auxbasis": "def2-universal-jkfit"}
    result = solve(molecule(case["atom"], case["basis"]), FITTED, **values)
    assert result.converged and result.energy == pytest.approx(case["energy"], abs=2e-6)


@pytest.mark.parametrize("functional", ["muller", "gu", "gnof"])
def test_every_method_finds_the_same_minimum(functional):
    settings = FITTED.replace(functional=functional)
    methods = [{}, {"hessian": "exact"}, {"hessian": "cheap-bfgs"}, {"procedure": "lbfgs"}]
    runs = [solve("H2", settings, **values) for values in methods]
    assert all(run.converged and run.integrals == "fitted" for run in runs)
    assert np.ptp([run.energy for run in runs]) < 1e-7


@pytest.mark.parametrize("basis", ["6-31g", {"O": "cc-pvdz", "H": "6-31g"}])
def test_a_saved_run_keeps_its_fit(basis):
    mol = gto.M(atom=WATER._atom, unit="bohr", basis=basis, verbose=0)
    result = load(to_bytes(solve(mol, FITTED)))
    assert result.expansion().energy == pytest.approx(result.energy, abs=1e-9)
    assert energy_at(mol, result) == pytest.approx(result.energy, abs=1e-9)


def test_fitted_and_exact_integrals_never_stand_in_for_each_other():
    exact, fitted = solved().energy, solve(WATER, FITTED).energy
    assert abs(exact - fitted) > 1e-5
    assert solve(hamiltonian(), FITTED).energy == pytest.approx(fitted, abs=1e-8)
    assert solve(hamiltonian_for(WATER, FITTED)).energy == pytest.approx(exact, abs=1e-8)
    cache = IntegralCache()
    kinds = [Settings(), FITTED, FITTED.replace(auxbasis="cc-pvdz-ri")]
    assert len({id(cache.hamiltonian(WATER, settings)) for settings in kinds}) == 3
    assert len({repr(settings.problem()) for settings in kinds}) == 3


def test_the_pyscf_method_and_the_command_line(capsys):
    plain = RDMFT(WATER)
    energy = plain.density_fit("weigend").kernel()
    assert plain.integrals == "auto"
    flags = "run H2O --basis 6-31g --integrals fitted --auxbasis weigend --json"
    assert main(flags.split()) == 0
    assert json.loads(capsys.readouterr().out)["energy"] == pytest.approx(energy, abs=1e-8)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: solve(WATER, FITTED, auxbasis="no-such"), "Unknown auxbasis"),
        (lambda: solve(WATER, FITTED, auxbasis="H S\n 1.0 1.0"), "must be a name"),
        (lambda: solve(WATER, auxbasis="weigend"), "goes with"),
        (lambda: solve("LiH", FITTED, auxbasis="cc-pvdz-jkfit"), "no functions for Li"),
        (lambda: nuclear_gradient(solve("H2", FITTED)), "no forces"),
        (lambda: relax(molecule("H2"), FITTED), "no forces"),
    ],
)
def test_what_cannot_be_done_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_a_model_keeps_its_own_integrals():
    with pytest.warns(UserWarning, match="no effect"):
        assert solve(hubbard(2), FITTED).integrals == "in-core"


def test_a_fit_is_planned_with_its_own_few_factors():
    radical = molecule(CASES[11]["atom"], "def2-qzvp", multiplicity=2)
    fitted = plan(radical, FITTED.replace(functional="gnof", auxbasis="def2-universal-jkfit"))
    assert radical.nao == 264 and 2e9 < fitted.memory < 4e9
