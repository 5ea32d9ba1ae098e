import io
import json
import runpy
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from pyscf import gto, scf
from pyscf.tools import cubegen, molden

from rdmft_core import InputError, Settings, compare_methods, hubbard, molecule, observables, solve
from rdmft_core.cli import main
from rdmft_core.plots.scene import orbital_scene
from rdmft_core.properties.follow_ups import FollowUpValues
from rdmft_core.reports import export
from rdmft_core.reports.run import run_report
from rdmft_core.storage.tables import csv_text

from support import hamiltonian, solved


def test_hartree_fock_properties_equal_pyscfs():
    found, rhf = (
        observables(solved("H2O", None, functional="hf")),
        scf.RHF(molecule("H2O")).run(conv_tol=1e-12),
    )
    assert found.dipole == pytest.approx(rhf.dip_moment(verbose=0), abs=1e-5)
    assert found.ionisation_energies == pytest.approx(-rhf.mo_energy[4::-1], abs=1e-6)
    assert found.mulliken_charges == pytest.approx(rhf.mulliken_pop(verbose=0)[1], abs=1e-5)
    assert found.correlation_energy == pytest.approx(0, abs=1e-8) and found.entropy < 1e-6
    exchange = -0.25 * np.vdot(rhf.make_rdm1(), rhf.get_k())
    assert found.components["exchange-correlation"] == pytest.approx(exchange, abs=1e-5)
    assert found.lowdin_charges.sum() == pytest.approx(0, abs=1e-10) and found.lowdin_charges[0] < 0


def test_muller_overcorrelates():
    others = compare_methods(hamiltonian("LiH"))
    assert others["RHF"] > others["MP2"] > others["CCSD"] > others["FCI"] > solved("LiH").energy


def test_molden_gives_back_the_density(tmp_path):
    result = solved("H2O", None)
    export(result, tmp_path / "water.molden")
    _, _, orbitals, occupations, *_ = molden.load(str(tmp_path / "water.molden"))
    assert abs((orbitals * occupations) @ orbitals.T - result.density_matrix).max() < 1e-10


def test_a_cube_holds_a_normalised_orbital(tmp_path):
    result = solved()
    export(result, tmp_path / "orbital.cube", orbital=5)
    cube = cubegen.Cube(result.system)
    values = cube.read(str(tmp_path / "orbital.cube"))
    assert (values**2).sum() * np.linalg.det(cube.box) / 59**3 == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    "system",
    [
        molecule("LiH", basis="6-31g"),
        molecule("2\n'''; import os #\nO 0 0 0\nH 0 0 0.96", basis="sto-3g", charge=-1),
        hubbard(4, 3.0),
        gto.M(atom="H1 0 0 0; H 0 0 0.8", basis={"H1": "6-31g", "H": "sto-3g"}, verbose=0),
    ],
)
def test_the_script_repeats_the_energy(system, tmp_path):
    result = solve(
        system, Settings(functional="power", alpha=0.6, hessian="cheap-bfgs", epsilon=None)
    )
    export(result, tmp_path / "again.py")
    again = runpy.run_path(str(tmp_path / "again.py"))["result"]
    assert again.energy == pytest.approx(result.energy, abs=1e-9)
    assert again.settings.to_dict() == result.settings.to_dict()


def test_the_command_line_writes_every_format(tmp_path, capsys):
    outputs = [
        f"--output={tmp_path}/run.{suffix}"
        for suffix in ("csv", "json", "svg", "png", "html", "h5")
    ]
    assert (
        main(["run", "H2", "--hessian", "cheap-bfgs", "--properties", "--compare", *outputs]) == 0
    )
    assert "Dipole" in capsys.readouterr().out
    summary = json.loads((tmp_path / "run.json").read_text())
    assert pd.read_csv(tmp_path / "run.csv")["energy"].min() == pytest.approx(summary["energy"])
    assert ElementTree.parse(tmp_path / "run.svg").getroot().tag.endswith("svg")
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    assert main(["run", "H2", "--json", "--start", f"{tmp_path}/run.h5"]) == 0
    assert json.loads(capsys.readouterr().out)["iterations"] <= 2


def test_exports_that_cannot_be_are_refused(tmp_path):
    with pytest.raises(InputError, match="no atoms"):
        export(solve(hubbard(2)), tmp_path / "model.molden")
    with pytest.raises(InputError, match="End it in"):
        export(solved(), tmp_path / "run.docx")
    assert not list(tmp_path.iterdir())


def test_users_text_stays_text():
    table = pd.read_csv(
        io.StringIO(csv_text(pd.DataFrame({"name": ["=1+1", "ok"], "energy": [-1.5, 2]})))
    )
    assert table.to_dict("list") == {"name": ["'=1+1", "ok"], "energy": [-1.5, 2]}
    evil = "</script><img src=x>"
    assert evil not in run_report(FollowUpValues(solved()).completed(), title=evil)


def test_any_orbital_has_a_surface():
    lobes = [sum(m.get("name") == "lobe" for m in orbital_scene(solved(), n)) for n in (1, 5, 13)]
    assert lobes[0] >= 1 and lobes[1:] == [2, 2]


def test_a_report_does_not_need_bokehs_current_document(monkeypatch, tmp_path):
    """After an error in a callback, that is the failed visitor's, and goes with their tab."""
    monkeypatch.setattr("bokeh.io.doc._PATCHED_CURDOCS", [lambda: None])
    export(solved("H2"), tmp_path / "run.html")
    assert "Convergence" in (tmp_path / "run.html").read_text()
