"""The kernels on real threads. The other tests have one, so these run in a process of their own."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from pyscf import scf
from threadpoolctl import threadpool_info

from rdmft_core import molecule, solve
from rdmft_core.execution.executors import in_another_process
from rdmft_core.numerics import blas
from rdmft_core.runtime import threads
from rdmft_core.runtime.machine import cores
from rdmft_core.system.hamiltonian import Hamiltonian
from rdmft_core.system.integrals import incremental

needs_two_cores = pytest.mark.skipif(cores() < 2, reason="there is one core")


def on_two_threads(function):
    """Runs it in a fresh process, where a failed assertion fails the test."""
    code = f"import test_real_threads as tests; tests.{function.__name__}()"
    environment = os.environ | threads.limits_for_process(2)
    subprocess.run(
        [sys.executable, "-c", code], cwd=Path(__file__).parent, env=environment, check=True
    )


def blas_threads():
    pools = threadpool_info()
    return {pool["num_threads"] for pool in pools if pool.get("threading_layer") == "pthreads"}


def limits_hold():
    solve("H2")
    seen = []
    run = threading.Thread(target=solve, args=("H2", None, lambda _: seen.append(blas_threads())))
    run.start()
    run.join()
    assert seen[0] == {1} and blas_threads() == {2}


@needs_two_cores
def test_a_background_run_keeps_to_one_thread_after_a_run_in_the_foreground():
    on_two_threads(limits_hold)


def kernels_agree():
    mol = molecule("H2O", "cc-pvtz")  # Large enough for every kernel to share its work.
    noise = np.random.default_rng(0).normal(size=(mol.nao, mol.nao)) / mol.nao
    density, orbitals = noise + noise.T, noise[:, :3]
    own = np.einsum("mp,np->pmn", orbitals, orbitals)
    expected = [*scf.hf.get_jk(mol, density), *scf.hf.get_jk(mol, own)]

    def built(tolerance):
        with threads.job():
            integrals = Hamiltonian.of(mol, tolerance).integrals
            found = [*integrals.builds(density, [density]), *integrals.of_orbitals(orbitals)]
            between = integrals.factors_between(orbitals, noise[:, 3:8])
            return threads.free_threads(), found, np.tensordot(between, between, (2, 2))

    for tolerance in (None, 1e-10):
        count, shared, between = built(tolerance)
        with threads.job(), ThreadPoolExecutor(1) as pool:  # Two jobs have one thread each.
            single, alone, between_alone = pool.submit(built, tolerance).result()
        assert (count, single) == (2, 1) and abs(between - between_alone).max() < 1e-10
        for ours, on_one, pyscfs in zip(shared, alone, expected, strict=True):
            assert abs(ours - on_one).max() < 1e-11 and abs(ours - pyscfs).max() < 1e-9


@needs_two_cores
@pytest.mark.slow
def test_kernels_on_two_threads_agree_with_one_thread_and_with_pyscf():
    on_two_threads(kernels_agree)


def incremental_run_agrees():
    mol = molecule("C3H8")  # 82 functions: its builds are incremental.
    increments = []
    from_last = incremental.IncrementalExchange._from_last

    def counted(self, density):
        increments.append(from_last(self, density))
        return increments[-1]

    incremental.IncrementalExchange._from_last = counted
    found = solve(mol, functional="hf", integrals="cholesky", cholesky_tol=1e-10)
    assert any(exchange is not None for exchange in increments)
    assert found.converged and abs(found.energy - scf.RHF(mol).run(conv_tol=1e-11).e_tot) < 1e-7


@pytest.mark.slow
@needs_two_cores
def test_a_run_with_incremental_builds_on_two_threads_meets_pyscf():
    on_two_threads(incremental_run_agrees)


def searches_agree():
    mol = molecule("H2O", "cc-pvtz")

    def energies(integrals):
        found = solve(mol, functional="gnof", hops=3, integrals=integrals, max_iterations=5)
        return [iteration.energy for iteration in found.history]

    for integrals in ("in-core", "fitted"):
        shared = energies(integrals)
        with threads.job(), ThreadPoolExecutor(1) as pool:
            alone = pool.submit(energies, integrals).result()
        assert shared == pytest.approx(alone, abs=1e-9)


@pytest.mark.slow
@needs_two_cores
def test_a_search_takes_the_same_path_on_one_thread_and_on_two():
    on_two_threads(searches_agree)


def test_a_worker_has_one_thread_whatever_is_exported(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    assert in_another_process(os.getenv, "OPENBLAS_NUM_THREADS") == "1"


def test_a_blas_routine_with_other_arguments_is_not_called(monkeypatch):
    assert blas._routine("dspmv", "cifffiffi") and blas._routine("dspmv", "cffffiffi") is None
    monkeypatch.setattr(blas, "_dspmv", None)
    assert blas.packed_product(np.array([1.0, 2, 3]), np.array([1.0, 1])).tolist() == [3, 5]
