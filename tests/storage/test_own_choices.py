"""A run of a user's own functional or rule opens where that is not defined."""

import pickle

import pytest

from rdmft_core import InputError, Settings, Steering, extend, load, observables, replay, solve
from rdmft_core.dashboard.server.host import shared_host
from rdmft_core.dashboard.state.lab import Lab
from rdmft_core.dashboard.views.navigation import VIEWS, Navigation
from rdmft_core.registry import FUNCTIONALS, PREFACTORS
from rdmft_core.reports import export
from rdmft_core.reports.exports import FORMATS
from rdmft_core.storage.run_file import to_bytes

from support import hamiltonian


def define():
    extend.add_functional("mine", lambda n: n**0.6)
    extend.add_prefactor_rule("half", lambda move: 0.5)


@pytest.fixture
def original(scratch_names):
    define()
    settings = Settings(functional="mine", hessian="cheap-bfgs")
    result = solve(hamiltonian("H2"), settings, steering=Steering({1: {"prefactor": "half"}}))
    file, summary = to_bytes(result), result.summary()
    FUNCTIONALS.remove("mine")
    PREFACTORS.remove("half")
    return file, summary


@pytest.mark.slow
def test_it_opens_whole_and_only_going_on_needs_the_definition(original, tmp_path):
    file, summary = original
    result = load(file)
    assert result.summary() == summary == load(to_bytes(result)).summary()
    assert pickle.loads(pickle.dumps(result.settings)).functional == "mine"
    assert sum(observables(result).components.values()) == pytest.approx(result.energy)
    for suffix in FORMATS.keys() - {".cube", ".png"}:
        export(result, tmp_path / f"run{suffix}")
    assert solve(result.system, start=result).converged
    with pytest.raises(InputError, match="'mine', which is not defined here"):
        replay(result)
    with pytest.raises(InputError, match="Unknown functional"):
        Settings(functional="mine")
    define()
    assert replay(result).energy == pytest.approx(result.energy)


def test_it_opens_on_the_page(original):
    lab = Lab(shared_host(), "owner of a functional")
    navigation, saved = Navigation(lab), lab.saved
    lab.archive.save("key", load(original[0]), "Mine")
    saved.reload()
    assert saved.table()["Status"].tolist() == ["converged"]
    saved.overlay(["key"])
    assert not saved.message and "mine" in lab.convergence.traces()[0].label
    for lab.view in VIEWS:
        lab.poll()
    for action in (saved.continue_from, saved.replay, saved.restore):
        action("key")
        assert "not defined here" in saved.message
    lab.stop()
    navigation.close()
