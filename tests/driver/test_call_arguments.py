"""Names and keywords, progress bars, and what Ctrl-C leaves."""

import pytest

from rdmft_core import (
    InputError,
    Settings,
    Status,
    bond_scan,
    last_interrupted,
    molecule,
    relax,
    solve,
    sweep,
    tune,
    vibrations,
)

from support import InThisProcess, solved

PAPER = Settings(hessian="cheap-bfgs")
LONG_CALLS = {
    "solve": lambda **more: solve("LiH", basis="sto-3g", **more),
    "scan": lambda **more: bond_scan("H2", [0.7, 0.8, 0.9], **more),
    "relax": lambda **more: relax("H 0 0 0; H 0 0 1", basis="sto-3g", **more),
    "sweep": lambda **more: sweep("H2", seed=[1, 2, 3], executor=InThisProcess(), **more),
    "tune": lambda **more: tune("H2", PAPER, trials=3, checks=2, executor=InThisProcess(), **more),
}


def test_keywords_override_the_settings():
    result = solve(
        "H2O", Settings(functional="hf", hessian="cheap"), basis="6-31g", hessian="exact"
    )
    assert result.energy == solved(functional="hf", hessian="exact").energy
    assert solve("H2O", basis="sto-3g", charge=1, multiplicity=4).system.nelec == (6, 3)
    scan = bond_scan("H2", [0.7], [Settings(), PAPER], basis="sto-3g", functional="hf")
    assert {result.settings.functional for result in scan.results} == {"hf"}


@pytest.mark.parametrize("call", [solve, relax, lambda mol, **more: bond_scan(mol, [1], **more)])
def test_a_mole_has_its_own_basis_and_a_slip_is_named(call):
    with pytest.raises(InputError, match="only with a molecule's name"):
        call(molecule("H2"), basis="sto-3g")
    with pytest.raises(InputError, match="Did you mean 'hessian'"):
        call("H2", hesian="exact")


@pytest.mark.parametrize("name", [*LONG_CALLS, "vibrations"])
@pytest.mark.slow
def test_a_bar_is_drawn_only_on_request(name, capsys):
    call = LONG_CALLS.get(name) or (lambda **more: vibrations(LONG_CALLS["relax"]().result, **more))
    call()
    assert capsys.readouterr() == ("", "")
    call(progress=True)
    assert "[00:0" in capsys.readouterr().err


@pytest.mark.parametrize("name", LONG_CALLS)
def test_ctrl_c_is_raised_and_the_work_is_kept(name):
    seen = []

    def interrupt_at_the_second(report):
        seen.append(report)
        if len(seen) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt, match="last_interrupted"):
        LONG_CALLS[name](callback=interrupt_at_the_second)
    kept = last_interrupted()
    done = {
        "solve": lambda: kept.history if kept.status is Status.STOPPED else (),
        "scan": lambda: kept.points,
        "relax": lambda: kept.steps,
        "sweep": lambda: [row for row in kept.rows if row.result],
        "tune": lambda: kept.trials,
    }[name]()
    assert len(done) == 2
