"""Equilibrium geometries and vibrations."""

import io
import json
import logging
import signal
import subprocess
import sys
import tempfile
import threading
import warnings
from contextlib import closing
from functools import cache

import ase.io
import numpy as np
import pytest
from distributed import LocalCluster
from pyscf import gto, scf
from pyscf.data import nist
from pyscf.hessian import thermo
from scipy.optimize import minimize_scalar

from rdmft_core import (
    InputError,
    Settings,
    Status,
    load,
    molecule,
    observables,
    relax,
    solve,
    vibrations,
)
from rdmft_core.cli import main
from rdmft_core.errors import Cancelled
from rdmft_core.execution.executors import DaskExecutor, LocalExecutor
from rdmft_core.geometry.modes import internal_motions
from rdmft_core.geometry.relaxation import bond_angles, bond_lengths
from rdmft_core.plots.spectra import mode_near
from rdmft_core.storage.run_file import to_bytes
from rdmft_core.system.moving import with_positions

from support import PAIR_REFERENCE, solved

HF = Settings(functional="hf")


@cache
def water():
    found = relax(molecule("H2O", "6-31g"), HF)
    return found, vibrations(found.result)


def rhf(mol):
    return scf.RHF(mol).run(conv_tol=1e-13, verbose=0)


def test_hartree_fock_equals_pyscf():
    found, modes = water()
    theirs = rhf(found.molecule)
    assert found.converged and abs(theirs.nuc_grad_method().kernel()).max() < 5e-5
    expected = thermo.harmonic_analysis(found.molecule, theirs.Hessian().kernel())
    assert modes.wavenumbers == pytest.approx(expected["freq_wavenumber"], abs=0.3)
    assert abs(modes.modes) == pytest.approx(abs(expected["norm_mode"]), abs=1e-3)
    zero_point = thermo.thermo(theirs, expected["freq_au"])["ZPE"][0]
    assert modes.zero_point_energy == pytest.approx(zero_point, abs=2e-6)
    for mode, intensity in zip(expected["norm_mode"], modes.intensities, strict=True):
        ahead, behind = (
            rhf(with_positions(found.molecule, found.molecule.atom_coords() + step * mode))
            for step in (0.002, -0.002)
        )
        slope = (ahead.dip_moment(verbose=0) - behind.dip_moment(verbose=0)) / 0.004 / nist.BOHR
        assert intensity == pytest.approx(42.2561 * slope @ slope, rel=1e-3, abs=1e-2)  # From D/Å.
    assert modes.verdict.startswith("A minimum")


@pytest.mark.slow
def test_pnof7_water_equals_donof():
    (entry,) = PAIR_REFERENCE["geometries"]
    mol = gto.M(atom=molecule("H2O")._atom, unit="bohr", basis=entry["basis"], cart=True, verbose=0)
    names = ("functional", "weak_orbitals", "frozen_pairs")
    found = relax(mol, Settings(**{name: entry[name] for name in names}, hops=3))
    assert found.converged and found.result.energy == pytest.approx(entry["energy"], abs=1e-7)
    lengths = list(bond_lengths(found.molecule).values())
    assert lengths == pytest.approx([entry["bond_angstrom"]] * 2, abs=0.002)
    # DoNOF's symmetric stretch is 33 cm⁻¹ above ours, within the noise of its gradients. So all
    # three are checked against energies alone too.
    modes, result = vibrations(found.result), found.result
    assert modes.wavenumbers[::2] == pytest.approx(entry["wavenumbers"][::2], abs=30)
    for mode, wavenumber in zip(modes.modes, modes.wavenumbers, strict=True):
        moved = (with_positions(mol, result.system.atom_coords() + t * mode) for t in (0.02, -0.02))
        rise = sum(solve(m, result.settings, start=result).energy - result.energy for m in moved)
        expected = nist.HARTREE2WAVENUMBER * (rise / 0.02**2 / nist.AMU2AU) ** 0.5
        assert wavenumber == pytest.approx(expected, abs=2)


def test_a_radicals_bond_is_the_minimum_of_its_energies():
    def at(length):
        return molecule(f"Be 0 0 0; H 0 0 {length}", "6-31g", unit="angstrom", multiplicity=2)

    lowest = minimize_scalar(lambda r: solve(at(r)).energy, (1.3, 1.5), options={"xtol": 1e-4})
    found = relax(at(1.2))
    assert bond_lengths(found.molecule) == {"Be(1)–H(2)": pytest.approx(lowest.x, abs=5e-4)}
    heavy = vibrations(found.result, masses=4 * found.molecule.atom_mass_list(True))
    assert 2 * heavy.wavenumbers == pytest.approx(vibrations(found.result).wavenumbers, abs=0.05)


def test_a_straight_molecule_has_one_more_mode_and_a_saddle_says_so():
    found = relax(molecule("O 0 0 0; H 0.5 0.5 0.5; H -0.5 -0.5 -0.5", "sto-3g"), HF)
    modes = vibrations(found.result)
    assert list(bond_angles(found.molecule).values()) == pytest.approx([180], abs=0.01)
    assert np.sign(modes.wavenumbers).tolist() == [-1, -1, 1, 1] and "saddle" in modes.verdict
    assert modes.intensities[2] < 1e-4 < modes.intensities[3]  # The symmetric stretch is dark.
    at = modes.wavenumbers[0], modes.intensities[0]
    assert [mode_near(modes, *at, marked) for marked in (None, 0, 1)] == [0, 1, 0]


@pytest.mark.parametrize(
    "atom", ["D 0 0 0", "H(Iso=2) 0 0 0", "H@2.0141 0 0 0", "H 0 0 0 mass=2.0141"]
)
@pytest.mark.slow
def test_an_isotope_is_read_saved_and_written(atom):
    found = relax(molecule(f"{atom}; I 0 0 1.6", "def2-svp"), HF, force_tol=1)
    for mol in (load(to_bytes(found.result)).system, molecule(found.to_xyz(False), "def2-svp")):
        assert mol.atom_mass_list(True) == pytest.approx([2.0141, 126.9045], abs=1e-3)


def test_what_has_come_apart_is_not_called_a_minimum():
    found = relax(molecule("H 0 0 0; H 0 0 0.74", "sto-3g", multiplicity=3), HF)
    verdict = vibrations(found.result).verdict
    assert "2 parts" in found.message and "2 parts" in verdict and verdict.startswith("Too flat")


def test_an_atom_is_at_rest():
    found = relax(molecule("Li", "6-31g"))
    assert found.converged and vibrations(found.result).modes.shape == (0, 1, 3)


@pytest.mark.slow
def test_vibrations_warn_off_a_stationary_point_and_agree_on_an_executor():
    with pytest.warns(UserWarning, match="not stationary"):
        vibrations(solved("LiH"))
    found, modes = water()
    with closing(LocalExecutor(1)) as executor:
        again = vibrations(found.result, executor=executor)
    assert again.wavenumbers == pytest.approx(modes.wavenumbers, abs=0.02)


def test_nothing_is_left_behind(tmp_path, monkeypatch, caplog, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    mol, root = molecule("LiH", "sto-3g"), logging.getLogger()
    with caplog.at_level(logging.DEBUG):
        before = list(root.handlers), root.level, mol.atom_coords().tolist()
        assert relax(mol).converged
        assert (root.handlers, root.level, mol.atom_coords().tolist()) == before
    assert not [record for record in caplog.records if "geometric" in record.name]
    assert not logging.getLogger("geometric.nifty").filters
    assert list(tmp_path.iterdir()) == [] and capfd.readouterr() == ("", "")


def test_a_stop_a_limit_and_a_failure_say_so():
    mol, cancel = molecule("H2O", "sto-3g"), threading.Event()
    stopped = relax(mol, HF, lambda so_far: so_far.steps[1:] and cancel.set(), cancel=cancel)
    assert stopped.status is Status.STOPPED and len(stopped.steps) == 2
    assert stopped.molecule.atom_coords() == pytest.approx(stopped.steps[1].positions)
    with pytest.raises(Cancelled):
        vibrations(stopped.result, cancel=cancel)
    assert relax(mol, HF, max_steps=1).status is Status.ITERATION_LIMIT
    failed = relax(mol, Settings(max_iterations=1))
    assert not failed.converged and "Raise the limit" in failed.message


@pytest.mark.slow
def test_a_killed_relaxation_goes_on_without_repeating_a_step(tmp_path):
    path, whole = tmp_path / "water.h5", water()[0]
    script = """import os, sys, rdmft_core as r
r.relax(r.molecule("H2O", "6-31g"), r.Settings(functional="hf"),
        lambda so_far: so_far.steps[2:] and os.kill(os.getpid(), 9), resume=sys.argv[1])"""
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == -signal.SIGKILL
    for expected in (len(whole.steps) - 3, 0):
        fresh = []
        again = relax(whole.start, HF, fresh.append, resume=path, max_steps=max(expected, 1))
        assert again.converged and len(fresh) == expected and len(again.steps) == len(whole.steps)
    assert load(path).energy == pytest.approx(whole.result.energy, abs=1e-9)

    kept = path.read_bytes()
    with pytest.raises(InputError, match="another starting geometry, basis or functional"):
        relax(whole.start, resume=path)
    assert path.read_bytes() == kept
    whole.result.save(path)
    with pytest.raises(InputError, match="not a relaxation"):
        relax(whole.start, HF, resume=path)


def test_bad_input_is_refused():
    h2 = molecule("H2")
    refusals = {
        "no nuclei": lambda: relax(molecule("Hubbard-ring")),
        "Ghost": lambda: relax(molecule("He 0 0 0; @He 0 0 2")),
        "force_tol": lambda: relax(h2, force_tol=float("nan")),
        "max_steps": lambda: relax(h2, max_steps=0),
        "folder": lambda: relax(h2, resume="no/such/folder.h5"),
        "2 positive numbers": lambda: vibrations(solved("H2"), masses=[1]),
        "converged minimum": lambda: vibrations(solved(max_iterations=1)),
    }
    for words, call in refusals.items():
        with pytest.raises(InputError, match=words):
            call()


def test_the_command_line_writes_what_ase_and_we_read(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    flags = "--basis 6-31g --functional hf --frequencies --json -o last.xyz --trajectory all.xyz"
    assert main(["relax", "H2O", *flags.split()]) == 0
    printed, (found, modes) = json.loads(capsys.readouterr().out), water()
    assert printed["wavenumbers"] == pytest.approx(modes.wavenumbers, abs=0.02)
    frames = ase.io.read(io.StringIO((tmp_path / "all.xyz").read_text()), ":", "extxyz")
    assert len(frames) == len(found.steps)
    last = molecule(tmp_path / "last.xyz").atom_coords("angstrom")
    assert last == pytest.approx(frames[-1].positions, abs=1e-8)
    assert main(["relax", "H2", "-o", "a.h5", "--resume", "a.h5"]) == 2


@pytest.mark.parametrize("name", ["H2O", "N2", "CH4", "C6H6"])
def test_round_off_does_not_change_the_directions_of_the_differences(name):
    mol = molecule(name, "sto-3g")
    masses = mol.atom_mass_list().astype(float)
    noise = 1e-12 * np.random.default_rng(0).normal(size=(6, mol.natm, 3))
    first, *others = (internal_motions(mol.atom_coords() + shift, masses) for shift in noise)
    for other in others:
        assert abs(np.einsum("max,a,max->m", first, masses, other)) == pytest.approx(1)


def test_one_isotope_leaves_the_mass_of_an_atom_with_an_ecp_alone():
    mol = gto.M(atom="H 0 0 0; I 0 0 1.6", basis="lanl2dz", ecp={"I": "lanl2dz"}, verbose=0)
    mol.nucprop = {"H": {"mass": 2.0141}}
    found = relax(mol, HF)
    for result in (found.result, load(to_bytes(found.result))):
        assert vibrations(result).wavenumbers == pytest.approx([1651], abs=1)
    assert "mass=126.9" in found.to_xyz()
    positions = found.molecule.atom_coords(unit="angstrom")
    centre = np.average(positions, axis=0, weights=[2.0141, 126.9045])
    assert observables(found.result).dipole_origin == pytest.approx(centre, abs=1e-6)


@pytest.mark.parametrize("off_axis", [0.008, 0.02])
@pytest.mark.slow
def test_a_linear_molecule_off_its_line_keeps_both_bends(off_axis):
    mol = molecule(f"O {off_axis} 0 0; Li 0 0 1.5191; Li 0 0 -1.5191", "sto-3g")
    with warnings.catch_warnings(action="ignore"):
        found = vibrations(solve(mol, HF))
    assert len(found.wavenumbers) == 4 or "not stationary" in found.verdict
    if off_axis < 0.01:
        assert found.is_minimum and found.zero_point_energy == pytest.approx(0.00662, abs=2e-5)


@pytest.mark.slow
def test_vibrations_on_dask_equal_those_here():
    found, modes = water()
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 100}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster,
        closing(DaskExecutor(cluster.scheduler_address)) as dask,
    ):
        remote = vibrations(found.result, executor=dask)
    assert remote.wavenumbers == pytest.approx(modes.wavenumbers, abs=0.01)
    assert remote.intensities == pytest.approx(modes.intensities, abs=0.01)
