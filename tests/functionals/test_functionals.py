import itertools
from math import sqrt

import numpy as np
import pytest
from scipy.special import xlogy

from rdmft_core import (
    InputError,
    Settings,
    Status,
    compare_methods,
    hubbard,
    load,
    molecule,
    observables,
    solve,
)
from rdmft_core.analysis.taylor import random_direction, taylor_orders
from rdmft_core.coordinates.ebi import in_paper_coordinates
from rdmft_core.extend import add_functional, add_prefactor_rule, check_derivatives
from rdmft_core.optimize.family import family_of
from rdmft_core.registry import FUNCTIONALS
from rdmft_core.storage.run_file import to_bytes

from support import (
    PAIR_FUNCTIONALS,
    hamiltonian,
    molecular_integrals,
    pair_energy,
    random_expansion,
    rewarding_a_weak_orbital,
    solved,
)

# Stopping points of PyNOF for water in cc-pVDZ, by weak orbitals a pair.
PYNOF = {
    3: {"pnof5": -76.1047933, "pnof7": -76.1201150, "gnof": -76.2407473},
    1: {"pnof5": -76.0895605, "pnof7": -76.0987238, "gnof": -76.1771954},
}


def exchange_weight(name, a, b, same, strong_count):
    x = a * b
    if same and name in ("gu", "ml-sic"):
        return x
    if name in ("bbc1", "bbc2") and not same and strong_count != 1:
        return -sqrt(x) if strong_count == 0 else x if name == "bbc2" else sqrt(x)
    return {
        "power": x**0.7,
        "hf": x,
        "i-dmft": x,
        "ca": x + sqrt(x * (1 - a) * (1 - b)),
        "cga": (x + sqrt(x * (2 - a) * (2 - b))) / 2,
        "ml": x * (126.3101 + 2213.33 * x) / (1 + 2338.64 * x),
        "ml-sic": x * (1298.78 + 35114.4 * x) / (1 + 36412.2 * x),
    }.get(name, sqrt(x))


def direct_sum(name, mol, orbitals, n, pairs):
    """The textbook formulas, one term at a time."""
    if name in PAIR_FUNCTIONALS:
        return pair_energy(name, mol, orbitals, n, pairs)
    h, coulomb, exchange = molecular_integrals(mol, orbitals)
    energy = mol.energy_nuc() + 2 * n @ h
    strong = set(np.argsort(-n)[: mol.nelectron // 2])
    for i, j in itertools.product(range(len(n)), repeat=2):
        weight = exchange_weight(name, n[i], n[j], i == j, (i in strong) + (j in strong))
        energy += 2 * n[i] * n[j] * coulomb[i, j] - weight * exchange[i, j]
    if name == "i-dmft":
        energy += 0.2 * np.sum(xlogy(n, n) + xlogy(1 - n, 1 - n))
    return energy


@pytest.mark.parametrize("name", [choice.name for choice in FUNCTIONALS])
class TestEveryFunctional:
    def points(self, name):
        """Far from the minimum, degenerate, and where GNOF's dynamic term lives."""
        far = random_expansion(3, functional=name, frozen_pairs=2)
        yield far
        yield random_expansion(4, degenerate=True, functional=name, frozen_pairs=3)
        rdm = far.rdm
        if name in PAIR_FUNCTIONALS:
            angles = rdm.angles.copy()
            for trace in far.functional.constraints.traces:
                angles[trace.members] = np.arcsin(np.sqrt([0.98, 0.012, 0.008]))
            yield far.functional.at(type(rdm)(rdm.constraints, rdm.orbitals, angles))

    def test_energy_matches_a_direct_sum(self, name):
        for expansion in self.points(name):
            rdm, pairs = (
                expansion.rdm,
                [list(trace.members) for trace in expansion.functional.constraints.traces],
            )
            expected = direct_sum(
                name, hamiltonian().system, rdm.orbitals[0], rdm.occupations / 2, pairs
            )
            assert expansion.energy == pytest.approx(expected, abs=2e-9)

    def test_taylor_orders(self, name):
        for expansion in self.points(name):
            free = family_of(Settings(functional=name)).test.coordinates(expansion)
            dense = in_paper_coordinates(free)
            direction = random_direction(dense, 1)
            assert taylor_orders(free, random_direction(free, 1)).passed
            assert taylor_orders(dense, direction, dense.hessian() @ direction).passed
            assert dense.product(direction) == pytest.approx(dense.hessian() @ direction, abs=1e-9)

    def test_it_converges_by_name_alone_and_with_counts(self, name):
        assert solved("LiH", functional=name).converged
        counted = solved("LiH", functional=name, hessian="exact", spectrum="exact")
        assert counted.converged and counted.history[-1].negative_eigenvalues.total == 0


@pytest.mark.parametrize("name", PYNOF[1])
@pytest.mark.parametrize("weak", PYNOF)
@pytest.mark.slow
def test_water_meets_pynof(name, weak):
    result = solved("H2O", None, functional=name, weak_orbitals=weak)
    assert result.converged and result.iterations <= 60
    assert result.energy < PYNOF[weak][name] + 1e-5
    assert np.sum(result.occupations > 1e-20) <= 5 * (weak + 1)
    exact = Settings(
        functional=name, weak_orbitals=weak, hessian="exact", spectrum="exact", max_iterations=1
    )
    assert (
        solve(hamiltonian("H2O", None), exact, start=result).history[0].negative_eigenvalues.total
        == 0
    )


def test_pnof5_for_hydrogen_is_nearly_exact_and_dissociates():
    near = solved("H2", None, functional="pnof5")
    assert 0 <= near.energy - compare_methods(near.system)["FCI"] + 1e-9 < 2e-5
    far = solve(molecule("H 0 0 0; H 0 0 10"), Settings(functional="pnof5"))
    assert far.converged and far.energy == pytest.approx(2 * -0.4992784, abs=1e-6)
    assert far.occupations[:2] == pytest.approx(1, abs=1e-3)


def test_frozen_pairs_stay_full_and_impossible_pairings_are_refused():
    result = solved(functional="pnof7", frozen_pairs=1)
    assert result.converged and result.occupations[0] == 2 > result.occupations[1]
    assert solved("H2O", "sto-3g", functional="pnof5").converged
    for settings, words in (({"weak_orbitals": 5}, "basis has 8"), ({"frozen_pairs": 5}, "below")):
        with pytest.raises(InputError, match=words):
            solved(functional="pnof5", **settings)
    with pytest.raises(InputError, match="separable"):
        solved(functional="gnof", hessian="cheap-memory")
    with pytest.raises(InputError, match="repulsive"):
        solve(hubbard(4, -1.0), Settings(functional="gu"))


def test_several_starts_keep_the_lowest_and_its_pairing():
    result = solved(functional="pnof5", starts=3, seed=5)
    assert [it.kind for it in result.history].count("start") == 3 == len(result.starts)
    assert (
        result.energy == pytest.approx(min(result.starts)[0], abs=1e-8)
        and "3 starts" in result.spread
    )
    assert result.starts[0][0] == pytest.approx(solved(functional="pnof5").energy, abs=1e-9)
    again = load(to_bytes(result))
    assert again.starts == result.starts
    assert solve(hamiltonian(), Settings(functional="pnof5"), start=again).iterations == 0
    assert 0.3 < observables(again).ionisation_energies[0] < 0.7


def test_a_jump_is_never_convergence(scratch_names):
    add_functional("mine", exchange=rewarding_a_weak_orbital, parameters={"jump": 4.0})
    result = solve(hamiltonian("H2", "sto-3g"), Settings(functional="mine"))
    assert result.status is Status.DISCONTINUITY and "jumps" in result.status.message
    assert any(it.kind == "reclassified" for it in result.history)


def test_ones_own_functional_and_rule(scratch_names):
    add_functional("mine", lambda n: (n * n) ** 0.35)
    add_prefactor_rule("mine", lambda move: 0.25)
    assert "mine" in Settings.param.functional.objects
    assert check_derivatives(Settings(functional="mine")).passed
    result = solve(
        hamiltonian(), Settings(functional="mine", hessian="cheap-bfgs", prefactor="mine")
    )
    assert result.energy == pytest.approx(solved(functional="power").energy, abs=2e-8)
    assert result.history[-1].prefactor == 0.25
    with pytest.raises(InputError, match="built in"):
        add_functional("muller", lambda n: n)
