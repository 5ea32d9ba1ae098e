"""The course, as a student gets it from a wheel, and runs and saves it in JupyterLab."""

import os
import subprocess
import sys
import zipfile

import nbformat
import pytest

from jupyter import NotebookTab, jupyter_server
from solutions import assert_solved, with_solutions
from support import ROOT

NAMES = sorted(path.name for path in (ROOT / "notebooks").glob("*.ipynb"))
OTHERS = [pytest.param(name, marks=pytest.mark.long) for name in NAMES[1:]]


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "installed")
    installed = {"PYTHONPATH": str(folder / "installed")}
    copy = [sys.executable, "-m", "rdmft_core.cli", "lab", "--copy-only"]
    subprocess.run(copy, check=True, cwd=folder, env=os.environ | installed)
    with jupyter_server(folder / "rdmft-course", **installed) as address:
        yield folder / "rdmft-course", address


@pytest.mark.parametrize("name", [NAMES[0], *OTHERS])
def test_a_notebook_can_be_handed_in(name, course, browser):
    folder, address = course
    nbformat.write(with_solutions(folder / name), folder / name)
    tab = NotebookTab(browser, address, name)
    tab.page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    tab.until(tab.is_idle, seconds=240)
    tab.save()
    tab.command("kernelmenu:shutdown")
    tab.context.close()
    assert not tab.problems
    assert_solved(nbformat.read(folder / name, 4))
