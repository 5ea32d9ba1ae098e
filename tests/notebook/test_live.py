"""`live` and the page's Python side, with no browser."""

import json
import time

import nbformat
import pytest

from rdmft_core import InputError, Settings, Status, Steering, molecule, solve
from rdmft_core.cli import main
from rdmft_core.dashboard import dashboard
from rdmft_core.notebook import live
from rdmft_core.plots.jupyter import files
from rdmft_core.storage.script import notebook_text

from support import ROOT, solved

ENDLESS = {"basis": "6-31g", "hessian": "cheap-bfgs", "epsilon": 1e-9, "gradient_tol": 1e-14}


def under_way(run):
    deadline = time.monotonic() + 30
    while len(run._run.history) < 3:
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return run


def test_it_gives_what_solve_gives_even_if_paused():
    run = live("LiH", basis="6-31g", hessian="cheap-bfgs", progress=True)
    run.steering.pause()
    result = run.wait()
    assert result.energy == solved("LiH", hessian="cheap-bfgs").energy and run.result.converged


def test_runs_beside_each_other_can_be_stopped_under_way_or_in_the_queue():
    first = under_way(live("N2-8Re", **ENDLESS))
    second, third = (live("H2", beside=first, hessian=name) for name in ("exact", "cheap"))
    assert first.result is None
    second.stop()
    first.stop()
    best = first.wait()
    assert best.status is Status.STOPPED and best.energy == min(it.energy for it in best.history)
    assert not second.wait().started and third.wait().converged


@pytest.mark.parametrize(
    "call",
    [
        lambda: live("H2", hesian="exact"),
        lambda: live(molecule("H2"), basis="sto-3g"),
        lambda: live("OH", functional="gu"),
        lambda: live("H2", beside="that"),
        lambda: dashboard().add("H2"),
    ],
)
def test_bad_input_is_refused_at_once(call):
    with pytest.raises(InputError):
        call()


def test_the_page_takes_and_gives_runs_and_settings():
    page = dashboard(hessian="exact")
    page.add(solved(), solved("LiH"))
    page.add(solved("H2"))
    assert page.results == [solved(), solved("LiH"), solved("H2")]
    page.add(*[solved("H2")] * 6)
    assert len(page.results) == 9 and page.results[0] is solved()
    assert page.settings.hessian == "exact"
    page.settings = Settings(functional="power", alpha=0.6)
    assert page.settings.changed() == {"functional": "power", "alpha": 0.6}


def test_an_exported_notebook_repeats_its_runs_and_keeps_names_as_text(capsys):
    steered = solve("H2", hessian="exact", steering=Steering({2: {"hessian": "cheap"}}))
    evil = "'\"\nraise SystemExit #"
    text = notebook_text([(evil, solved("LiH")), (evil, steered)])
    nbformat.validate(nbformat.reads(text, 4))
    names = {}
    for cell in json.loads(text)["cells"][1:]:
        exec(cell["source"], names)
    assert list(names["runs"]) == [f"1. {evil}", f"2. {evil}"]
    energies = [run.energy for run in names["runs"].values()]
    assert energies == pytest.approx([solved("LiH").energy, steered.energy], abs=1e-10)


def test_the_kernel_gives_out_only_the_plotting_libraries_files():
    script = files.manifest()["scripts"][0]
    assert "Bokeh" in files.contents(script)
    for address in (str(ROOT / "app.py"), "bokeh:/../../__init__.py", f"bokeh:/{ROOT}/app.py"):
        with pytest.raises(InputError):
            files.contents(address)


def test_the_course_is_never_copied_over_a_changed_file(tmp_path, capsys):
    command = ["lab", str(tmp_path / "course"), "--copy-only"]
    assert main(command) == 0
    changed, removed, *_ = copies = sorted((tmp_path / "course").iterdir())
    assert len(copies) == len(list((ROOT / "notebooks").glob("*.ipynb")))
    changed.write_text("my answers")
    removed.unlink()
    assert main(command) == 0 and f"{changed.name} differs" in capsys.readouterr().out
    assert changed.read_text() == "my answers" and removed.exists()
    assert main(["lab", str(changed), "--copy-only"]) == 2
