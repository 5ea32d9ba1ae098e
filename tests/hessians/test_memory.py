"""Spectral coordinates for the paper's models, and the memory of Fock builds."""

from dataclasses import replace

import numpy as np
import pytest

from rdmft_core import InputError, Settings, Steering, branch, load, molecule, replay, solve
from rdmft_core.coordinates.ebi import in_paper_coordinates
from rdmft_core.coordinates.spectral import SpectralPoint
from rdmft_core.diagnostics.hessian_history import hessian_history
from rdmft_core.hessians.response_memory import ResponseMemory
from rdmft_core.storage.run_file import to_bytes
from rdmft_core.system.hamiltonian import Hamiltonian

from support import hamiltonian, independent_gap, random_expansion, solved


def builds(result):
    return np.diff([it.fock_builds for it in result.history])


@pytest.mark.parametrize("integrals", ["in-core", "cholesky"])
@pytest.mark.parametrize("name", ["CH3OH", "OH"])
def test_cheap_memory_takes_one_build_a_step_and_checks_its_last(name, integrals):
    settings = Settings(hessian="cheap-memory", integrals=integrals, cholesky_tol=1e-10)
    result = solve(molecule(name, basis="6-31g"), settings)
    assert result.converged and result.iterations <= 12 and settings.resolved_guess == "graded"
    assert set(builds(result)[:-1]) == {1} and builds(result)[-1] >= 2
    energy, gap = independent_gap(result)
    assert energy == pytest.approx(result.energy, abs=1e-7) and gap < 1e-4


@pytest.mark.parametrize("shake", range(3))
def test_the_default_checks_only_after_a_miss(shake):
    easy = solved("CH4", shake=shake)
    assert easy.converged and set(builds(easy)[:-1]) == {1}
    hard = solved("N2", guess="random", seed=shake)
    after_rejection = builds(hard)[[it.index for it in hard.history[:-1] if not it.accepted]]
    assert hard.converged and all(after_rejection > 1) and 1 in builds(hard)


@pytest.mark.parametrize("name", ["H2O", "OH"])
def test_a_remembered_build_stays_exact_in_other_orbitals(name):
    first, second = (random_expansion(seed, name=name) for seed in (0, 1))
    memory = ResponseMemory(first)
    memory.visit(second)
    memory.turn_to(first)
    assert memory.contract(first.sources) == pytest.approx(first.contractions, abs=1e-9)


def test_a_truncated_build_does_not_spoil_an_exact_one():
    expansion = random_expansion()
    memory = ResponseMemory(expansion)
    memory.add(expansion.sources * (1 + 1e-4 * np.eye(13)[0]), 1.01 * expansion.contractions, True)
    assert memory.contract(expansion.sources) == pytest.approx(expansion.contractions, abs=1e-9)


def test_the_cheap_product_is_the_exact_one_less_the_response():
    point = SpectralPoint(random_expansion())
    direction = point.precondition(np.random.default_rng(0).normal(size=len(point.gradient)))
    without = point.product_with(np.zeros_like, direction)
    assert point.cheap_product(direction) == pytest.approx(without)


def test_with_true_builds_the_models_matrix_is_the_exact_hessian():
    expansion = random_expansion(name="OH", basis="sto-3g")
    point = in_paper_coordinates(SpectralPoint(expansion))
    response = expansion.expensive_hessian_with(
        lambda changes: expansion.functional.contract(expansion.rdm.orbitals, changes)
    )
    assert point.cheap_hessian() + point.in_chart(response) == pytest.approx(point.hessian())


def test_its_model_can_be_counted_and_compared():
    counted = solved(hessian="cheap-memory", spectrum="model")
    assert counted.history[0].negative_eigenvalues.total > 0
    assert [it.energy for it in counted.history] == [
        it.energy for it in solved(hessian="cheap-memory").history
    ]
    memory, cheap = (
        hessian_history(hamiltonian(), Settings(hessian=name, parametrisation="spectral")).errors
        for name in ("cheap-memory", "cheap")
    )
    assert 0 < memory[-1]["coupling"] < cheap[-1]["coupling"]


@pytest.mark.parametrize("shake", range(3))
@pytest.mark.parametrize("hessian", ["exact", "cheap"])
@pytest.mark.slow
def test_the_coordinates_alone_save_iterations(hessian, shake):
    ebi, spectral = (
        solved(hessian=hessian, parametrisation=name, shake=shake) for name in ("ebi", "spectral")
    )
    assert spectral.history[0].energy == pytest.approx(ebi.history[0].energy, abs=1e-9)
    assert spectral.converged and spectral.energy == pytest.approx(solved().energy, abs=2e-8)
    assert spectral.iterations < 0.7 * ebi.iterations


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"hessian": "cheap-bfgs"}, "exact and cheap"),
        ({"hessian": "exact", "functional": "gu"}, "separable"),
        ({"hessian": "exact", "procedure": "two-step"}, "paper's coordinates"),
        ({"hessian": "exact", "coupling": False}, "paper's coordinates"),
        ({"hessian": "cheap", "step_solver": "dense"}, "paper's coordinates"),
    ],
)
def test_what_spectral_coordinates_cannot_do_is_refused(values, words):
    with pytest.raises(InputError, match=words):
        Settings(parametrisation="spectral", **values).check()


def test_a_run_of_the_older_solver_says_why_it_cannot_be_repeated():
    def stored(result):
        return load(to_bytes(replace(result, solver_revision=1)))

    for repeat in (replay, lambda result: branch(result, 2, hessian="exact")):
        with pytest.raises(InputError, match="older matrix-free solver"):
            repeat(stored(solved()))
    steering = Steering({4: {"hessian": "matrix-free"}})
    steered = stored(solve(hamiltonian(), Settings(hessian="exact"), steering=steering))
    assert branch(steered, 4, hessian="cheap-memory").converged
    with pytest.raises(InputError, match="older matrix-free solver"):
        branch(steered, 5, hessian="cheap-memory")


@pytest.mark.slow
def test_a_saddle_in_a_sharply_curved_valley_is_left():
    anion = Hamiltonian.of(molecule("O 0 0 0; H 0 0 0.96", "aug-cc-pvtz", -1))
    plain, shaken = (solve(anion, Settings(functional="power", shake=seed)) for seed in (0, 1))
    assert plain.energy == pytest.approx(shaken.energy, abs=2e-8)
