"""A run has one key, one owner, one honest status, and its settings at each iteration."""

import io
import os
import time

import pandas as pd
import panel_material_ui as ui
import pytest

from rdmft_core import InputError, Settings, load_scan, molecule, solve
from rdmft_core.course.experiment import BY_NAME
from rdmft_core.dashboard.server.address import follow, query_of
from rdmft_core.dashboard.server.archive import Archive
from rdmft_core.dashboard.state import run as run_module
from rdmft_core.dashboard.state.lab import Lab
from rdmft_core.dashboard.state.run import Run
from rdmft_core.dashboard.views.controls import parameter_fields
from rdmft_core.dashboard.views.molecule import MoleculeView
from rdmft_core.dashboard.views.navigation import VIEWS
from rdmft_core.dashboard.views.sidebar import Sidebar
from rdmft_core.dashboard.views.sweep import SweepView
from rdmft_core.geometry import scan_file
from rdmft_core.storage.tables import csv_text

from support import DATA, InThisProcess, solved


def until(lab, condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
        lab.poll()


def statuses(lab):
    lab.saved.reload()
    return lab.saved.table()["Status"].tolist()


@pytest.fixture
def run(lab, finish):
    def with_settings(**values):
        lab.form.change(spectrum="off", **values)
        lab.convergence.run()
        return finish(lab)

    return with_settings


def test_ticks_follow_their_runs_and_leave_with_them(lab):
    saved = lab.saved
    for name in ("water", "salt", "Water too"):
        lab.archive.save(lab.archive.new_key(), solved(), name)
    saved.reload()
    saved.tick(saved.entries)
    saved.filter({"Name": "water"})
    ticked = saved.ticked
    assert saved.in_words(ticked) == "2 (Water too, water)"
    saved.filter({})
    lab.archive.save(lab.archive.new_key(), solved(), "new")
    assert saved.reload() and saved.ticked == ticked


def test_undo_outlasts_a_double_click_and_a_restart_and_goes_back_by_deletion(lab):
    keys = [lab.archive.new_key() for _ in range(3)]
    for key in keys:
        lab.archive.save(key, solved(), key)
    lab.saved.delete(keys[:1])
    lab.saved.delete(keys[1:])
    lab.saved.delete([])
    later = Lab(lab.host)
    later.saved.undo()
    assert set(later.archive.entries()) == set(keys[1:])
    later.saved.undo()
    assert set(later.archive.entries()) == set(keys) and not later.archive.entries(trashed=True)


def test_a_run_that_ends_in_the_trash_comes_back_finished(lab, finish):
    lab.convergence.step()
    run = lab.convergence.active
    lab.archive.save(run.key, solved("LiH", max_iterations=1), "checkpoint")
    until(lab, lambda: statuses(lab) == ["paused"])
    lab.saved.delete([run.key])
    lab.convergence.pause_or_resume()
    finish(lab)
    assert statuses(lab) == [] and lab.archive.last_deleted() == [run.key]
    lab.saved.undo()
    assert statuses(lab) == ["converged"]


def test_the_trash_is_emptied_after_a_week_and_never_overwrites(lab):
    archive = lab.archive
    for key in ("old", "twice", "new"):
        archive.save(key, solved(), key)
    archive.delete("old", "twice")
    os.utime(archive.folder / "trash" / "old.h5", (0, 0))
    solved("LiH").save(archive.folder / "twice.h5", "as an earlier release left it")
    archive.delete("new")
    assert set(archive.entries(trashed=True)) == {"new", "twice"}
    archive.undelete(["twice"])
    assert {header.formula for header in archive.entries().values()} == {"H2O", "LiH"}


def test_signing_out_closes_only_that_users_open_pages(lab):
    one, two = Lab(lab.host, "one"), Lab(lab.host, "two")
    for page in (one, two):
        page.archive.save("key", solved(), "mine")
    Archive("one").sign_out()
    one.saved.delete(["key"])
    assert "signed out" in one.saved.message and statuses(one) == []
    assert statuses(two) == statuses(Lab(lab.host, "one")) == ["converged"]


def test_a_name_is_never_empty_and_reaches_the_plots(lab, run):
    first = run()
    lab.saved.rename(first.key, "  ")
    assert "empty" in lab.saved.message and lab.archive.entries()[first.key].name == "LiH"
    lab.saved.rename(first.key, " mine ")
    assert lab.convergence.title(first).startswith("mine · ")
    lab.saved.reload()
    lab.saved.overlay([first.key])
    assert lab.convergence.runs == [first]


def test_renaming_keeps_a_file_of_the_first_release_whole(lab):
    lab.archive.write("key", (DATA / "run-version-1.h5").read_bytes())
    before = lab.archive.load("key")
    lab.archive.rename("key", "new name")
    assert lab.archive.entries()["key"].name == "new name"
    assert lab.archive.load("key").summary() == before.summary()


@pytest.mark.slow
def test_an_experiment_stands_before_the_visitors_work_and_ends_none_of_it(lab, run, finish):
    first = run()
    lab.convergence.step()
    paused = lab.convergence.active
    own = query_of(lab)
    lab.experiments.open(BY_NAME["parametrisations"])
    lab.experiments.predict(0)
    assert lab.convergence.runs == [] and lab.lesson.is_running
    follow(lab, own, VIEWS)
    assert lab.convergence.runs == [first, paused] and paused.is_running
    lab.convergence.pause_or_resume()
    finish(lab)
    follow(lab, {"experiment": "parametrisations"}, VIEWS)
    assert paused.result.converged and lab.lesson.outcome()

    run(hessian="matrix-free")
    labels = list(lab.convergence.labels().values())
    assert labels[:2] == ["EBI", "Cancès-Pernal"] and not any("iterations" in x for x in labels)
    assert paused in lab.convergence.runs and paused.is_hidden
    follow(lab, own, VIEWS)
    assert lab.convergence.chosen is paused and not paused.is_hidden


@pytest.mark.slow
def test_leaving_an_experiment_brings_back_the_form_and_drops_no_curve(lab, run, finish):
    run(molecule="H2O", basis="sto-3g", charge=2, guess="graded")
    own, tab = lab.form.to_query(), lab.convergence
    assert tab.latest.request.name == "H2O(+2)"
    lab.experiments.open(BY_NAME["damping"])
    lab.experiments.open(BY_NAME["parametrisations"])
    tab.clear()
    assert lab.form.to_query() == own

    lab.experiments.open(BY_NAME["parametrisations"])
    lab.experiments.predict(0)
    finish(lab)
    last = tab.latest
    with pytest.raises(InputError, match="Change the Hessian"):
        tab.branch(last, 2)
    lab.form.change(hessian="cheap-bfgs")
    tab.branch(last, 2)
    finish(lab)
    assert not any("iterations" in label for label in tab.labels().values())
    kept = list(tab.runs)
    lab.experiments.open(BY_NAME["damping"])
    run(molecule="H2")
    assert tab.runs[:-1] == kept


@pytest.mark.parametrize("name", BY_NAME)
def test_an_experiment_hides_nothing_under_advanced(lab, name):
    lab.experiments.open(BY_NAME[name])
    assert lab.form.advanced == {} and not lab.form.settings.why_unused("hessian")


def test_the_sidebar_names_what_is_under_advanced_and_what_does_not_steer(lab):
    sidebar = Sidebar(lab)
    lab.form.change(procedure="conjugate-gradient", preconditioner="none")
    assert "Conjugate gradients, Preconditioner: None" in sidebar._outlook.object
    sidebar._outlook.on_press("reset")
    assert lab.form.settings.changed() == {"hessian": "cheap-bfgs"}
    lab.experiments.open(BY_NAME["damping"])
    lab.experiments.predict(0)
    assert "keep their own ε" in sidebar._damping_hint.object


def test_the_other_tabs_follow_the_pick_and_drop_a_hidden_run(lab, run, finish):
    slow, quick = run(molecule="CH3OH", basis="6-31g"), run(molecule="H2")
    tab = lab.convergence
    assert tab.examined is quick and tab.diagnosed is None
    tab.pick(slow)
    assert lab.results.follow_examined_run().run is slow and tab.diagnosed is slow
    tab.hide_or_show(slow)
    lab.hessian.follow_examined_run()
    assert lab.hessian.run is quick and tab.diagnosed is None
    tab.clear()
    lab.hessian.follow_examined_run()
    assert lab.hessian.run is None and lab.results.follow_examined_run() is None


@pytest.mark.slow
def test_a_branch_is_judged_by_the_method_that_it_had_at_the_time(lab, run, finish):
    trunk = run(molecule="CH3OH", basis="6-31g", hessian="matrix-free", guess="fermi-dirac")
    lab.form.change(hessian="cheap-bfgs")
    tab = lab.convergence
    tab.branch(trunk, 0)
    slow = finish(lab)
    lab.hessian.run = slow
    assert "no model matrix" in lab.hessian.model_at(0)
    assert lab.hessian.model_at(1) == "B is Cheap + BFGS"
    assert "with Cheap + BFGS" in slow.findings[0].message
    assert statuses(lab) and "→ Cheap + BFGS after 0" in lab.saved.table()["Settings"][slow.key]
    tab.try_remedy()
    cured = finish(lab)
    assert cured.changes == {0: {"hessian": "cheap-memory"}} and not cured.settings.shake
    assert len(cured.history) < len(slow.history) / 2


def test_a_saved_continuation_is_examined_as_it_ran(lab, run, finish):
    first = run(max_iterations=3)
    lab.saved.continue_from(first.key)
    second = finish(lab)
    assert lab.convergence.labels()[second].endswith("continued")
    later = Lab(lab.host)
    later.saved.reload()
    later.saved.overlay([second.key])
    later.hessian.examine()
    finish(later)
    assert later.hessian.succeeded and len(later.hessian.history.errors) == len(second.history)


def test_the_hessian_tab_refuses_a_run_that_it_cannot_repeat(lab, finish):
    result = solve("LiH", basis="6-31g", start=solved("LiH", "sto-3g"))
    lab.convergence.open([Run.finished(lab.host, "LiH", result)])
    lab.hessian.examine()
    assert "another system" in lab.hessian.refusal
    object.__setattr__(result, "earlier_runs", ())  # As in the files of earlier releases.
    lab.hessian.examine()
    finish(lab)
    assert "did not repeat" in lab.hessian.job.task.failure and not lab.hessian.history.errors


def test_stopped_work_is_listed_as_stopped(lab, finish):
    distances = [0.6 + 0.05 * step for step in range(60)]
    lab.scan.start(molecule("H2"), [Settings()], (1, 2), distances)
    until(lab, lambda: len(lab.scan.work.scan.points) > 1)
    lab.stop()
    finish(lab)
    scan = lab.scan.work.scan
    assert statuses(lab) == [f"scan of {len(scan.points)} points, stopped"]
    assert not load_scan(scan_file.to_bytes(scan)).is_complete

    lab.form.edit("O 0 0 0\nH 1.4 0 0\nH 0 1.3 0")
    lab.molecule.relax()
    until(lab, lambda: lab.molecule.work.relaxation.steps)
    lab.stop()
    finish(lab)
    assert statuses(lab)[0] == "relaxation, stopped"
    lab.form.change(molecule="H2")
    lab.molecule.relax()
    finish(lab)
    assert statuses(lab)[0] == "relaxation, converged"


def test_a_crash_after_a_checkpoint_is_listed_as_failed(lab, finish, monkeypatch):
    def crash(*arguments, checkpoint, **options):
        checkpoint(solved("LiH", max_iterations=1))
        raise RuntimeError

    monkeypatch.setattr(run_module, "solve", crash)
    lab.convergence.run()
    assert finish(lab).state[0] == "Failed" and statuses(lab) == ["failed"]


def test_the_ninth_run_says_where_the_first_went(lab):
    lab.convergence.add([Run.finished(lab.host, str(number), solved()) for number in range(9)])
    assert lab.alert.endswith("left them.") and len({r.colour for r in lab.convergence.runs}) == 8
    lab.archive.save(lab.convergence.runs[0].key, solved(), "1")
    lab.convergence.add([Run.finished(lab.host, "9", solved())])
    assert "under Runs" in lab.alert


HYDROXIDE = "2\ncharge=-1\nO 0 0 0\nH 0 0 0.97\n"


@pytest.mark.parametrize("take", ["upload", "edit"])
def test_a_new_molecule_keeps_its_own_charge(lab, take):
    lab.form.change(molecule="H2O", charge=1, multiplicity=2)
    lab.upload(HYDROXIDE.encode()) if take == "upload" else lab.form.edit(HYDROXIDE)
    assert lab.form.charge is None and "Back at Auto" in lab.form.notice
    assert lab.form.system.charge == -1 and lab.form.system.spin == 0
    lab.form.change(charge=1)
    lab.form.edit(HYDROXIDE.replace("0.97", "1.1"))  # The same molecule, so the choice holds.
    assert lab.form.system.charge == 1


def test_each_upload_has_its_own_message(lab, finish):
    lab.upload(b"")
    assert "empty" in lab.form.notice
    whole = (DATA / "run-version-1.h5").read_bytes()
    lab.upload(whole[:900])
    finish(lab)
    assert lab.form.notice.endswith("it is damaged, or not a run file.")
    lab.upload(whole)
    finish(lab)
    assert lab.form.notice == ""


def test_a_sweep_keeps_its_ranking_over_a_reload_and_explains_it(lab, finish, monkeypatch):
    monkeypatch.setattr("rdmft_core.dashboard.state.sweep.LocalExecutor", lambda n: InThisProcess())
    with pytest.raises(InputError, match="Both axes"):
        lab.sweep.start_sweep(["H2"], [("epsilon", [0.1]), ("epsilon", [1.0])], 1e-6, 1)
    lab.sweep.start_sweep(["H2"], [("max_iterations", [2, 100]), ("alpha", [0.6])], 1e-4, 1)
    finish(lab)
    lab.sweep.work.measure = "seconds"
    reloaded = Lab(lab.host)
    reloaded.take_over(lab)
    reloaded.view = "Sweep"
    view = SweepView(reloaded)
    view.refresh()
    work = reloaded.sweep.work
    assert (view._measure.value, view._target.value) == ("seconds", 1e-4)
    assert (work.measure, work.sweep.target) == ("seconds", 1e-4)
    for words in ("alpha has no effect", "As a penalty", "iteration limit"):
        assert words in view._results._ranking.object
    table = pd.read_csv(io.StringIO(csv_text(work.sweep.to_frame())))
    assert table["penalised"].tolist() == [True, False] and "limit" in table["message"][0]
    assert set(table["functional"]) == {"muller"} and set(table["target"]) == {1e-4}
    assert table["iterations_in_ranking"][0] == 2 * max(2, table["iterations_to_target"][1])
    view.close()


def test_parameters_are_in_the_sidebar_the_link_and_the_labels(lab, run):
    form = lab.form
    fields = parameter_fields(form)
    run(molecule="H2", functional="gnof")
    (box,) = fields
    assert box.value == "0.0282843" and fields.visible
    box.value = "a"
    assert "finite numbers" in form.notice and box.value == "0.0282843"
    box.value = "0.04"
    run()
    assert list(lab.convergence.labels().values()) == ["h_c = 0.0282843", "h_c = 0.04"]
    lab.saved.reload()
    assert "h_c = 0.04" in lab.saved.table().to_string()
    link = form.to_query()
    form.change(functional="muller")
    assert form.request and not fields.visible and "no parameter 'h_c'" in form.notice
    form.from_query(link)
    assert form.settings.parameters == {"h_c": 0.04} and box.value == "0.04"
    box.value = ""
    assert "parameters" not in form.to_query()


def test_run_stays_enabled_while_a_corrected_geometry_is_applied(lab):
    """The press on Run is what applies it, and a button that greys in between loses the click."""
    run = next(b for b in Sidebar(lab).__panel__().select(ui.Button) if b.label == "Run")
    (box,) = MoleculeView(lab).layout.select(ui.TextAreaInput)
    box.param.update(value_input="Q 0 0 0", value="Q 0 0 0")
    assert run.disabled
    box.value_input = "He 0 0 0"
    assert not run.disabled
    changes = []
    run.param.watch(changes.append, "disabled")
    box.value = "He 0 0 0"
    assert not changes and lab.form.request and not lab.form.editing
