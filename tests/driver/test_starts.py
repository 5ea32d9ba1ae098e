"""Starts that are given, and repeats of earlier runs."""

from dataclasses import replace

import pytest
from pyscf import fci, scf

from rdmft_core import InputError, branch, molecule, replay, solve
from rdmft_core.driver.restart import start_from_density

from support import solved


def test_pnof5_at_the_exact_density_of_two_electrons_has_the_exact_energy():
    mol = molecule("He 0 0 0; H 0 0 1.4", "cc-pvdz", charge=1, unit="angstrom")
    mean_field = scf.RHF(mol).run()
    solver, orbitals = fci.FCI(mean_field), mean_field.mo_coeff
    energy, state = solver.kernel()
    start = start_from_density(mol, orbitals @ solver.make_rdm1(state, mol.nao, 2) @ orbitals.T)
    assert solve(mol, functional="pnof5", start=start).history[0].energy == pytest.approx(
        energy, abs=1e-5
    )


@pytest.mark.parametrize(("name", "within"), [("LiH", 1e-7), ("H2O", 1e-3)])
def test_a_density_that_obeys_the_pairing_is_kept(name, within):
    """Water's two bonds are equally occupied, so the density does not say how they are mixed."""
    known = solved(name, functional="pnof7", hops=0)
    again = solve(
        known.system, known.settings, start=start_from_density(known.system, known.density_matrix)
    )
    assert again.history[0].energy == pytest.approx(known.energy, abs=within)
    assert again.energy == pytest.approx(known.energy, abs=1e-7)


def test_another_pair_functionals_pairs_are_kept_and_hartree_focks_are_made_anew():
    known = solved(functional="pnof5", hops=0)
    kept = solve(known.system, functional="pnof7s", start=known)
    assert kept.history[0].occupations == pytest.approx(known.occupations, abs=1e-9)
    assert (
        solve(known.system, known.settings, start=solved(functional="hf")).history[0].energy
        < solved(functional="hf").energy - 0.01
    )


def test_a_repeat_that_parts_from_the_stored_run_says_where():
    result = solved("LiH", hessian="cheap-bfgs")
    history = list(result.history)
    history[3] = replace(history[3], energy=history[3].energy + 0.24)
    older = replace(result, history=history)
    with pytest.warns(UserWarning, match="at iteration 3 it is 2.4e-01 Eh apart"):
        assert replay(older).converged
    with pytest.raises(InputError, match="at iteration 3"):
        branch(older, 5, hessian="exact")
    assert branch(older, 2, hessian="exact").converged


def test_a_run_is_not_told_to_try_what_it_already_uses():
    for hessian, is_advised in (("exact", False), ("matrix-free", False), ("cheap", True)):
        assert ("Hessian" in solved(hessian=hessian, max_iterations=2).message) == is_advised
