"""The step without the matrix is the step with it."""

import tracemalloc
from random import Random
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rdmft_core import Settings, solve
from rdmft_core.hessians.base import DenseQuadratic
from rdmft_core.hessians.dense import Cheap, ModelQuadratic
from rdmft_core.hessians.operator import Operator
from rdmft_core.optimize.guesses import fermi_dirac, random
from rdmft_core.optimize.state import OptimiserState
from rdmft_core.optimize.steps.diagonal import eigen_step
from rdmft_core.optimize.steps.exact_in_subspace import SubspaceSolver
from rdmft_core.registry import HESSIANS, Choice

from support import hamiltonian, solved

MODES = [
    choice.name
    for choice in HESSIANS
    if "dense" in choice.provides and "general" not in choice.needs
]
SYSTEMS = [
    ("N2", "6-31g"),
    ("CH4", "6-31g"),
    ("HF", "cc-pvdz"),
    ("H2O", "6-31g"),
    ("N2-8Re", "6-31g"),
]


def assert_same_step(step, dense, radius, largest=100):
    """Round-off in the `largest` curvature in play limits the dense step's own decrease."""
    s, expected = step.vector, eigen_step(dense, radius).decrease
    noise = np.finfo(float).eps * largest * radius**2
    assert np.linalg.norm(s) == pytest.approx(step.length) and step.length <= radius * (1 + 1e-9)
    assert step.decrease == pytest.approx(expected, rel=1e-6, abs=noise)
    achieved = -s @ (dense.gradient + 0.5 * dense.matrix @ s)
    assert achieved == pytest.approx(expected, rel=1e-6, abs=noise)


@pytest.mark.parametrize("hessian", MODES)
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_every_step_of_a_run_gains_what_the_dense_step_would(hessian, seed):
    pick = Random(f"{hessian} {seed}").choice
    system, alternating = pick(SYSTEMS), pick([True, False])
    guess = pick([fermi_dirac, fermi_dirac, random])  # The first keeps the symmetry.
    chosen = Settings(
        hessian=hessian,
        functional=pick(["muller", "power", "hf"]),
        parametrisation=pick(["ebi", "cances-pernal"]),
        coupling=pick([True, False]),
        seed=seed,
    )
    solver, curvatures = SubspaceSolver(), [100]
    functional = chosen.choice("functional").build(hamiltonian(*system), chosen)

    def compared(quadratic, radius):
        step = solver(quadratic, radius)
        curvatures.append(abs(quadratic.eigen[0]).max())  # BFGS terms can reach 1e10, then cancel.
        assert_same_step(step, quadratic.dense, radius, max(curvatures))
        return step

    state = OptimiserState(functional.at(guess(functional, chosen)), chosen)
    state.solver = compared
    blocks = (
        [slice(functional.size), slice(functional.size, None)] if alternating else [slice(None)]
    )
    for number in range(12):
        state.attempt(block=blocks[number // 3 % len(blocks)])


@given(st.integers(0, 10_000), st.floats(-3, 1), st.floats(1e-3, 50), st.integers(0, 2))
def test_curvature_that_symmetry_hides_from_the_gradient_is_found(seed, shift, radius, hidden):
    """Three blocks that do not couple. The gradient is in all, in the stiffest, or in none."""
    rng, matrix = np.random.default_rng(seed), np.zeros((60, 60))
    for block in range(3):
        noise, part = rng.normal(size=(20, 20)) / 5, slice(20 * block, 20 * block + 20)
        matrix[part, part] = noise + noise.T + np.diag(rng.uniform(0, 9, 20) + shift + block)
    gradient = rng.normal(size=60) * (np.arange(60) >= (0, 40, 60)[hidden])
    quadratic = Mock(ModelQuadratic, is_exact=False, keeps_symmetry=False, woodbury=None)
    quadratic.gradient = gradient
    quadratic.operator = Operator.of_matrix(matrix, 4)
    assert_same_step(SubspaceSolver()(quadratic, radius), DenseQuadratic(gradient, matrix), radius)


@pytest.mark.parametrize("hessian", ["bfgs", "bfgs-x"])
@pytest.mark.slow
def test_late_bfgs_steps_stay_exact_in_a_small_subspace(hessian):
    """By then B has hundreds of updates, and only its own inverse preconditions it well."""
    chosen, solver, sizes = Settings(hessian=hessian), SubspaceSolver(), []
    functional = chosen.choice("functional").build(hamiltonian("N2", "6-31g"), chosen)

    checked = []

    def compared(quadratic, radius):
        step = solver(quadratic, radius)
        sizes.append(solver.size)
        # On a saddle point a step can gain less than the energy's round-off, and is not refined.
        if len(sizes) % 10 == 0 and step.decrease > 1e-12:
            checked.append(step)
            # The updates of bfgs-x cancel each other, and are far larger than B's eigenvalues.
            updates = (state.model.learnt.vectors**2).sum()
            largest = max(abs(quadratic.eigen[0]).max(), updates)
            assert_same_step(step, quadratic.dense, radius, largest)
        return step

    start = functional.at(fermi_dirac(functional, chosen))
    state = OptimiserState(start, chosen)
    state.solver = compared
    for _ in range(140):
        state.attempt()
    # Round-off steers a run this long, so single steps differ from one processor to the next.
    assert np.percentile(sizes, 90) <= 40 and len(checked) >= 7
    quadratic = state.model.quadratic(state.point)
    image = quadratic.matrix @ quadratic.gradient + 0.3 * quadratic.gradient
    assert quadratic.woodbury.inverse(0.3)(image) == pytest.approx(quadratic.gradient, abs=1e-9)


def test_a_run_keeps_to_the_dense_runs_path():
    """The cheap part amplifies any trace of broken symmetry, so nitrogen is the test."""
    dense, subspace = (
        solved("N2", "cc-pvdz", hessian="cheap-bfgs", step_solver=name, max_iterations=16)
        for name in ("dense", "subspace")
    )
    energies = [it.energy for it in dense.history]
    assert [it.energy for it in subspace.history] == pytest.approx(energies, abs=1e-6)


@pytest.mark.parametrize("hessian", MODES)
def test_no_array_the_size_of_the_hessian_is_made(hessian):
    system = hamiltonian("N2", None)
    assert system.hartree_fock
    tracemalloc.start()
    solve(system, Settings(hessian=hessian, max_iterations=3))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.6 * 8 * 1830**2


def test_a_subclass_is_solved_with_its_own_matrix_and_keeps_its_state(scratch_names):
    models = []

    class Stiffer(Cheap):
        def hessian(self, point):
            self.calls = getattr(self, "calls", 0) + 1
            models.append(self)
            return point.cheap_hessian() + 5 * np.eye(len(point.gradient))

    HESSIANS.add(Choice("stiffer", "Stiffer", "A test.", Stiffer, ("dense",)))
    solve(hamiltonian("H2O", None), Settings(hessian="stiffer", max_iterations=3))
    assert models[-1].calls == 3
