import numpy as np
import pytest
from pyscf import ao2mo, mcscf, scf

from rdmft_core import InputError, ModelSystem, hubbard, molecule, observables, solve
from rdmft_core.properties.observables import observable_tables


@pytest.mark.parametrize("symmetry", [1, 4, 8])
def test_an_active_space_from_pyscf_is_a_model_in_any_packing(symmetry):
    active = mcscf.CASCI(scf.RHF(molecule("LiH", "6-31g")).run(), 3, 2).run()
    core, constant = active.get_h1eff()
    repulsion = ao2mo.restore(symmetry, active.get_h2eff(), 3)
    model = ModelSystem("active", np.int64(2), core.tolist(), repulsion, constant)
    assert solve(model, functional="pnof5").energy == pytest.approx(active.e_tot, abs=1e-7)


def test_whole_numbers_make_a_model_and_its_gaps_are_in_its_own_units():
    on_site = np.zeros((2,) * 4, dtype=int)
    on_site[0, 0, 0, 0] = on_site[1, 1, 1, 1] = 4
    for model in (
        hubbard(np.int64(2), 4),
        ModelSystem("dimer", 2, np.eye(2, dtype=int) - 1, on_site),
    ):
        result = solve(model, functional="pnof5")
        assert result.energy == pytest.approx(2 - 8**0.5, abs=1e-8)
    assert "eV" not in str(observable_tables(observables(result)))


def test_integrals_that_are_not_symmetric_are_refused():
    dimer = hubbard(2)
    with pytest.raises(InputError, match=r"symmetric, but \[0, 1\] is -1"):
        solve(ModelSystem("one way", 2, np.triu(dimer.one_electron), dimer.two_electron))
    with pytest.raises(InputError, match="array of finite real numbers"):
        solve(ModelSystem("ragged", 2, [[0, 1], [1]], dimer.two_electron))
    lopsided = np.arange(16.0).reshape((2,) * 4)
    with pytest.raises(InputError, match="eightfold"):
        solve(ModelSystem("lopsided", 2, dimer.one_electron, lopsided))


def test_the_advice_for_an_attractive_model_leads_to_a_converged_run():
    model = hubbard(6, -4)
    with pytest.raises(InputError, match="Use hf"):
        solve(model, functional="pnof7")
    muller = solve(model, max_iterations=40)
    assert not muller.converged and "functional hf" in muller.message
    followed = solve(model, functional="hf")
    assert followed.converged and followed.energy < muller.energy
