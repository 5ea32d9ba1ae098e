"""Every sentence that an experiment says of its picture, from its own start and shaken ones."""

import re
from dataclasses import replace

import numpy as np
import pytest

from rdmft_core import Settings, bond_scan, diagnose, solve
from rdmft_core.course.experiment import BY_NAME
from rdmft_core.course.outcomes import Curve
from rdmft_core.diagnostics.descent import Descent
from rdmft_core.execution.integral_cache import IntegralCache
from rdmft_core.execution.reference_energies import ReferenceEnergies
from rdmft_core.geometry.scan import scan_distances
from rdmft_core.system.moving import with_positions

from support import ROOT, solved


def shaken(mol, seed):
    moves = 1e-5 * bool(seed) * np.random.default_rng(seed).normal(size=(mol.natm, 3))
    return with_positions(mol, mol.atom_coords() + moves)


def prefactors(curve):
    return np.array([it.prefactor for it in curve.history])


def findings(curve):
    return [finding.kind for finding in diagnose(replace(solved(), history=curve.history))]


def assert_the_radius_grows_while_a_is_high(curve):
    growth = np.diff(np.log([it.trust_radius for it in curve.history]))
    is_high = prefactors(curve)[:-1] > 0.2
    assert growth[is_high].mean() > 0 > growth[~is_high].mean()


def one_step_or_two(two, one):
    assert np.mean(two.errors[1:] > 0.9 * two.errors[:-1]) > 0.5
    assert {it.kind for it in two.history[1:]} == {"occupation", "orbital"}
    return "Four times, or more"


def cheap_hessian(exact, cheap, final):
    risen = np.argmax(prefactors(final) > 0.01)
    assert risen > 5 and final.errors[:risen] == pytest.approx(cheap.errors[:risen], rel=0.1)
    assert 1.5 * final.reaches(1e-5) < cheap.reaches(1e-5)
    assert "starved-holes" in findings(cheap) and findings(final)[0] == "starved-holes"
    assert_the_radius_grows_while_a_is_high(final)
    return "Near the minimum"


def damping(undamped, damped):
    assert set(prefactors(undamped)) == {1}
    rejected = [sum(not it.accepted for it in run.history[:21]) for run in (undamped, damped)]
    assert rejected[0] > rejected[1]
    return "Early"


def prefactor(paper, steady):
    assert np.maximum(-np.diff(prefactors(paper)), 0).sum() > 1
    assert np.diff(prefactors(steady)).min() >= 0
    assert steady.history[-1].index < paper.history[-1].index
    assert_the_radius_grows_while_a_is_high(paper)
    return "On the flat stretches"


def error_budget(final):
    assert sum(n > 2 - 1e-6 for n in final.history[-1].occupations) == 4
    assert findings(final)[0] == "starved-holes"
    return "The holes"


def cure(final, spectral, memory):
    assert findings(final)[0] == "starved-holes" and not findings(memory)
    assert not Descent(spectral.history).on_plateau[: int(spectral.reaches(2e-8))].any()
    tail = np.log10(spectral.errors[8 : int(spectral.reaches(2e-8))])
    assert np.corrcoef(tail, np.arange(len(tail)))[0, 1] < -0.99
    assert 2 * memory.reaches(2e-8) < spectral.reaches(2e-8)
    return "Four times, or more"


def first_order(final, conjugate, plain):
    assert not Descent(conjugate.history).on_plateau[: int(conjugate.reaches(1e-5))].any()
    assert plain.errors[-1] > 1e-5
    return "Conjugate gradients"


def coupling(without, whole):
    assert (whole.errors[:15] / without.errors[:15]).max() > 10
    assert abs(without.history[-1].index - whole.history[-1].index) <= 3
    return "Without coupling"


def plain_bfgs(plain, final):
    assert sum(it.negative_eigenvalues.total > 0 for it in plain.history) >= 24
    return "Four times, or more"


def parametrisations(ebi, bounded):
    tail = np.log10(ebi.errors[5:])
    assert np.corrcoef(tail, np.arange(len(tail)))[0, 1] < -0.995
    gains = -np.diff(np.log10(bounded.errors))[-3:]
    assert gains[0] > 1 and all(gains[1:] > 1.5 * gains[:-1])
    return "Cancès-Pernal"


def not_separable(frozen, shared):
    assert frozen.errors[-1] > 1e-5 and shared.reaches(2e-8) < 40
    assert prefactors(frozen)[50:].mean() > 0.5  # BFGS is in, and does not help.
    assert all(it.fock_builds == it.index + 1 for it in shared.history[:15])
    return "Shared orbitals"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "name", [name for name, e in BY_NAME.items() if not (e.scan or e.reference)]
)
def test_the_runs_show_what_the_lesson_says(name, seed):
    experiment = BY_NAME[name]
    integrals = IntegralCache()
    references = ReferenceEnergies()
    first = next(iter(experiment.cases.values()))
    hamiltonian = integrals.hamiltonian(shaken(first.system(), seed), Settings())
    reference = references.tight(hamiltonian, first.settings).energy
    spectrum = "exact" if "eigenvalues" in experiment.lesson else "off"
    curves = [
        Curve(
            label, solve(hamiltonian, case.settings.replace(spectrum=spectrum)).history, reference
        )
        for label, case in experiment.cases.items()
    ]
    expected = globals()[name.replace("-", "_")](*curves)
    outcome = experiment.evaluate(curves)
    assert experiment.answers[outcome.answer] == expected
    assert len(curves) == 1 or any(
        f"{curve.label} {curve.reaches(2e-8):.0f}" in outcome.figures for curve in curves[1:]
    )


@pytest.mark.parametrize("seed", range(2))
def test_the_broken_bond(seed):
    experiment = BY_NAME["broken-bond"]
    cases = list(experiment.cases.values())
    distances = np.array(scan_distances(*experiment.scan)) + 1e-5 * seed
    scan = bond_scan(shaken(cases[0].system(), seed), distances, [case.settings for case in cases])
    table = scan.to_frame()
    curves = table.pivot_table("energy", "distance", "method")
    assert table["converged"].all() and (curves["pnof5"] - curves["FCI"]).abs().max() < 1e-3
    assert (curves["muller"] < curves["FCI"] - 5e-3).all()
    assert experiment.answers[experiment.evaluate(scan).answer] == "PNOF5"

    (star,) = [index for index, point in enumerate(scan.points) if point.new_branch]
    assert scan.points[star].new_branch == {"bbc1"}
    for index, point in enumerate(scan.points):
        result = point.results["bbc1"]
        strong = result.orbital(1)
        share = (strong * (result.system.intor("int1e_ovlp") @ strong))[:5].sum()
        assert abs(share - 0.5) == pytest.approx(0.5 * (index >= star), abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_the_spin_gap(seed):
    experiment = BY_NAME["spin-gap"]
    runs = {
        k: solve(shaken(case.system(), seed), case.settings) for k, case in experiment.cases.items()
    }
    curves = [Curve(label, run.history, run.energy) for label, run in runs.items()]
    outcome = experiment.evaluate(curves, experiment.reference())
    gaps = outcome.levels
    assert all(run.converged for run in runs.values())
    assert experiment.answers[outcome.answer] == "Some of them"
    assert gaps["Müller"] < 0 < gaps["FCI"] < gaps["Hartree-Fock"]


def test_the_manual_lists_the_experiments_in_order():
    listed = re.findall(
        r"^\| `(\S+)` \|", (ROOT / "docs" / "teaching.md").read_text(), re.MULTILINE
    )
    assert listed == list(BY_NAME)
