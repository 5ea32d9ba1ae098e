"""What makes the steps of a functional that is not separable cheap."""

import numpy as np
import pytest

from rdmft_core.coordinates.rotations import RotationPoint
from rdmft_core.density.rdm import OneRDM
from rdmft_core.driver.tightening import tightened
from rdmft_core.numerics.chebyshev import chebyshev_inverse
from rdmft_core.numerics.conjugate_gradients import conjugate_gradients

from support import hamiltonian, random_expansion, solved


@pytest.mark.parametrize(("functional", "exchanges"), [("gu", 1), ("bbc1", 2), ("bbc2", 3)])
def test_a_few_exchange_builds_give_the_exact_product(functional, exchanges, monkeypatch):
    expansion = random_expansion(functional=functional)
    direction = np.random.default_rng(0).normal(size=len(expansion.gradient))
    expected = expansion.hessian() @ direction
    integrals = expansion.functional.hamiltonian.integrals
    builds, counts = integrals.builds, []

    def counted(density, exchanged):
        counts.append(len(exchanged))
        return builds(density, exchanged)

    monkeypatch.setattr(integrals, "builds", counted)
    assert expansion.product(direction) == pytest.approx(expected, abs=1e-10)
    assert counts == [exchanges]


@pytest.mark.parametrize("functional", ["gu", "ml", "gnof"])
def test_the_blocks_are_entries_of_the_hessian(functional):
    expansion = random_expansion(functional=functional)
    hessian = expansion.hessian()
    (places,) = expansion.rdm.constraints.rotations.variables()
    for p, block in enumerate(expansion.shared_orbital_blocks()):
        signs = np.sign(p - np.arange(len(places)))
        expected = hessian[np.ix_(places[p], places[p])] * np.outer(signs, signs)
        np.fill_diagonal(expected, 0)
        assert block * np.outer(abs(signs), abs(signs)) == pytest.approx(expected, abs=2e-5)


def test_the_polynomial_inverts_and_is_positive_outside_its_interval_too():
    values = np.linspace(-1, 5, 601)
    inverses = chebyshev_inverse(lambda vector: values * vector, np.ones(len(values)), 3.0)
    assert (inverses > 0).all()
    inside = (values >= 0.03) & (values <= 3)
    assert (values * inverses)[inside] == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("functional", ["gu", "gnof"])
def test_the_near_inverse_is_symmetric_and_positive_far_from_a_minimum(functional):
    point = RotationPoint(random_expansion(functional=functional))
    vectors = np.random.default_rng(0).normal(size=(20, len(point.gradient)))
    projected = vectors @ np.array([point.near_inverse(vector) for vector in vectors]).T
    assert projected == pytest.approx(projected.T, abs=1e-4 * abs(projected).max())
    assert np.linalg.eigvalsh(projected)[0] > 0


@pytest.mark.parametrize("functional", ["gu", "bbc2", "pnof7"])
@pytest.mark.slow
def test_the_near_inverse_gains_more_than_the_diagonal_at_a_minimum(functional):
    result = solved("H2O", "cc-pvdz", functional=functional)
    point = RotationPoint(tightened(result, hamiltonian("H2O", "cc-pvdz")))
    slope = np.random.default_rng(0).normal(size=len(point.gradient)) * np.sqrt(point.softened)

    def product(vector):
        return point.product(vector) + 1e-4 * point.metric * vector

    def gain(precondition):
        return conjugate_gradients(product, precondition, slope, most_steps=8).decrease

    assert gain(point.near_inverse) > 1.5 * gain(lambda r: point.precondition(r, point.softened))


@pytest.mark.parametrize(("functional", "count"), [("gu", 2), ("ml-sic", 1)])
def test_a_rotation_is_redundant_only_if_the_energy_ignores_it(functional, count):
    """The fit of ml-sic gives two full orbitals a weight just short of one."""
    start = random_expansion(functional=functional)
    angles = start.rdm.angles.copy()
    angles[:2], angles[-2:] = np.pi / 2, 0.0
    expansion = start.functional.at(OneRDM(start.rdm.constraints, start.rdm.orbitals, angles))
    redundant = expansion.redundant_rotations()
    assert redundant.sum() == count
    turned = expansion.rdm.turned(start.rdm.constraints.rotations.exponential(0.7 * redundant))
    assert start.functional.at(turned).energy == pytest.approx(expansion.energy, abs=1e-11)
