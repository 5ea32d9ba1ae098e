import numpy as np
import pytest
from pyscf import ao2mo, gto, lib, scf

from rdmft_core import InputError, Settings, molecule, solve
from rdmft_core.driver.planning import plan
from rdmft_core.execution.integral_cache import IntegralCache
from rdmft_core.execution.reference_energies import ReferenceEnergies
from rdmft_core.system.free_atoms import free_atoms_density
from rdmft_core.system.hamiltonian import Hamiltonian
from rdmft_core.system.integrals.incremental import IncrementalExchange

from support import WATER, hamiltonian, molecular_integrals, solved


@pytest.mark.parametrize("tolerance", [None, 1e-11])
def test_builds_and_transformation_agree_with_pyscf(tolerance):
    mol = molecule("H2O")
    integrals = Hamiltonian.of(mol, tolerance).integrals
    noise = np.random.default_rng(0).normal(size=(24, 24)) / 5
    coulomb, exchange = scf.hf.get_jk(mol, noise + noise.T)
    assert integrals.coulomb(noise + noise.T) == pytest.approx(coulomb, abs=1e-9)
    assert integrals.exchange(noise + noise.T) == pytest.approx(exchange, abs=1e-9)
    expected, slabs = (
        ao2mo.restore(1, ao2mo.full(mol, noise[:, :9]), 9),
        integrals.slabs(noise[:, :9]),
    )
    for i, slab in zip(range(9), slabs, strict=True):
        assert abs(slab - expected[i, : i + 1, : i + 1, : i + 1]).max() < 1e-9
    mixed = integrals.factors_between(noise[:, :4], noise[:, 4:9])
    assert abs(np.tensordot(mixed, mixed, (2, 2)) - expected[:4, 4:, :4, 4:]).max() < 1e-9


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, None])
def test_no_factorised_integral_is_off_by_more_than_stated(tolerance):
    mol = molecule("H2O")
    factors = Hamiltonian.of(mol, tolerance).integrals.factors().packed()
    error = abs(factors.T @ factors - lib.unpack_tril(mol.intor("int2e", aosym="s8"))).max()
    assert error <= (tolerance or 1e-11)
    assert tolerance is None or error > tolerance / 100


def test_the_back_end_follows_memory_and_the_user():
    benzene = molecule("C6H6", basis="aug-cc-pvdz")
    assert plan(benzene, Settings(max_memory=1.5)).cholesky_tol == 1e-8
    assert plan(molecule("H2O"), Settings()).cholesky_tol is None
    with pytest.raises(InputError, match="cholesky"):
        plan(benzene, Settings(max_memory=1.5, integrals="in-core"))
    result = solve(molecule("H2O"), Settings(integrals="cholesky"))
    assert (result.integrals, result.integral_error) == ("cholesky", 1e-8)
    assert result.energy == pytest.approx(WATER, abs=1e-6) and solved().integrals == "in-core"


def test_the_workbench_shares_within_its_memory():
    references = ReferenceEnergies()
    integrals, settings = IntegralCache(memory=1.05 * hamiltonian().integrals.nbytes), Settings()
    first = integrals.hamiltonian(molecule("H2O", basis="6-31g"), settings)
    assert integrals.hamiltonian(molecule("water", basis="6-31G"), settings) is first
    reference = references.tight(first, settings)
    integrals.hamiltonian(molecule("LiH", basis="6-31g"), settings)
    assert integrals.nbytes < first.integrals.nbytes
    assert references.known(first.system, Settings(hessian="exact", alpha=0.9), 0.0) is reference
    assert not references.known(first.system, Settings(functional="hf"), 0.0).tight


@pytest.mark.parametrize("seed", range(3))
def test_incremental_builds_stay_within_the_factorisations_own_error(seed):
    generator = np.random.default_rng(seed)
    mol = molecule("H2O", "aug-cc-pvdz")
    integrals = Hamiltonian.of(mol, 1e-8).integrals
    density = scf.RHF(mol).run().make_rdm1()
    incremental = IncrementalExchange(integrals)
    for step in range(25):
        noise = generator.normal(size=density.shape) * 1e-3 * 0.6**step
        density = density + noise + noise.T
        whole = integrals.exchange(density)
        assert abs(np.vdot(incremental(density) - whole, density)) < 1e-8
    assert 0 < abs(incremental(density + 1e-7) - integrals.exchange(density + 1e-7)).max() < 1e-7


def test_principal_factors_hold_the_same_integrals_and_fewer_serve():
    whole = hamiltonian("H2O", "cc-pvdz")
    orbitals = whole.hartree_fock[1]
    _, coulomb, exchange = molecular_integrals(whole.system, orbitals)
    found = whole.truncated_factors(1e-7).turned(orbitals).pair_integrals()
    assert abs(np.array(found) - [coulomb, exchange]).max() < 2e-5
    few = whole.truncated_factors(1e-4)
    assert abs(few.turned(orbitals).pair_integrals()[1] - exchange)[:5].max() < 1e-3
    assert sum(chunk.shape[1] for chunk in few.chunks) < len(whole.integrals.factors(1e-4))


def test_a_large_pair_functional_takes_tight_factors(monkeypatch):
    monkeypatch.setattr("rdmft_core.driver.planning.free_memory", lambda: 1e11)
    large = molecule("C6H6", "aug-cc-pvdz")
    assert plan(large, Settings(functional="gnof")).cholesky_tol == 1e-10
    assert plan(large, Settings(functional="gnof", integrals="in-core")).cholesky_tol is None
    assert plan(large, Settings()).cholesky_tol is None


@pytest.mark.parametrize(
    "options",
    [
        {"atom": "H 0 0 0", "spin": 1},
        {"atom": "He 0 0 0"},
        {"atom": "O1 0 0 0; H@2 0 0 1", "spin": 1, "cart": True, "basis": "cc-pvdz"},
        {"atom": "Fe 0 0 0; O 0 0 1.6", "spin": 4},
        {"atom": "Cr 0 0 0; Cu 0 0 2.4", "spin": 5},
        {"atom": "N 0 0 0; N 0 0 1.1", "symmetry": True, "charge": 2},
    ],
)
def test_the_free_atoms_density_is_pyscfs(options):
    mol = gto.M(verbose=0, **options)
    assert free_atoms_density(mol) == pytest.approx(scf.hf.init_guess_by_minao(mol), abs=1e-10)


def test_core_potentials_and_ghosts_are_left_to_pyscfs_guess():
    iodine = gto.M(atom="I 0 0 0; H 0 0 1.6", basis="def2-svp", ecp={"I": "def2-svp"})
    assert free_atoms_density(iodine) is None
    assert free_atoms_density(gto.M(atom="He 0 0 0; ghost-He 0 0 2")) is None


@pytest.mark.parametrize(("tolerance", "error"), [(None, 1e-12), (1e-8, 1e-8), (1e-5, 1e-5)])
def test_skipped_primitives_leave_every_integral_within_its_tolerance(tolerance, error):
    mol = gto.M(atom="C 0 0 0; O 0 0 1.2; Be 0 1 4; He 0 0 8", basis="cc-pvdz")
    expected = mol.intor("int2e")
    slabs = Hamiltonian.of(mol, tolerance).integrals.slabs(np.eye(mol.nao))
    for i, slab in zip(range(mol.nao), slabs, strict=True):
        assert abs(slab - expected[i, : i + 1, : i + 1, : i + 1]).max() < error


@pytest.mark.parametrize("tolerance", [None, 1e-6, 1e-8])
@pytest.mark.parametrize(
    ("atoms", "basis"), [("H 0 0 0; H 0 0 8", "aug-cc-pvtz"), ("Li 0 0 0; H 0 0 7", "cc-pvtz")]
)
def test_the_error_bound_holds_on_a_stretched_bond(atoms, basis, tolerance):
    mol = gto.M(atom=atoms, basis=basis, verbose=0)
    factors = Hamiltonian.of(mol, tolerance).integrals.factors().packed()
    error = abs(factors.T @ factors - mol.intor("int2e", aosym="s4")).max()
    assert error <= 1.01 * (tolerance or 1e-11)


def test_factors_stay_tight_where_the_integrals_would_not_fit_in_core(monkeypatch):
    monkeypatch.setattr("rdmft_core.driver.planning.free_memory", lambda: 9e9)
    assert plan(molecule("C6H6", "aug-cc-pvdz"), Settings(functional="gnof")).cholesky_tol == 1e-10


def test_a_hamiltonian_that_is_passed_in_does_not_overrule_the_settings():
    loose = Hamiltonian.of(hamiltonian().system, 1e-3)
    for settings in ({"integrals": "in-core"}, {"cholesky_tol": 1e-10}):
        assert solve(loose, **settings).energy == pytest.approx(solved().energy, abs=1e-7)
    with pytest.warns(UserWarning, match="only to 0.001"):
        assert solve(loose).integral_error == 1e-3
