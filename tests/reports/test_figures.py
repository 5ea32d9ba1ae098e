"""Figures, tables and numbers for a paper."""

import io
import re
from functools import cache
from xml.etree import ElementTree

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from rdmft_core import InputError, Settings, assess, bond_scan, molecule, plots, sweep
from rdmft_core.cli import main
from rdmft_core.reports import export
from rdmft_core.reports.latex import escaped

from support import InThisProcess, solved

MODES = ("exact", "cheap-bfgs", "cheap-memory", "matrix-free")
H2 = molecule("H2", "6-31g")


def runs():
    return [solved("LiH", hessian=mode) for mode in MODES]


@cache
def made(kind):
    with InThisProcess() as pool:
        return {
            "runs": runs,
            "sweep": lambda: sweep([H2], hessian=MODES[:2], executor=pool),
            "race": lambda: sweep([H2], {m: Settings(hessian=m) for m in MODES}, executor=pool),
            "scan": lambda: bond_scan(H2, [0.7, 1.5, 3]),
            "assessment": lambda: assess([H2], ["muller", "pnof5"], executor=pool),
            "plot": lambda: plots.occupation_plot(runs()),
            "map": lambda: plots.matrix_plot(runs()[0].density_matrix),
        }[kind]()


@pytest.fixture
def written(tmp_path):
    def write(thing, suffix, **options):
        export(thing, tmp_path / f"out{suffix}", **options)
        return (tmp_path / f"out{suffix}").read_bytes()

    return write


def texts(svg):
    nodes = ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    return ["".join(node.itertext()).strip() for node in nodes]


@pytest.mark.parametrize("kind", ["runs", "sweep", "race", "scan", "assessment", "plot", "map"])
def test_each_thing_gives_a_figure_a_table_and_its_numbers(kind, written):
    thing = made(kind)
    pdf = written(thing, ".pdf", size=(3.3, 2.5))
    assert b"/MediaBox [ 0 0 237.6 180 ]" in pdf and b"/FontFile2" in pdf and b"/Type3" not in pdf
    rows = [line for line in written(thing, ".tex").decode().splitlines() if line.endswith(r"\\")]
    assert len(rows) > 2 and len({row.count(" & ") for row in rows}) == 1
    assert len(pd.read_csv(io.BytesIO(written(thing, ".csv")))) >= 2


def test_a_figure_has_the_authors_size_and_words(written):
    labels = ["$5 & up", "_b", "c", "d"]
    options = {"labels": labels, "x": "fock_builds", "ylabel": "Mine", "ylim": (1e-6, 1)}
    svg = written(runs(), ".svg", **options)
    assert {*labels, "Mine", "Fock builds"} <= set(texts(svg))
    assert len(set(re.findall(rb"stroke-dasharray: [\d.,]+", svg))) == 3  # And a solid line.
    assert Image.open(io.BytesIO(written(runs(), ".png", size=(2, 1.5)))).size == (1200, 900)


def test_the_curves_are_tidy_and_say_what_differs(written):
    named = dict(zip(["=a", "b", "c", "d"], runs(), strict=True))
    table = pd.read_csv(io.BytesIO(written(named, ".csv")))
    assert list(table["hessian"].unique()) == list(MODES) and "functional" not in table
    assert table["run"][0] == "'=a"
    energies = [it.energy for run in runs() for it in run.history]
    assert list(table["energy"]) == pytest.approx(energies, abs=1e-12)


def test_a_run_that_did_not_converge_is_flagged_under_any_name(written):
    both = [solved("LiH"), solved("LiH", max_iterations=2)]
    table = written(both, ".tex", labels=["50% of H₂", "short"]).decode()
    assert r"50\% of H\textsubscript{2} & $-$" in table and "Not converged" in table
    assert table.count("{*}") == 1
    for labels in (["a", "b"], ()):
        assert "not converged" in " ".join(texts(written(both, ".svg", labels=labels)))


@given(st.text(max_size=20))
def test_no_name_breaks_a_table(name):
    text = escaped(name)
    bare = re.sub(r"\\[\\{}&%#$_]", "", text)
    assert text.isascii() and not set(bare) & set("&%#\n") and bare.count("{") == bare.count("}")


@pytest.mark.parametrize(
    ("suffix", "options", "cause"),
    [
        (".h5", {}, "End it in"),
        (".pdf", {"size": (330, 250)}, "inches"),
        (".pdf", {"labels": ["one"]}, "1 labels"),
        (".pdf", {"labels": {"none": "x"}}, "No curve"),
        (".pdf", {"ylim": (0, 1)}, "logarithmic"),
        (".pdf", {"x": "time"}, "seconds"),
    ],
)
def test_what_cannot_be_drawn_is_refused(suffix, options, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        export(runs(), tmp_path / f"out{suffix}", **options)
    assert not list(tmp_path.iterdir())


def test_a_command_writes_the_figure_and_the_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = "scan H2 --basis sto-3g --points 3 -o a.h5 -o a.pdf -o a.tex --size 4 3"
    assert main(flags.split()) == 0
    assert b"288 216" in (tmp_path / "a.pdf").read_bytes() and (tmp_path / "a.h5").exists()
    assert r"\toprule" in (tmp_path / "a.tex").read_text()
