"""Experiments that a teacher adds, in Python or on the page."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rdmft_core import InputError, Settings
from rdmft_core.course import add_experiment
from rdmft_core.course.experiment import BY_NAME, experiment_named, name_holding
from rdmft_core.dashboard.server.address import follow, query_of
from rdmft_core.dashboard.server.host import Host
from rdmft_core.dashboard.state.lab import Lab
from rdmft_core.execution.limits import Limits

RUNS = {"Slow": {"hessian": "cheap-bfgs"}, "Fast": Settings(hessian="cheap-memory")}
SYSTEM = {"molecule": "LiH", "basis": "6-31g"}


def answered(name, finish):
    """By another visitor, who has only the link."""
    lab = Lab(Host(Limits()))
    follow(lab, {"experiment": name}, ["Convergence"])
    lab.experiments.predict(0)
    finish(lab, counts_too=False)
    lab.stop()
    return lab


def test_without_answers_the_faster_run_is_right(scratch_names, finish):
    add_experiment("mine", "Mine", "Which is first?", RUNS, **SYSTEM)
    lesson = answered("mine", finish).lesson
    assert lesson.experiment.answers == ("Slow", "Fast", "A draw") and lesson.outcome().answer == 1
    assert lesson.heading == f"{len(BY_NAME)}. Mine" and lesson.following is None


def test_the_runs_on_show_become_a_link_that_repeats_them(lab, finish):
    radical = {"molecule": "OH", "basis": "sto-3g", "hessian": "matrix-free"}
    for values in ({"hessian": "exact"}, radical):
        lab.form.change(**values)
        lab.convergence.run()
        finish(lab, counts_too=False)
    for _ in range(2):
        lab.experiments.save("<b>Mine</b>", "Lower?", "LiH\n* OH", "More electrons.")
    ((key, name),) = lab.archive.experiments().items()
    other = answered(name, finish)
    assert other.lesson.outcome().answer == 1 and query_of(other)["experiment"] == name
    energies = [run.result.energy for run in lab.convergence.visible]
    assert [run.result.energy for run in other.lesson.runs] == pytest.approx(energies, abs=1e-9)
    lab.archive.delete_experiment(key)
    assert not lab.archive.experiments()


def test_what_is_missing_is_named(lab, finish):
    with pytest.raises(InputError, match="no runs on show"):
        lab.experiments.save("Title", "Question", "", "")
    lab.convergence.run()
    finish(lab, counts_too=False)
    for title, answers, cause in [("", "*a\nb", "title"), ("T", "a\nb", r"\*"), ("T", "", "race")]:
        with pytest.raises(InputError, match=cause):
            lab.experiments.save(title, "Question", answers, "")
    assert not lab.archive.experiments()


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("damping", SYSTEM, "taken"),
        ("mine", {}, "needs a molecule"),
        ("mine", SYSTEM | {"hesian": "exact"}, "hesian"),
        ("mine", SYSTEM | {"answers": ["a", "b"], "right": "c"}, "which of the answers"),
    ],
)
def test_a_faulty_experiment_is_refused(name, options, cause, scratch_names):
    with pytest.raises(InputError, match=cause):
        add_experiment(name, "Title", "Question", RUNS, **options)


@given(st.integers(4, 120), st.text(max_size=3))
def test_a_damaged_link_is_refused(length, tail):
    runs = {"One": SYSTEM, "Two": SYSTEM | {"hessian": "exact"}}
    name = name_holding(title="T", question="Q", runs=runs, answers=[], right=None, lesson="")
    assert list(experiment_named(name).cases) == ["One", "Two"]
    with pytest.raises(InputError, match="link"):
        experiment_named(name[:length] + tail)


def test_a_link_cannot_name_a_file_of_the_server(tmp_path, finish):
    (tmp_path / "private.xyz").write_text("2\n\nH 0 0 0\nH 0 0 0.74\n")
    runs = dict.fromkeys("ab", {"molecule": str(tmp_path / "private.xyz")})
    name = name_holding(title="T", question="Q", runs=runs, answers=[], right=None, lesson="")
    assert not answered(name, finish).convergence.runs
