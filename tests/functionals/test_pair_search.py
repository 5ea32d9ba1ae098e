"""The search over pairings, and the approximations that make it cheap."""

import numpy as np
import pytest
from pyscf import gto, scf
from scipy.stats import ortho_group

from rdmft_core import Settings, solve
from rdmft_core.driver import basin_hopping
from rdmft_core.functionals.pairing.frame import canonical
from rdmft_core.functionals.pairing.surrogate import PairSurrogate
from rdmft_core.system.hamiltonian import Hamiltonian
from rdmft_core.system.integrals import principal

from support import (
    PAIR_FUNCTIONALS,
    PAIR_REFERENCE,
    hamiltonian,
    pair_case,
    random_expansion,
    solved,
)

SHAPES = {
    "F2": {"atom": "F 0 0 0; F 0 0 1.41", "basis": "6-31g"},
    "NH3": {"atom": "N 0 0 .12; H 0 .94 -.27; H .81 -.47 -.27; H -.81 -.47 -.27", "basis": "6-31g"},
    "OH": {"atom": "O 0 0 0; H 0 0 0.97", "basis": "6-31g*", "cart": True, "spin": 1},
    "HI": {"atom": "I 0 0 0; H 0 0 1.6", "basis": "lanl2dz", "ecp": {"I": "lanl2dz"}},
    "ghost": {"atom": "Li 0 0 0; H 0 0 1.6; ghost-H 0 1.5 0", "basis": "cc-pvdz"},
}


def copies(name, seed):
    """The molecule, and the same turned or mirrored, moved and listed in another order."""
    rng, mol = np.random.default_rng(seed), gto.M(**SHAPES[name], verbose=0)
    positions = mol.atom_coords() @ ortho_group.rvs(3, random_state=rng) + rng.normal(size=3)
    atoms = [(mol.atom_symbol(atom), positions[atom]) for atom in rng.permutation(mol.natm)]
    return mol, gto.M(**SHAPES[name] | {"atom": atoms}, unit="bohr", verbose=0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", SHAPES)
def test_the_canonical_copy_is_the_same_and_carries_its_orbitals_back(name, seed):
    mol, other = copies(name, seed)
    (first, _), (second, turn) = canonical(mol), canonical(other)
    assert np.array_equal(scf.hf.get_hcore(first), scf.hf.get_hcore(second))
    carried = turn.T @ other.intor("int1e_ovlp") @ turn
    assert carried == pytest.approx(second.intor("int1e_ovlp"), abs=5e-3)


@pytest.mark.parametrize(("seed", "name"), list(enumerate(SHAPES)))
@pytest.mark.slow
def test_the_minimum_does_not_depend_on_the_frame(name, seed):
    settings = Settings(functional=("gnof", "pnof7")[seed % 2], hops=8)
    first, second = (solve(mol, settings) for mol in copies(name, seed))
    assert first.converged and second.converged
    assert first.energy == pytest.approx(second.energy, abs=1e-6)


@pytest.mark.parametrize(
    "entry",
    [e for e in PAIR_REFERENCE["closed_shells"] if e["name"] == "C, singlet"],
    ids=lambda entry: entry["functional"],
)
@pytest.mark.slow
def test_singlet_carbon_meets_donof(entry):
    result = solve(*pair_case(entry))
    assert result.converged and result.energy < entry["energy"] + 1e-4


def test_hops_are_iterations_and_none_is_lower_than_the_result():
    result = solved(functional="gnof")
    hops = [it for it in result.history if "hop" in it.kind]
    assert [it.index for it in hops] == list(range(1, 25)) and "24 hops" in result.spread
    assert min(it.energy for it in hops) > result.energy - 1e-9
    assert not solved(functional="gnof", hops=0).spread
    assert solved(functional="gnof", max_iterations=30).converged
    again = solve(result.system, result.settings, start=result)
    assert again.iterations == 0 and not again.spread


@pytest.mark.slow
def test_in_a_large_basis_a_refinement_saves_newton_steps(monkeypatch):
    def runs():
        return [
            solve(name, basis="cc-pvtz", functional="gnof", hops=2) for name in ("H2O", "OH", "HF")
        ]

    refined = runs()
    monkeypatch.setattr(basin_hopping, "_LARGE_PAIR", 1000)
    plain = runs()
    for result, other in zip(refined, plain, strict=True):
        assert [it.index for it in result.history if it.kind == "refinement"] == [3]
        assert result.converged and result.energy < other.energy + 1e-4
        assert sum(minimum.times_met for minimum in result.minima) <= 2
    assert sum(run.iterations for run in refined) < sum(run.iterations for run in plain)


def test_a_method_that_was_chosen_makes_the_last_descent_itself():
    options = {"functional": "gnof", "hops": 1, "max_iterations": 2}
    modes = ("matrix-free", "cheap-bfgs")
    kinds = [solve("HF", hessian=mode, **options).history[-1].kind for mode in modes]
    assert kinds == ["refinement", "joint"]


@pytest.mark.parametrize("functional", PAIR_FUNCTIONALS)
@pytest.mark.parametrize("name", ["H2O", "OH"])
def test_the_surrogate_has_the_true_energy_and_a_right_gradient(name, functional, monkeypatch):
    monkeypatch.setattr(principal, "_PRECISE_ABOVE", 0)  # The remainders need double precision.
    exact = random_expansion(name=name, functional=functional).functional
    guess = PairSurrogate(exact, 1e-7).first()
    away, along = np.random.default_rng(0).normal(size=(2, len(guess.gradient))) / 50
    point = guess.moved(away)
    true = exact.at(point.rdm()).energy - exact.hamiltonian.constant
    assert point.energy == pytest.approx(true, abs=1e-5)
    ahead, behind = (
        np.array([point.moved(s * t * along).energy for t in (0.02, 0.01)]) for s in (1, -1)
    )
    remainders = (ahead - behind) / 2 - np.array([0.02, 0.01]) * (point.gradient @ along)
    assert remainders[0] / remainders[1] == pytest.approx(8, rel=0.1)


@pytest.mark.parametrize("functional", ["ml", "gnof"])
def test_rough_products_tend_to_the_exact_one(functional):
    expansion = random_expansion(functional=functional)
    direction = np.random.default_rng(0).normal(size=len(expansion.gradient))
    exact = expansion.product(direction)
    errors = [
        np.linalg.norm(expansion.truncated_product(tolerance)(direction) - exact)
        / np.linalg.norm(exact)
        for tolerance in (1e-3, 1e-7)
    ]
    assert errors[1] < 1e-5 < errors[0] < 0.03


@pytest.mark.parametrize("tolerance", [None, 1e-11])
def test_each_orbitals_fields_equal_pyscfs(tolerance):
    mol = hamiltonian().system
    integrals = Hamiltonian.of(mol, tolerance).integrals
    own, partners = np.random.default_rng(0).normal(size=(2, mol.nao, 5))
    change = np.einsum("mp,np->pmn", own, partners)
    for given, densities in (
        (None, np.einsum("mp,np->pmn", own, own)),
        (partners, change + change.mT),
    ):
        expected = np.array(scf.hf.get_jk(mol, densities))
        assert np.array(integrals.of_orbitals(own, given)) == pytest.approx(expected, abs=1e-8)
