import io
import os
import subprocess
import sys
import time
from contextlib import closing

import pandas as pd
import pytest
from distributed import LocalCluster
from pyscf import gto

from rdmft_core import InputError, Settings, bond_scan, load, molecule, solve, sweep
from rdmft_core.cli import main
from rdmft_core.execution import provenance
from rdmft_core.execution.executors import DaskExecutor, LocalExecutor
from rdmft_core.extend import add_functional
from rdmft_core.geometry.scan import stretched
from rdmft_core.paper.figures import FIGURES
from rdmft_core.paper.runs import Reproduction
from rdmft_core.storage.tables import csv_text
from rdmft_core.system.presets import PRESETS

from support import InThisProcess, solved

SYSTEMS = {name: molecule(name, basis="6-31g") for name in ("LiH", "H2O")}
AXES = {"hessian": ["cheap-bfgs", "cheap-bfgs-x"], "epsilon": [1e-2, 1e-3, None]}
CLUSTER = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "threads_per_worker": 1,
    "silence_logs": 100,
}
COMMAND = "sweep LiH H2O --basis 6-31g --hessian cheap-bfgs cheap-bfgs-x --epsilon 1e-2 1e-3 none"
COMMAND += " --workers 1 --csv -"


def comparable(table):
    return table.to_frame().drop(columns=["seconds", "seconds_to_target", "seconds_in_ranking"])


@pytest.mark.slow
def test_dask_gives_the_local_table_though_a_worker_is_lost():
    local = sweep(SYSTEMS, **AXES)
    assert local.to_frame()["converged"].all()
    with (
        LocalCluster(n_workers=2, **CLUSTER) as cluster,
        closing(DaskExecutor(cluster.scheduler_address)) as dask,
    ):
        victim, ended = cluster.workers[0].process.process, []

        def kill_midway(row):
            ended.append(row)
            if len(ended) == 3:
                victim.kill()

        remote = sweep(SYSTEMS, executor=dask, callback=kill_midway, **AXES)
        assert not victim.is_alive()
    pd.testing.assert_frame_equal(comparable(remote), comparable(local), rtol=0, atol=1e-11)


@pytest.mark.slow
def test_a_killed_sweep_keeps_what_was_finished(tmp_path, capsys):
    command = [*COMMAND.split(), "--folder", str(tmp_path)]
    with subprocess.Popen(
        [sys.executable, "-m", "rdmft_core.cli", *command], stderr=subprocess.DEVNULL
    ) as process:
        while len(list(tmp_path.glob("*.h5"))) < 2 and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    finished = {path: path.read_bytes() for path in tmp_path.glob("*.h5")}
    assert 2 <= len(finished) < 12 and all(load(path).converged for path in finished)
    assert main(command) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    expected = [solved(name).energy for name in table["molecule"]]
    assert len(table) == 12 and table["energy"].tolist() == pytest.approx(expected, abs=2e-8)
    assert all(path.read_bytes() == contents for path, contents in finished.items())


@pytest.mark.slow
def test_failures_are_rows_and_rank_last():
    class FirstCallsCrash(LocalExecutor):
        crashes = 2

        def submit(self, function, *arguments):
            self.crashes -= 1
            return super().submit(*((os._exit, 1) if self.crashes >= 0 else (function, *arguments)))

    with closing(FirstCallsCrash(1)) as executor:
        table = sweep(
            {"LiH": SYSTEMS["LiH"]},
            executor=executor,
            hessian=["matrix-free", "exact"],
            coupling=[True, False],
            max_iterations=[100, 3],
        )
    statuses = [row.status for row in table.rows]
    assert statuses[2:] == [
        "failed",
        "failed",
        "converged",
        "iteration limit",
        "converged",
        "iteration limit",
    ]
    assert "not matrix-free" in table.rows[2].failure
    assert table.rows[0].status == "converged"  # On its second attempt.
    assert table.ranking()["failures"].tolist() == [0] * 3 + [1] * 5


def test_a_pseudopotential_and_a_nuclear_model_reach_the_worker_and_the_cache(tmp_path):
    atoms = {"atom": PRESETS["H2O"].text, "basis": "gth-szv", "verbose": 0}
    argon = {"atom": "Ar 0 0 0", "basis": "sto-3g", "verbose": 0}
    systems = [gto.M(**atoms, pseudo=name) for name in ("gth-pade", "gth-pbe")]
    systems += [gto.M(**argon), gto.M(**argon, nucmod="G")]
    table = sweep(systems, executor=InThisProcess(), folder=tmp_path)
    expected = [solve(mol).energy for mol in systems]
    assert table.to_frame()["energy"].tolist() == pytest.approx(expected, abs=1e-9)


def test_cached_runs_do_not_outlive_their_code(tmp_path, monkeypatch, scratch_names):
    def computed(**axes):
        executor = InThisProcess()
        sweep(["H2"], executor=executor, folder=tmp_path, **axes)
        return executor.calls

    def reproduced():
        said = []
        Reproduction({"H2O": "sto-3g"}, tmp_path, said.append).runs(FIGURES[1])
        return "computed" in said[-1]

    assert [computed(), computed(), reproduced(), reproduced()] == [1, 0, True, False]
    monkeypatch.setattr(provenance, "CODE", "changed")
    assert computed() and reproduced()
    add_functional("mine", lambda n: n**0.6)
    assert computed(functional=["mine"]) and computed(functional=["mine"])


def test_the_codes_digest_follows_its_source(tmp_path, monkeypatch):
    (tmp_path / "execution").mkdir()
    monkeypatch.setattr(provenance, "__file__", str(tmp_path / "execution" / "provenance.py"))
    digests = set()
    for source in ("a = 1", "a = 2"):
        (tmp_path / "energy.py").write_text(source)
        digests.add(provenance._code_digest())
    assert len(digests) == 2


@pytest.mark.slow
def test_an_empty_cluster_and_a_lost_scheduler_say_so_and_the_sweep_resumes(tmp_path, caplog):
    def attempt(executor, callback=None):
        table = sweep(SYSTEMS, executor=executor, folder=tmp_path, callback=callback, **AXES)
        return [row.failure for row in table.rows if not row.result]

    caplog.set_level("WARNING", "rdmft_core")
    cluster = LocalCluster(n_workers=0, processes=False, protocol="tcp", **CLUSTER)
    with cluster, closing(DaskExecutor(cluster.scheduler_address, patience=0.3)) as dask:
        failures = attempt(dask)
        assert len(failures) == 12 and "no workers" in failures[0] and "Waiting" in caplog.text
        cluster.scale(1)
        cluster.wait_for_workers(1)
        failures = attempt(dask, lambda row: cluster.close())
    assert 0 < len(failures) < 12 and all("was lost. Finished runs" in text for text in failures)
    assert not any(
        record.exc_info for record in caplog.records if record.name == "distributed.client"
    )
    local = InThisProcess()
    assert attempt(local) == [] and local.calls == len(failures)


def test_bad_values_are_refused_before_anything_runs():
    with pytest.raises(InputError, match="epsilon must be"):
        sweep(["H2"], epsilon=[1e-3, -1])
    with pytest.raises(InputError, match="Unknown setting"):
        sweep(["H2"], epsilom=[1e-3])


def test_a_scan_dissociates_hydrogen_beside_rhf_and_fci():
    scan = bond_scan(
        molecule("H2"), [0.74, 0.76, 2.0, 6.0], [Settings(), Settings(functional="hf")]
    )
    near, far = scan.points[1], scan.points[-1]
    assert scan.to_frame()["converged"].all()
    assert near.results["muller"].history[0].energy - near.results["muller"].energy < 1e-3
    assert far.others["FCI"] == pytest.approx(2 * -0.4992784, abs=1e-5)
    assert far.results["muller"].energy < far.others["FCI"] < far.others["RHF"] - 0.2
    assert far.results["hf"].energy == pytest.approx(far.others["RHF"], abs=1e-7)
    assert far.results["muller"].occupations[:2] == pytest.approx(1, abs=0.02)


def test_a_stretched_bond_takes_its_side_along():
    ethane = molecule("C2H6")
    shifts = (stretched(ethane, (1, 2), 2.536).atom_coords("Ang") - ethane.atom_coords("Ang"))[:, 2]
    assert shifts == pytest.approx([0, -1, 0, 0, 0, -1, -1, -1])
    with pytest.raises(InputError, match="two different atoms"):
        stretched(ethane, (1, 9), 2)


def test_scan_from_the_command_line(capsys):
    assert main(["scan", "H2", "--basis", "sto-3g", "--points", "3", "--csv", "-"]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out)).pivot_table(
        "energy", "distance", "method"
    )
    assert len(table) == 3 and (table["FCI"] < table["RHF"]).all()


@pytest.mark.slow
def test_a_sweep_that_varies_nothing_has_a_report(tmp_path):
    report = tmp_path / "report.html"
    words = "sweep H2 --basis sto-3g --repeats 2 --workers 1 --fresh --report"
    assert main([*words.split(), str(report)]) == 0
    assert "Matrix-free" in report.read_text()


@pytest.mark.slow
def test_a_resumed_scan_is_the_whole_one_and_another_is_refused(tmp_path):
    mol, file, distances = molecule("H2", "6-31g"), tmp_path / "scan.h5", [0.7, 1.5, 3.0]
    settings, computed = Settings(functional="pnof5"), []
    bond_scan(mol, distances[:2], settings, resume=file)
    resumed = bond_scan(mol, distances, settings, callback=computed.append, resume=file)
    assert [point.distance for point in computed] == [3.0]
    whole = bond_scan(mol, distances, settings)
    pd.testing.assert_frame_equal(resumed.to_frame(), whole.to_frame(), rtol=0, atol=2e-8)
    kept = file.read_bytes()
    for other in ((distances, Settings()), (distances[:1], settings), ([0.8, 1.5, 3.0], settings)):
        with pytest.raises(InputError, match="scan.h5' holds a scan with"):
            bond_scan(mol, *other, resume=file)
    assert file.read_bytes() == kept


def test_workers_are_given_by_number_and_a_name_stays_in_its_cell():
    table = sweep({"H2\r": molecule("H2", "sto-3g")}, workers=1)
    read = pd.read_csv(io.StringIO(csv_text(table.to_frame()), newline=""))
    assert read["molecule"].tolist() == ["H2\r"] and read["converged"].all()
    with pytest.raises(InputError, match="not both"):
        sweep("H2", workers=1, executor=InThisProcess())
