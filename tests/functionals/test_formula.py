"""A user's functional in the general form, parameters, and the occupation term."""

import math

import numpy as np
import pytest
from pyscf import scf

from rdmft_core import InputError, Settings, load, molecule, nuclear_gradient, solve, sweep
from rdmft_core.cli import main
from rdmft_core.extend import add_functional, check_derivatives
from rdmft_core.functionals.pairing import piris, weights
from rdmft_core.storage.run_file import to_bytes
from rdmft_core.storage.script import python_script

from support import PAIR_FUNCTIONALS, InThisProcess, hamiltonian, random_expansion, solved

pytestmark = pytest.mark.usefixtures("scratch_names")

BBC1 = """
def softened(i, j, weight):
    both_weak = ~i.is_strong & ~j.is_strong & (i.index != j.index)
    return np.where(both_weak, -weight, 1) * np.sqrt(i.p) * np.sqrt(j.p)

add_functional("mine", exchange=softened, parameters={"weight": 1.0})
"""
PNOF5 = """
def coulomb(i, j):
    return np.where(i.pair != j.pair, 2 * i.p * j.p, np.where(i.index == j.index, i.p, 0))

def exchange(i, j):
    sign = np.where(i.index == j.index, 0, np.where(i.is_strong | j.is_strong, 1, -1))
    return np.where(i.pair != j.pair, i.p * j.p, sign * np.sqrt(i.p * j.p))

add_functional("mine", exchange=exchange, coulomb=coulomb, pairs=True)
"""
GNOF = """
def coulomb(i, j):
    return np.where(i.pair != j.pair, 2 * i.p * j.p, np.where(i.index == j.index, i.p, 0))
def exchange(i, j, h_c):
    sign = np.where(i.is_strong | j.is_strong, 1, -1)
    d = i.p * j.p * np.exp(-(i.pair_hole**2 + j.pair_hole**2) / h_c**2)
    root_d = np.sqrt(i.p * j.p) * np.exp(-(i.pair_hole**2 + j.pair_hole**2) / (2 * h_c**2))
    static = np.sqrt(i.p * (1 - i.p) * j.p * (1 - j.p))
    counts = i.is_paired & j.is_paired & ~(i.is_strong & j.is_strong)
    between = i.p * j.p + np.where(counts, static + sign * root_d - d, 0)
    within = np.where(i.index == j.index, 0, sign * np.sqrt(i.p * j.p))
    return np.where(i.pair == j.pair, within, between)
add_functional("mine", exchange=exchange, coulomb=coulomb, pairs=True,
               parameters={"h_c": 0.02 * 2**0.5})
"""


def define(cell):
    exec(cell, {"np": np, "add_functional": add_functional, "__name__": "__main__"})


@pytest.mark.parametrize(("name", "cell"), [("bbc1", BBC1), ("pnof5", PNOF5), ("gnof", GNOF)])
def test_a_typed_functional_equals_the_built_in_one(name, cell):
    assert len(cell.strip().splitlines()) < 15
    define(cell)
    assert check_derivatives(Settings(functional="mine")).passed
    ours = solved(functional=name)
    result = solve(hamiltonian(), functional="mine")
    assert result.converged and result.energy == pytest.approx(ours.energy, abs=1e-7)
    assert nuclear_gradient(result) == pytest.approx(nuclear_gradient(ours), abs=1e-4)
    for method in ({"hessian": "exact"}, {"procedure": "lbfgs"}):
        again = solve(hamiltonian("LiH"), functional="mine", **method)
        assert again.energy == pytest.approx(solved("LiH", functional=name).energy, abs=2e-6)


@pytest.mark.parametrize("name", PAIR_FUNCTIONALS)
def test_the_search_finds_the_products_in_a_formula(name):
    expansion = random_expansion(2, functional=name, frozen_pairs=1)
    arguments = expansion.functional, expansion.strong
    quick = weights.weights_for(*arguments)
    assert isinstance(quick, weights._SumOfProducts)
    *matrices, slope = quick(expansion.rdm.roots)
    *expected, plain_slope = weights._entry_by_entry(*arguments, expansion.rdm.roots)
    assert np.array(matrices) == pytest.approx(np.array(expected), abs=1e-13)
    # The search gives a full orbital a hole of 1e-15, whose root shows here.
    assert np.array(matrices) == pytest.approx(np.array(expansion.weights), abs=1e-7)
    varies = expansion.rdm.constraints.varies
    slopes = [f(*expansion.pair_integrals)[varies] for f in (slope, plain_slope)]
    assert slopes[0] == pytest.approx(slopes[1], abs=1e-10)


def lopsided(i, j):
    return i.p * j.p**0.5


def misshapen(i, j):
    return np.ones((2, 3))


def undefined(i, j):
    logarithm = np.log(i.p * j.p - 2)
    return -logarithm


def in_plain_python(i, j):
    return math.sqrt(i.p * j.p)


def comparing(i, j):
    return np.where(i.p > 0.5, i.p, 0) * j.p


def unpaired(i, j):
    return i.p * j.p * (i.pair == j.pair)


@pytest.mark.parametrize(
    ("exchange", "cause", "line"),
    [
        (lopsided, "not symmetric", "return i.p * j.p**0.5"),
        (misshapen, "shape (2, 3)", "return np.ones"),
        (undefined, "NaN", "logarithm = np.log"),
        (in_plain_python, "not the math module", "return math.sqrt"),
        (comparing, "comparison", "return np.where(i.p > 0.5"),
        (unpaired, "pairs=True", "i.pair == j.pair"),
    ],
)
def test_a_mistake_is_named_with_its_line(exchange, cause, line):
    add_functional("mine", exchange=exchange)
    with pytest.raises(InputError) as raised:
        solve(hamiltonian("LiH"), functional="mine")
    assert cause in str(raised.value) and line in str(raised.value)


def test_parameters_change_the_energy_and_stay_with_the_run():
    define(BBC1)
    result = solve(hamiltonian("LiH"), functional="mine", parameters={"weight": -1})
    assert result.energy == pytest.approx(solved("LiH").energy, abs=1e-7)
    assert load(to_bytes(result)).settings.parameters == {"weight": -1.0}
    with pytest.raises(InputError, match="GNOF has no parameter 'hc'. It has: h_c"):
        solve("H2", functional="gnof", parameters={"hc": 0.04})
    for wrong in ({"h_c": math.nan}, {"h c": 1}, {"h_c": "1"}, 0.04):
        with pytest.raises(InputError, match="parameters must"):
            Settings(parameters=wrong)
    with pytest.raises(InputError, match="takes the parameter size"):
        add_functional("other", exchange=lopsided, parameters={"size": 1})


def test_parameters_are_swept_and_tell_cached_runs_apart(tmp_path):
    add_functional("mine", lambda p, alpha: p**alpha, parameters={"alpha": 0.6})
    system = molecule("H2", basis="6-31g")

    def swept(settings, **axes):
        return sweep(system, settings, executor=InThisProcess(), folder=tmp_path, **axes)

    table = swept(Settings(functional="mine"), parameters={"alpha": [0.5, 0.7]}).to_frame()
    assert list(table["parameter alpha"]) == [0.5, 0.7] and table["error"].max() < 1e-6
    expected = [solve(system, functional=name).energy for name in ("muller", "power")]
    assert list(table["energy"]) == pytest.approx(expected, abs=1e-7)
    mixed = swept(Settings(), functional=["muller", "i-dmft"], kappa=[0.1, 0.2])
    assert len({round(row.result.energy, 6) for row in mixed.rows}) == 3
    assert mixed.rows[3].label == "i-DMFT · kappa = 0.2" and mixed.plot()
    listed = swept(Settings(functional="i-dmft"), parameters=[{"kappa": 0.2}, {"b": 1}])
    assert listed.rows[0].result.energy == mixed.rows[3].result.energy and listed.plot()
    with pytest.raises(InputError, match="Müller has no parameter 'h_c'"):
        swept(Settings(), h_c=[0.1])


def test_parameters_on_the_command_line(capsys):
    flags = ["H2", "--functional", "i-dmft", "--parameter", "kappa=0.1", "--parameter", "b=1"]
    assert main(["run", *flags]) == 0
    assert "-2.1367747" in capsys.readouterr().out
    assert main(["sweep", *flags, "b=2", "--workers", "1", "--fresh"]) == 0
    assert "-3.1367747" in capsys.readouterr().out


@pytest.mark.parametrize(("length", "energy"), [(0.7414, -1.13677470), (2, -1.00150415)])
@pytest.mark.parametrize("hessian", ["matrix-free", "exact", "cheap-bfgs"])
def test_i_dmft_meets_its_check_values(length, energy, hessian):
    result = solve(f"H 0 0 0; H 0 0 {length}", functional="i-dmft", hessian=hessian)
    assert result.converged and result.energy == pytest.approx(energy, abs=2e-8)
    assert hessian != "matrix-free" or result.iterations <= 12


def test_i_dmft_is_the_free_energy_of_smeared_hartree_fock_for_a_radical():
    radical = molecule("OH", basis="6-31g")
    smeared = scf.addons.smearing(scf.UHF(radical), sigma=0.1, fix_spin=True)
    start = scf.UHF(radical).run().make_rdm1()  # From its own guess it ends on a symmetric saddle.
    smeared.run(start, conv_tol=1e-11)
    result = solve(radical, functional="i-dmft")
    assert result.converged and result.energy == pytest.approx(smeared.e_free, abs=1e-7)
    assert check_derivatives(Settings(functional="i-dmft"), radical).passed


def test_an_occupation_term_is_the_same_in_both_forms():
    def entropy(p):
        return 0.2 * (p * np.log(p) + (1 - p) * np.log(1 - p))

    add_functional("mine", exchange=lambda i, j: i.p * j.p, occupation_term=entropy)
    assert check_derivatives(Settings(functional="mine")).passed
    result = solve(hamiltonian("H2", None), functional="mine")
    assert result.converged
    assert result.energy == pytest.approx(solved("H2", None, functional="i-dmft").energy, abs=1e-7)


def test_the_ase_calculator_takes_parameters():
    from ase import Atoms
    from ase.units import Hartree

    from rdmft_core.interfaces.ase import RDMFTCalculator

    atoms = Atoms("H2", [(0, 0, 0), (0, 0, 0.7414)])
    atoms.calc = RDMFTCalculator(functional="i-dmft", parameters={"b": 1})
    assert atoms.get_potential_energy() / Hartree == pytest.approx(-2.1367747, abs=1e-7)
    atoms.calc.set(parameters={"b": 2})
    assert atoms.get_potential_energy() / Hartree == pytest.approx(-3.1367747, abs=1e-7)


def test_orbitals_compare_by_their_numbers():
    def own(i, j):
        return np.where(i == j, i.p * j.p, (i != j) * np.sqrt(i.p) * np.sqrt(j.p))

    add_functional("mine", exchange=own)
    expected = solved("H2", functional="gu").energy
    assert solve(hamiltonian("H2"), functional="mine").energy == pytest.approx(expected, abs=1e-7)


def test_pairs_that_know_no_singles_warn_of_an_open_shell():
    exec(PNOF5, {"np": np, "add_functional": add_functional})
    with pytest.warns(UserWarning, match="never reads is_single"):
        solve("Li", basis="6-31g", functional="mine", max_iterations=1)


def test_an_entropy_goes_with_pairs_and_empty_orbitals():
    def entropy(p):
        return 0.01 * (p * np.log(p) + (1 - p) * np.log(1 - p))

    add_functional(
        "mine", exchange=piris.pnof5, coulomb=piris.coulomb, occupation_term=entropy, pairs=True
    )
    values = {"weak_orbitals": 1, "frozen_pairs": 1}
    found = solve(hamiltonian(), functional="mine", **values)
    assert found.converged and found.energy < solved(functional="pnof5", **values).energy


def test_a_run_is_not_read_with_another_definition():
    add_functional("mine", lambda p, power: p**power, parameters={"power": 0.6})
    result = solve("H2", functional="mine")
    assert "# First define the functional 'mine'" in python_script(result)
    add_functional("mine", lambda p, power: p**power, parameters={"power": 0.5})
    for read in (nuclear_gradient, type(result).two_rdm):
        with pytest.raises(InputError, match="has changed since this run"):
            read(result)


def test_a_setting_is_not_taken_for_a_parameter_of_its_name():
    add_functional("mine", lambda p, alpha: p**alpha, parameters={"alpha": 0.6})
    with pytest.raises(InputError, match="give parameters="):
        solve("H2", functional="mine", alpha=0.55)
