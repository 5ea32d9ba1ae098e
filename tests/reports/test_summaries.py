"""Everything shows itself, briefly, and users' names stay text."""

import inspect
import subprocess
import sys
from dataclasses import replace
from functools import cache

import pytest
from IPython.core.completer import IPCompleter, provisionalcompleter

import rdmft_core as lab
from rdmft_core import Settings, plots
from rdmft_core.extend import add_functional
from rdmft_core.geometry.scan_points import Scan
from rdmft_core.plots.images import image
from rdmft_core.plots.scene import orbital_scene
from rdmft_core.settings import OPTIONS

from support import InThisProcess, solved

EVIL = "<img src=x onerror=alert(1)> $\\frac{$"
PICTURED = ("result", "sweep", "search", "scan", "relaxation", "vibrations")


@cache
def things():
    slow = solved("CH3OH", hessian="cheap", max_iterations=100)
    molecules = {EVIL: lab.molecule("H2", "sto-3g")}
    paper = Settings(hessian="cheap-bfgs")
    relaxed = lab.relax("H2", basis="sto-3g")
    return {
        "result": slow,
        "settings": paper,
        "observables": lab.observables(solved()),
        "diagnosis": lab.diagnose(slow),
        "finding": lab.diagnose(slow)[0],
        "sweep": lab.sweep(molecules, paper, epsilon=[0.1, None], executor=InThisProcess()),
        "search": lab.tune(molecules, paper, trials=2, checks=2, executor=InThisProcess()),
        "scan": lab.bond_scan("H2", [0.7, 1.0], basis="sto-3g"),
        "relaxation": relaxed,
        "vibrations": lab.vibrations(relaxed.result),
    }


@pytest.mark.slow
def test_each_has_a_short_repr_and_a_compact_display():
    for name, thing in things().items():
        html = thing._repr_html_()
        assert len(repr(thing)) < 250 and "\n" not in repr(thing), name
        assert len(html) < 60_000 and "<img src=x" not in html, name
        assert ("data:image/png" in html) == (name in PICTURED), name
    assert "&lt;img src=x" in things()["sweep"]._repr_html_()
    assert f"{things()['result'].energy:.9f}" in things()["result"]._repr_html_()


def test_each_has_its_plot():
    for name in PICTURED:
        plot = things()[name].plot()
        assert all(len(pane.object) for pane in plot) if name in ("result", "relaxation") else plot


def test_what_is_empty_or_unfinished_shows_too():
    table = things()["sweep"]
    pending = replace(table, rows=[replace(row, result=None) for row in table.rows])
    assert "2 runs have not ended" in pending._repr_html_()
    assert "no points" in Scan()._repr_html_()
    assert "Nothing held" in lab.diagnose(solved())._repr_html_()


def test_maps_and_scenes_have_pictures_too():
    drawn = [plots.heat_map(things()["sweep"]), plots.matrix_plot(solved().orbitals)]
    for plot in (*drawn, orbital_scene(solved(), 5)):
        assert len(image([plot], "png")) > 8000


def test_settings_complete_and_list_their_choices(scratch_names):
    add_functional("mine", lambda n: n**0.6)
    parameters = inspect.signature(Settings).parameters
    assert list(parameters) == list(OPTIONS) and parameters["epsilon"].default == 1e-3
    assert all(f"'{name}'" in Settings.__doc__ for name in ("cheap-memory", "gnof", "mine"))
    completer = IPCompleter(namespace={"Settings": Settings})
    completer.disable_matchers = ["IPCompleter.magic_matcher", "IPCompleter.magic_config_matcher"]
    with provisionalcompleter():
        assert "hessian=" in [found.text for found in completer.completions("Settings(hes", 12)]


def test_the_library_still_loads_no_plotting_code():
    code = "import sys, rdmft_core as r; repr(r.solve('H2')); assert 'bokeh' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
