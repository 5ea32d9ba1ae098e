"""Every public function refuses a wrong kind of argument, and a number that is not finite."""

import inspect
import math
import threading
from dataclasses import replace

import numpy as np
import pytest
from pyscf import gto

import rdmft_core
from rdmft_core import InputError, Settings, Status, Steering, extend, hubbard, molecule, solve

from support import hamiltonian, solved

FUNCTIONS = [name for name in rdmft_core.__all__ if inspect.isfunction(getattr(rdmft_core, name))]
H2 = molecule("H2", "sto-3g")
# A good value for each argument that has no default.
NEEDED = {
    "system": lambda: H2,
    "mol": lambda: H2,
    "molecules": lambda: [H2],
    "name": lambda: "small",
    "source": lambda: "H2",
    "path": lambda: "run.h5",
    "distances": lambda: [0.7],
    "result": lambda: solved("H2", "sto-3g"),
    "iteration": lambda: 0,
    "density": lambda: solved("H2", "sto-3g"),
    "systems": lambda: [H2],
    "settings": lambda: "power",
}


def arguments():
    for name in FUNCTIONS:
        for argument in inspect.signature(getattr(rdmft_core, name)).parameters.values():
            is_open = argument.kind is argument.VAR_KEYWORD
            yield name, "epsilon" if is_open else argument.name


@pytest.mark.parametrize(("name", "argument"), list(arguments()))
def test_nonsense_is_refused_by_name(name, argument):
    function = getattr(rdmft_core, name)
    good = {
        key: NEEDED[key]()
        for key, parameter in inspect.signature(function).parameters.items()
        if parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD
    }
    for nonsense in (object(), math.nan, -math.inf, 1j, [math.nan], [object()], {"a": object()}):
        with pytest.raises(InputError, match=f"{argument}|Unknown setting|cannot be tuned"):
            function(**good | {argument: nonsense})


@pytest.mark.parametrize(
    "call",
    [
        lambda: rdmft_core.bond_scan(H2, [0.7], "muller"),
        lambda: rdmft_core.bond_scan(H2, "0.7"),
        lambda: rdmft_core.bond_scan(H2, [0.7], atoms=(1.0, 2, 3)),
        lambda: rdmft_core.sweep([H2], {"hessian": "exact"}),
        lambda: rdmft_core.sweep([H2], epsilon=[[1e-3]]),
        lambda: rdmft_core.observables(solved("H2", "sto-3g"), hamiltonian("LiH")),
        lambda: solved("H2", "sto-3g").orbital(1.5),
        lambda: solved("H2", "sto-3g").save(None),
        lambda: Steering([1]),
        lambda: Settings.named(["paper"]),
        lambda: extend.add_functional("mine", 0.6),
        lambda: extend.check_derivatives("muller"),
    ],
)
def test_likely_slips_are_refused(call):
    with pytest.raises(InputError):
        call()


def test_numpy_values_generators_and_lookalikes_are_welcome():
    class Flag:
        is_set = threading.Event().is_set

    distances = (distance for distance in np.array([0.7, 0.8], dtype=np.float32))
    scan = rdmft_core.bond_scan(H2, distances, atoms=np.array([1, 2]), cancel=Flag())
    assert len(scan.points) == 2
    assert hubbard(4, np.float64(2), ring=np.True_, electrons=np.int64(2)).nelectron == 2


@pytest.mark.parametrize(
    ("z", "cause"), [(math.nan, "finite"), (math.inf, "finite"), (0, "overlap")]
)
def test_atoms_that_are_nowhere_or_together_are_refused(z, cause):
    with np.errstate(all="ignore"):
        mol = gto.M(atom=[("H", (0, 0, 0)), ("H", (0, 0, z))], verbose=0)
    with pytest.raises(InputError, match=cause):
        solve(mol)


def test_a_model_with_numbers_that_are_not_finite_is_refused():
    model = hubbard(2)
    for name in ("constant", "one_electron", "two_electron"):
        with pytest.raises(InputError, match=name):
            solve(replace(model, **{name: getattr(model, name) * math.nan}))


@pytest.mark.parametrize("system", [H2, molecule("He 0 0 0", "sto-3g")], ids=["H2", "full basis"])
def test_an_energy_that_is_not_finite_is_never_converged(system, scratch_names):
    extend.add_functional("broken", lambda n: n * math.nan)
    result = solve(system, Settings(functional="broken"))
    assert result.status is Status.FAILED and "your functional 'broken'" in result.message


@pytest.mark.parametrize(
    "values",
    [{"prefactor": "steady"}, {"hessian": "exact", "procedure": "iterative-diagonalisation"}],
)
def test_a_named_choice_with_no_effect_is_warned_of(values):
    name = next(iter(values))
    with pytest.warns(UserWarning, match=f"{name}=.* has no effect") as caught:
        solve(H2, Settings(max_iterations=2, **values))
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_choice_that_acts_later_in_the_run_is_not():
    steering = Steering({0: {"hessian": "cheap-bfgs"}})
    assert solve(H2, Settings(prefactor="steady"), steering=steering).converged
