import json
import socket

import pytest

from rdmft_core.cli import main

from support import WATER


def test_json_is_one_object_and_progress_goes_elsewhere(capsys):
    assert main(["run", "water", "--json"]) == 0
    out, err = capsys.readouterr()
    result = json.loads(out)
    assert result["converged"] and result["energy"] == pytest.approx(WATER, abs=2e-8)
    assert len(result["occupations"]) == 24
    assert len(err.splitlines()) == result["iterations"] + 1


def test_flags_reach_the_settings_and_an_unfinished_run_exits_1(tmp_path, capsys):
    path = tmp_path / "hydrogen.xyz"
    path.write_text("2\n\nH 0 0 0\nH 0 0 0.74\n")
    flags = "--hessian cheap-bfgs --epsilon none --no-coupling --max-iterations 2 --json"
    assert main(["run", str(path), *flags.split()]) == 1
    settings = json.loads(capsys.readouterr().out)["settings"]
    assert (settings["epsilon"], settings["coupling"]) == (None, False)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run H2O --multiplicity 2", "Possible: 1, 3"),
        ("run H2O --basis nonsense", "Unknown basis"),
        ("run H2O --alpha 3", "alpha must be"),
        ("run H20", "Did you mean"),
        ("run missing.xyz", "Cannot read"),
        ("run C6H6 --basis cc-pvqz --hessian exact --step-solver dense", "matrix-free"),
    ],
)
def test_bad_input_exits_2_with_a_plain_message(arguments, words, capsys):
    assert main(arguments.split()) == 2
    out, err = capsys.readouterr()
    assert not out and words in err and "Traceback" not in err


def test_serve_names_a_busy_port(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--port", str(taken.getsockname()[1])]) == 2
    assert "Try another --port" in capsys.readouterr().err
