import re

import pandas as pd
import pytest

from rdmft_core import Settings
from rdmft_core.cli import main
from rdmft_core.course.experiment import BY_NAME
from rdmft_core.diagnostics.hessian_history import (
    MOST_FRAMES,
    Comparison,
    HessianHistory,
    hessian_history,
)
from rdmft_core.paper import runs
from rdmft_core.paper.figures import FIGURES

from support import hamiltonian


def test_every_figure_and_experiment_has_workable_settings():
    variants = [Settings(**variant) for figure in FIGURES for variant in figure.variants]
    variants += [case.settings for each in BY_NAME.values() for case in each.cases.values()]
    for settings in variants:
        settings.check()
        assert settings.effective().to_dict() == settings.to_dict()


@pytest.mark.slow
def test_reproduce_resumes_into_a_self_contained_report(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("rdmft_core.cli.reproduce.SMALL", {"H2O": "sto-3g", "HF": "sto-3g"})
    command = [
        "reproduce",
        "eigenvalues",
        "prefactor",
        "cheap-error",
        "table-1",
        "--output",
        str(tmp_path),
    ]
    monkeypatch.setitem(FIGURES[11].variants[0], "max_iterations", 200)
    real, calls = runs.solve, []

    def interrupted_once(*arguments, **options):
        calls.append(None)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return real(*arguments, **options)

    monkeypatch.setattr(runs, "solve", interrupted_once)
    assert main(command) == 1 and "Interrupted" in capsys.readouterr().err
    assert main(command) == 0
    assert re.findall(r"\((kept|computed)\)", capsys.readouterr().err)[:3] == [
        "kept",
        "kept",
        "computed",
    ]
    report = (tmp_path / "report.html").read_text()
    assert "not DoNOF" in report and not re.search(r"<(script|link)[^>]*(src|href)=.http", report)
    assert pd.read_csv(tmp_path / "eigenvalues.csv")["error"].min() < 2e-8


def test_block_errors_tell_the_models_apart():
    system = hamiltonian("LiH", "sto-3g")
    exact = hessian_history(system, Settings(hessian="exact", coupling=False, max_iterations=2))
    assert exact.errors == [pytest.approx({"occupation": 0, "orbital": 0, "coupling": 1})] * 3
    cheap = hessian_history(system, Settings(hessian="cheap", max_iterations=2))
    assert 0 < cheap.errors[0]["orbital"] < 1 and cheap.pictures[2].exact.shape == (21, 21)


def test_pictures_stay_bounded():
    history = HessianHistory()
    for index in range(1001):
        history.add(Comparison(index, {}, "picture"))
        assert len(history.pictures) <= MOST_FRAMES
    assert {0, 1000} <= set(history.pictures) and len(history.errors) == 1001
