import errno
import json
import os
import random
import subprocess
import sys
import time

import h5py
import numpy as np
import pytest
from pyscf import gto

from rdmft_core import InputError, Settings, Status, hubbard, load, molecule, solve, sweep
from rdmft_core.storage.run_file import to_bytes
from rdmft_core.system.identity import fingerprint
from rdmft_core.system.presets import PRESETS

from support import DATA, REFERENCE, assert_valid, solved


@pytest.mark.parametrize(
    "system",
    [
        molecule("LiH", basis="6-31g"),
        molecule("I 0 0 0; H 0 0 1.6", basis="lanl2dz"),
        gto.M(
            atom="H1 0 0 0; ghost-H 0 1 0; H 0 0 0.8",
            basis={"H1": "6-31g", "default": "sto-3g"},
            cart=True,
        ),
        hubbard(4),
        molecule("He 0 0 0; @He 0 0 2"),
        gto.M(atom=PRESETS["H2O"].text, basis="gth-szv", pseudo="gth-pade"),
        gto.M(atom="Mg 0 0 0", basis="3-21g", nucmod="G"),
        gto.M(atom="Be 0 0 0", basis="6-31g").set(omega=0.5, nelectron=2),
    ],
)
@pytest.mark.slow
def test_a_run_comes_back_whole(system, tmp_path):
    result = solve(system, Settings(hessian="cheap-bfgs", epsilon=None, spectrum="exact"))
    result.save(tmp_path / "run.h5")
    again = load(tmp_path / "run.h5")
    assert again.summary() == result.summary() and again.history == result.history
    assert np.array_equal(again.orbitals, result.orbitals)
    assert solve(again.system, start=again).energy == pytest.approx(result.energy, abs=1e-8)
    assert [path.name for path in tmp_path.iterdir()] == ["run.h5"]


def test_a_version_1_file_opens():
    result = load(DATA / "run-version-1.h5")
    assert result.converged and result.settings.hessian == "cheap-bfgs"
    assert result.energy == pytest.approx(solved("LiH").energy, abs=2e-8)
    assert result.history[0].negative_eigenvalues.total > 0
    assert fingerprint(result.system) == fingerprint(solved("LiH").system)
    assert_valid(result)


def test_a_version_2_file_opens_with_its_pseudopotential():
    result = load(DATA / "run-version-2.h5")
    assert result.system.nelectron == 8 and result.energy == pytest.approx(-16.97, abs=0.01)
    assert solve(result.system, start=result).energy == pytest.approx(result.energy, abs=1e-8)


def test_a_mole_that_would_not_come_back_is_refused(tmp_path):
    mol = molecule("H2", basis="sto-3g")
    mol._env[mol._bas[0, gto.PTR_EXP]] *= 1.1
    assert fingerprint(mol) != fingerprint(molecule("H2", basis="sto-3g"))
    with pytest.raises(InputError, match="changed after it was built"):
        solve(mol).save(tmp_path / "run.h5")
    with pytest.raises(InputError, match="changed after it was built"):
        sweep([mol])


def test_damage_is_reported_or_harmless():
    result, generator = solved("LiH"), random.Random(0)
    contents, caught = to_bytes(result), 0
    for _ in range(80):
        position = generator.randrange(len(contents))
        with pytest.raises(InputError, match="damaged"):
            load(contents[:position])
        try:
            again = load(
                contents[:position] + bytes([contents[position] ^ 0x55]) + contents[position + 1 :]
            )
        except InputError:
            caught += 1
        else:  # The byte was padding.
            assert again.history == result.history and np.array_equal(
                again.orbitals, result.orbitals
            )
    assert caught > 20


def test_newer_and_doctored_files_are_refused(tmp_path):
    path = tmp_path / "run.h5"
    solved("LiH").save(path)
    with h5py.File(path, "r+") as file:
        record = json.loads(file["system/record"][()].tobytes())
        record["basis"]["H"] = ["H S\n len('a') 1"]
        del file["system/record"]
        file["system/record"] = np.frombuffer(json.dumps(record).encode(), dtype=np.uint8)
    with pytest.raises(InputError, match="other than numbers"):
        load(path)
    with h5py.File(path, "r+") as file:
        file.attrs["version"] = 99
    with pytest.raises(InputError, match="version 99"):
        load(path)


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch):
    solved("LiH").save(tmp_path / "run.h5")

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        solved().save(tmp_path / "run.h5")
    assert load(tmp_path / "run.h5").energy == solved("LiH").energy
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.slow
def test_a_killed_run_goes_on_from_its_checkpoint(tmp_path):
    path = tmp_path / "run.h5"
    command = ["run", "HF", "--hessian", "bfgs", "--quiet", "--output", path]
    with subprocess.Popen([sys.executable, "-m", "rdmft_core.cli", *command]) as process:
        while not path.exists() and process.poll() is None:
            time.sleep(0.02)
        process.kill()
    checkpoint = load(path)
    assert checkpoint.status is Status.STOPPED
    assert_valid(checkpoint)
    result = solve(checkpoint.system, start=checkpoint)
    assert result.history[0].energy == pytest.approx(checkpoint.energy, abs=1e-9)
    assert result.energy == pytest.approx(REFERENCE["HF"]["muller"], abs=2e-8)
