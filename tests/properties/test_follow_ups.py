"""One registered entry reaches the command line, the exports and the page."""

import json
import time

import pytest

from rdmft_core import InputError
from rdmft_core.cli import main
from rdmft_core.dashboard.server.host import Host
from rdmft_core.dashboard.state.lab import Lab
from rdmft_core.dashboard.state.run import Run
from rdmft_core.dashboard.views.results import ResultsView
from rdmft_core.execution.limits import Limits
from rdmft_core.properties.follow_ups import FollowUp, add_follow_up

from support import solved


def only_singlets(system, settings):
    if system.spin:
        raise InputError("It needs a singlet.")


@pytest.fixture(autouse=True)
def electron_count(scratch_names):
    add_follow_up(
        FollowUp(
            "electrons",
            "count the electrons",
            lambda result, hamiltonian: float(result.occupations.sum()),
            lambda result, count: [[["Counted", "value"], ["electrons", f"{count:.3f}"]]],
            lambda count: {"electrons": count},
            check=only_singlets,
        )
    )


def test_it_reaches_the_terminal_the_report_and_the_json(tmp_path, capsys):
    outputs = [f"-o{tmp_path}/run.{suffix}" for suffix in ("html", "json")]
    assert main(["run", "LiH", "--basis", "sto-3g", "--electrons", *outputs]) == 0
    assert "4.000" in capsys.readouterr().out.partition("Counted")[2]
    assert "Counted" in (tmp_path / "run.html").read_text()
    assert json.loads((tmp_path / "run.json").read_text())["electrons"] == pytest.approx(4)


def test_it_is_refused_before_the_run(capsys):
    assert main(["run", "OH", "--electrons"]) == 2
    printed = capsys.readouterr()
    assert "needs a singlet" in printed.err and not printed.out


def test_it_reaches_the_results_tab():
    lab = Lab(Host(Limits()))
    view = ResultsView(lab)
    lab.convergence.open([Run.finished(lab.host, "water", solved())])
    view.refresh()
    while lab.working:
        time.sleep(0.01)
        lab.poll()
    view.refresh()
    assert "10.000" in view._tables.object.partition("Counted")[2]


def test_it_cannot_take_the_flag_of_a_setting():
    with pytest.raises(InputError, match="--max-iterations is the flag of a setting"):
        add_follow_up(FollowUp("max-iterations", "", print, print, print))
