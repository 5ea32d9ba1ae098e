import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest
from pyscf import gto, scf
from threadpoolctl import threadpool_info, threadpool_limits

from rdmft_core import InputError, Settings, Status, molecule, solve
from rdmft_core.coordinates.spectral import SpectralPoint
from rdmft_core.system.hamiltonian import Hamiltonian

from support import REFERENCE, WATER, assert_valid, hamiltonian, power_energy, solved

TABLE_1 = {"H2O": 28, "CH4": 19}


def first_within(result, energy, tolerance):
    return next(it.index for it in result.history if it.energy - energy < tolerance)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n == "N2-8Re")) for n in REFERENCE]
)
def test_matrix_free_meets_the_reference_energies(name):
    expected, integrals = REFERENCE[name], Hamiltonian.of(molecule(name))
    assert integrals.system.nao == expected["functions"]
    muller = solve(integrals)
    assert muller.converged and muller.iterations <= 12 and muller.history[-1].fock_builds <= 30
    assert muller.energy == pytest.approx(expected["muller"], abs=1e-8)
    if name in ("C3H8", "C6H6", "N2-4Re"):  # Slow: benchmarks/accuracy.py has them.
        return
    power = solve(integrals, Settings(functional="power"))
    assert power.converged and power.energy < expected["power_0_7"] + 1e-7
    if "rhf" in expected:
        hartree_fock = solve(integrals, Settings(functional="hf"))
        assert hartree_fock.converged
        assert hartree_fock.energy == pytest.approx(expected["rhf"], abs=1e-8)


@pytest.mark.parametrize("name", TABLE_1)
def test_the_papers_modes_meet_its_limits(name):
    energy = REFERENCE[name]["muller"]
    exact, final = (solved(name, None, hessian=mode) for mode in ("exact", "cheap-bfgs"))
    assert first_within(exact, energy, 5e-8) <= 70
    assert first_within(final, energy, 2e-8) <= 280
    assert first_within(final, energy, 1e-3) <= TABLE_1[name]
    for result in (exact, final):
        assert result.converged and result.energy == pytest.approx(energy, abs=2e-8)


@pytest.mark.parametrize(
    "mol",
    [
        {"atom": "Li 0 0 0; H 0 0 1.6", "basis": "6-31g", "symmetry": True},
        {"atom": "O 0 0 0; H 0 0 0.96", "basis": "6-31g*", "charge": -1, "cart": True},
        {"atom": "I 0 0 0; H 0 0 1.6", "basis": "lanl2dz", "ecp": {"I": "lanl2dz"}},
        {"atom": "He 0 0 0", "basis": "sto-3g"},
        {"atom": "Ne 0 0 0", "basis": "sto-3g"},
        {"atom": "H 0 0 0; H 0 0 0.74", "basis": "sto-3g"},
    ],
)
@pytest.mark.parametrize("hessian", ["matrix-free", "exact"])
def test_any_closed_shell_mole(mol, hessian):
    mol = gto.M(**mol, verbose=0)
    hartree_fock = solve(mol, Settings(functional="hf", hessian=hessian))
    assert hartree_fock.converged
    assert hartree_fock.energy == pytest.approx(scf.RHF(mol).run(conv_tol=1e-11).e_tot, abs=1e-8)
    muller = solve(mol, Settings(hessian=hessian))
    assert muller.converged
    assert_valid(muller)
    expected = power_energy(mol, muller.orbitals, muller.occupations, 0.5)
    assert muller.energy == pytest.approx(expected, abs=1e-10)


def test_history_is_what_the_callback_saw():
    seen = []
    result = solve(hamiltonian(), Settings(hessian="cheap-bfgs"), seen.append)
    assert seen == result.history
    assert [it.index for it in seen] == list(range(len(seen)))
    assert not all(it.accepted for it in seen)
    assert all(0 <= it.prefactor <= 1 and it.fock_builds > it.index for it in seen)
    assert result.to_frame()["energy"].tolist() == [it.energy for it in seen]


@pytest.mark.parametrize("hessian", ["matrix-free", "cheap-bfgs"])
def test_cancelling_returns_the_best_point(hessian):
    cancel = threading.Event()
    result = solve(
        hamiltonian(),
        Settings(hessian=hessian),
        lambda it: it.index == 3 and cancel.set(),
        cancel=cancel,
    )
    assert result.status is Status.STOPPED and result.iterations == 3
    assert result.energy == min(it.energy for it in result.history)
    assert_valid(result)


def test_unfinished_runs_say_so():
    limited = solved(max_iterations=2)
    assert limited.status is Status.ITERATION_LIMIT and limited.iterations == 2
    unreachable = solved("N2", "sto-3g", gradient_tol=1e-14, energy_tol=1e-14)
    assert unreachable.status is Status.STALLED and "Try" in unreachable.status.message


def test_a_loose_gradient_does_not_break_the_promise():
    result = solved("H2O", None, hessian="exact", gradient_tol=1e-2)
    assert result.converged and result.energy == pytest.approx(WATER, abs=2e-8)


def test_a_numerical_breakdown_keeps_the_best_point(monkeypatch):
    def broken(self, step):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(SpectralPoint, "moved", broken)
    result = solve(hamiltonian())
    assert result.status is Status.FAILED and result.energy == result.history[0].energy


def test_a_run_works_on_a_frozen_copy():
    settings = Settings(hessian="cheap-bfgs")
    result = solve(hamiltonian(), settings, lambda it: setattr(settings, "max_iterations", 1))
    assert result.converged and result.settings.max_iterations == 1000
    with pytest.raises(TypeError):
        result.settings.epsilon = 1.0


def test_a_result_can_cross_to_another_process():
    result = solved(hessian="exact")
    assert pickle.loads(pickle.dumps(result)).summary() == result.summary()


def test_solve_is_silent_and_tidy(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with threadpool_limits(2):
        before = threadpool_info()
        solve(gto.M(atom="H 0 0 0; H 0 0 0.74", basis="6-31g"))
        assert threadpool_info() == before
    assert capfd.readouterr() == ("", "") and not list(tmp_path.iterdir())


def test_the_library_loads_no_plotting_code():
    check = (
        "import sys, rdmft_core; sys.exit(bool({'panel','bokeh','holoviews'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


@pytest.mark.parametrize(
    ("system", "settings", "words"),
    [
        (3, None, "system"),
        (gto.Mole(), None, "no basis functions"),
        (
            gto.M(atom="O 0 0 0; O 0 0 1.2", spin=2),
            Settings(functional="gu"),
            "'gu'.*closed shells",
        ),
        (
            molecule("C6H6", basis="cc-pvqz"),
            Settings(hessian="exact", step_solver="dense"),
            "memory.*matrix-free",
        ),
        (molecule("C6H6", basis="cc-pvqz"), Settings(spectrum="exact"), "counts off"),
        (molecule("H2"), {"hessian": "exact"}, "must be a Settings"),
    ],
)
def test_refusals(system, settings, words):
    with pytest.raises(InputError, match=words):
        solve(system, settings)
