from dataclasses import replace

import pytest

from rdmft_core import InputError, Settings, hubbard, molecule
from rdmft_core.dashboard.server.address import follow, query_of
from rdmft_core.dashboard.server.restore import SessionRestore
from rdmft_core.dashboard.state import run as run_module
from rdmft_core.dashboard.state.form import Form
from rdmft_core.dashboard.state.lab import Lab
from rdmft_core.dashboard.views.navigation import VIEWS
from rdmft_core.dashboard.views.status import status_strip
from rdmft_core.system import readers
from rdmft_core.system.readers import fcidump

from support import DATA, solved


def test_runs_are_labelled_by_what_differs(lab, finish):
    for epsilon in (1e-3, None):
        lab.form.change(epsilon=epsilon)
        lab.convergence.run()
        assert finish(lab).state == ("Converged", "")
    first, second = lab.convergence.traces()
    assert (first.label, second.label) == ("ε = 0.001", "ε = off") and first.colour != second.colour
    assert first.reference == pytest.approx(solved("LiH", energy_tol=1e-12).energy, abs=1e-10)


def test_a_matrix_free_run_gets_no_reference_solve(lab, finish):
    lab.form.change(hessian="matrix-free")
    lab.convergence.run()
    run = finish(lab)
    assert not run.reference.tight and run.reference.energy == run.result.energy


def test_a_long_run_says_so_and_offers_a_short_one(lab):
    lab.form.change(molecule="C6H6")
    assert lab.form.shortcut is None
    lab.form.change(step_solver="dense")
    assert lab.form.request.plan.seconds > 600
    assert lab.form.shortcut.changes == {"step_solver": "default"}
    for slow in (
        {"hessian": "bfgs", "procedure": "two-step"},
        {"functional": "gnof", "basis": "cc-pvtz"},
    ):
        lab.form.change(**slow)
        lab.form.change(**lab.form.shortcut.changes)
        assert lab.form.request.plan.seconds < 60 and not lab.form.notice


def test_a_run_that_cannot_fit_does_not_start(lab):
    lab.form.change(molecule="C6H6", basis="cc-pvqz", step_solver="dense")
    lab.convergence.run()
    assert not lab.convergence.runs and "matrix-free" in lab.form.problem


@pytest.mark.slow
def test_a_large_upload_is_read_in_another_process(lab, finish, monkeypatch):
    monkeypatch.setattr("rdmft_core.system.molecule.read", None)  # In this process.
    monkeypatch.setattr("rdmft_core.dashboard.state.uploader._READ_AT_ONCE", 0)
    lab.upload(fcidump.write(hubbard(4)).encode())
    finish(lab)
    lab.form.change(charge=2)
    assert (lab.form.system.nao, lab.form.system.nelectron) == (4, 2)
    lab.upload(b"&FCI NORB=2")
    finish(lab)
    assert "no &END" in lab.form.notice and lab.form.system.nao == 4
    monkeypatch.setattr("rdmft_core.system.molecule.read", readers.read)
    lab.upload(b"#" * 60_000 + b"\nHe 0 0 0")
    lab.form.change(molecule="H2", charge=None)
    finish(lab)
    assert lab.form.molecule == "H2" and not lab.form.notice


def test_a_crash_is_reported_as_text(lab, finish, monkeypatch):
    def crash(*arguments, **options):
        raise RuntimeError("<b>boom</b>")

    monkeypatch.setattr(run_module, "solve", crash)
    lab.convergence.run()
    strip = status_strip(finish(lab))
    assert "Failed" in strip and "&lt;b&gt;boom" in strip


def test_a_link_restores_the_form(lab):
    lab.form.change(
        molecule="custom", geometry="He 0 0 0\nH 0 0 .8", charge=1, epsilon=None, seed=1
    )
    other = Form(lab.host)
    other.from_query(lab.form.to_query())
    assert other.system.nelectron == 2 and other.basis == "6-31g" and not other.notice
    assert other.settings.to_dict() == lab.form.settings.to_dict()


def test_a_bad_link_is_named_and_the_rest_applies(lab):
    lab.form.from_query({"molecule": "n2", "epsilon": "-4", "basis": "/etc/passwd", "utm": "x"})
    assert (lab.form.molecule, lab.form.basis) == ("N2", "cc-pvtz")
    assert "epsilon must be" in lab.form.notice and "Unknown basis" in lab.form.notice


def test_only_the_memory_gives_way_to_a_general_functional(lab):
    lab.form.change(functional="gnof")
    assert lab.form.request.settings.hessian == "cheap-bfgs" and not lab.form.notice
    lab.form.change(functional="muller")
    lab.form.change(hessian="cheap-memory")
    lab.form.change(functional="gnof")
    assert lab.form.request.settings.hessian == "matrix-free" and "separable" in lab.form.notice


@pytest.mark.slow
def test_an_experiment_asks_first_and_leaves_no_limit_behind(lab, finish):
    follow(lab, {"experiment": "parametrisations"}, VIEWS)
    assert (
        not lab.convergence.runs
        and not lab.lesson.outcome()
        and lab.form.settings.max_iterations == 1000
    )
    assert query_of(lab) == {"experiment": "parametrisations"}
    lab.experiments.predict(0)
    lab.stop()
    finish(lab)
    assert not lab.lesson.outcome() and not lab.lesson.is_running
    lab.experiments.predict(0)
    finish(lab)
    assert lab.lesson.verdict(lab.lesson.outcome()) == "Cancès-Pernal. You predicted “EBI”."
    assert [trace.label for trace in lab.convergence.traces()] == ["EBI", "Cancès-Pernal"]


def test_a_link_with_unknown_parts_says_so(lab):
    follow(lab, {"tab": "nowhere", "experiment": "x", "molecul": "N2", "utm_source": "a"}, VIEWS)
    assert all(part in lab.form.notice for part in ("'nowhere'", "broken-bond", "'molecule'"))
    assert "utm" not in lab.form.notice and query_of(lab) == {}


def test_only_its_own_visitor_takes_a_page_over_even_after_it_closed(lab, finish):
    restore = SessionRestore()
    ticket = restore.register(lab)
    lab.convergence.run()
    run = finish(lab)
    restore.close(ticket)
    reloaded = Lab(lab.host)
    assert not restore.claim(ticket, Lab(lab.host, "stranger"))
    assert restore.claim(ticket, reloaded) and reloaded.convergence.runs == [run]
    assert not restore.claim(ticket, Lab(lab.host))


def test_the_page_opens_its_own_files(lab, finish):
    lab.upload((DATA / "run-version-1.h5").read_bytes())
    assert finish(lab).result.converged and len(lab.archive.entries()) == 1
    lab.upload((DATA / "run-version-1.h5").read_bytes()[:900])
    finish(lab)
    assert "damaged" in lab.form.notice and len(lab.convergence.runs) == 1


@pytest.mark.slow
def test_a_scan_is_saved_renamed_and_reopened(lab, finish):
    lab.scan.start(molecule("H2"), [Settings(functional="bbc1")], (1, 2), [2.3, 2.7, 3.2])
    finish(lab)
    first, saved = lab.scan.work.scan, lab.saved
    saved.reload()
    (key,) = saved.entries
    saved.rename(key, "mine")
    saved.overlay([key])
    again = lab.scan.work.scan
    assert again is not first and again.to_frame().equals(first.to_frame())
    assert [point.new_branch for point in again.points] == [set(), {"bbc1"}, set()]
    assert saved.reload() and saved.entries[key].name == "mine"
    with pytest.raises(InputError, match="load_scan"):
        lab.archive.load(key)


def test_a_choice_that_is_ruled_out_gives_way(lab):
    lab.form.change(procedure="two-step")
    lab.form.change(hessian="matrix-free")
    assert lab.form.request.settings.procedure == "one-step" and "Two-step" in lab.form.notice


def test_a_finding_is_shaded_and_its_remedy_runs_beside_it(lab, finish):
    tab = lab.convergence
    lab.form.change(molecule="CH3OH", basis="6-31g", spectrum="off")
    tab.run()
    slow = finish(lab)
    assert tab.traces()[0].shaded == (slow.findings[0].first, slow.findings[0].last)
    tab.try_remedy()
    cured = finish(lab)
    assert lab.form.settings.hessian == cured.result.settings.hessian == "cheap-memory"
    assert tab.diagnosed is slow and not cured.findings and tab.runs == [slow, cured]


def test_the_error_is_estimated_until_a_minimum_is_known(lab, finish):
    lab.form.change(hessian="matrix-free", max_iterations=2)
    lab.convergence.run()
    finish(lab)
    assert lab.convergence.traces()[0].is_estimated
    lab.form.change(max_iterations=100)
    lab.convergence.run()
    finish(lab)
    assert not any(trace.is_estimated for trace in lab.convergence.traces())


def test_a_run_of_the_older_solver_opens_but_is_not_repeated(lab):
    older = replace(solved("LiH"), solver_revision=1)
    lab.convergence.open([run_module.Run.finished(lab.host, "older", older)])
    lab.hessian.examine()
    assert "older matrix-free solver" in lab.hessian.refusal
    with pytest.raises(InputError, match="older matrix-free solver"):
        lab.convergence.replay("older", older)
    with pytest.raises(InputError, match="older matrix-free solver"):
        lab.convergence.branch(lab.convergence.latest, 2)


def test_the_hessian_tab_repeats_a_search_hop_for_hop(lab, finish):
    lab.form.change(functional="pnof5")
    lab.convergence.run()
    run = finish(lab)
    lab.hessian.examine()
    finish(lab)
    assert lab.hessian.succeeded and len(lab.hessian.history.errors) == len(run.history) > 24
