"""A helper that fails never ends a run or costs its result."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pyscf import cc, lib, scf

from rdmft_core import Settings, bond_scan, compare_methods, hubbard, load, molecule, solve
from rdmft_core.cli import main
from rdmft_core.execution.reference_energies import ReferenceEnergies
from rdmft_core.properties import follow_ups
from rdmft_core.storage.system_record import system_record
from rdmft_core.tuning import sweep_runner

from support import hamiltonian, solved


def broken(*arguments, **options):
    raise np.linalg.LinAlgError("singular matrix")


def compute_with(name, function, monkeypatch):
    entries = follow_ups._FOLLOW_UPS
    monkeypatch.setitem(entries, name, replace(entries[name], compute=function))


@pytest.mark.parametrize("repulsion", [8, 20])
def test_hubbard_rings_that_break_diis(repulsion, tmp_path, capsys):
    command = [
        "run",
        f"Hubbard ring sites=8 U={repulsion}",
        "--properties",
        "-o",
        f"{tmp_path}/run.h5",
    ]
    assert main(command) == 0 and "Occupation entropy" in capsys.readouterr().out
    assert load(tmp_path / "run.h5").error_bound < 1e-3


@pytest.mark.parametrize(("owner", "name"), [(lib.diis.DIIS, "extrapolate"), (scf.hf.SCF, "scf")])
def test_a_run_survives_its_hartree_fock_guess(owner, name, monkeypatch):
    expected = solved().energy
    monkeypatch.setattr(owner, name, broken)
    assert solve(molecule("H2O", basis="6-31g")).energy == pytest.approx(expected, abs=2e-8)


def test_the_run_file_is_written_before_any_helper_runs(tmp_path, monkeypatch, capsys):
    def interrupted(result, hamiltonian):
        raise KeyboardInterrupt

    compute_with("properties", interrupted, monkeypatch)
    assert main(["run", "H2", "--json", "--properties", "-o", f"{tmp_path}/run.h5"]) == 1
    assert json.loads(capsys.readouterr().out)["converged"] and load(tmp_path / "run.h5").converged


def test_failed_properties_comparisons_and_exports_leave_the_rest(tmp_path, monkeypatch, capsys):
    for name in ("properties", "compare"):
        compute_with(name, broken, monkeypatch)
    outputs = [f"-o{tmp_path}/run.{suffix}" for suffix in ("molden", "json", "html", "h5")]
    assert main(["run", "Hubbard-chain", "--properties", "--compare", *outputs]) == 2
    out, err = capsys.readouterr()
    assert "Converged" in out and "Traceback" not in err
    assert all(words in err for words in ("no properties", "no comparison", "not written: A model"))
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".h5", ".html", ".json"]
    assert "singular" in json.loads((tmp_path / "run.json").read_text())["properties_failed"]


def test_one_failed_method_leaves_the_others(monkeypatch):
    monkeypatch.setattr(cc.ccsd.CCSD, "kernel", broken)
    energies = compare_methods(hamiltonian("H2"))
    assert energies.pop("CCSD") is None and None not in energies.values()
    assert compare_methods(hubbard(4, 0.0, ring=True))["FCI"] == pytest.approx(-4)  # No gap.


@pytest.mark.filterwarnings("ignore:Negative eigenvalues could not")
def test_scans_counts_and_sweeps_survive_their_helpers(monkeypatch):
    monkeypatch.setattr("rdmft_core.geometry.scan.lowest_state", broken)
    monkeypatch.setattr("rdmft_core.driver.recorder.counts_at", broken)
    monkeypatch.setattr(ReferenceEnergies, "tight", broken)
    (point,) = bond_scan(molecule("H2"), [0.74], Settings(spectrum="exact")).points
    assert point.results["muller"].converged and set(point.others) == {"RHF"}
    assert load(sweep_runner._compute(system_record(molecule("H2")), {}).run_file).converged
