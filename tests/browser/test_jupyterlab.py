"""Live runs and the dashboard in a real JupyterLab, whose server has none of our packages."""

import re
import subprocess
import urllib.request

import nbformat
import pytest
from playwright.sync_api import expect

from jupyter import NotebookTab, environment_with, jupyter_server, write_notebook
from support import WATER

IMPORTS = "from rdmft_core import last_interrupted\nfrom rdmft_core.notebook import live"
# It cannot reach this tolerance, and takes minutes to give up.
ENDLESS = (
    'live("N2-8Re", basis="cc-pvdz", hessian="cheap-bfgs", epsilon=1e-9, gradient_tol=1e-14, '
    "max_iterations=10_000)"
)
PLOTS = ("Energy error (Eh)", "A", "Count")
TABS = ("Runs", "Sweep", "Scan", "Convergence")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    python = environment_with(tmp_path_factory.mktemp("hub"), "jupyterlab", "anywidget")
    assert subprocess.run([python, "-c", "import bokeh"], capture_output=True).returncode
    folder = tmp_path_factory.mktemp("jupyter")
    with jupyter_server(folder, python) as address:
        yield folder, address


@pytest.fixture
def notebook(browser, server, request):
    folder, address = server
    tabs = []

    def open_with(*cells):
        path = folder / f"{request.node.name}.ipynb"
        write_notebook(path, *cells)
        tabs.append(NotebookTab(browser, address, path.name, size=(1440, 1000)))
        return tabs[-1], path

    yield open_with
    problems = list(tabs[0].problems)
    tabs[0].page.evaluate("jupyterapp.serviceManager.sessions.shutdownAll()")
    tabs[0].context.close()
    assert not problems


def streams(tab):
    tab.until(lambda: tab.has_plots() and all(tab.marks(label) for label in PLOTS))
    drawn = len(tab.marks())
    tab.until(lambda: len(tab.marks()) > drawn)
    return tab.state() == "Running"


def test_two_notebooks_are_live_in_one_tab_and_are_saved_as_pictures(notebook, server):
    tab, path = notebook(
        IMPORTS,
        f"run = {ENDLESS}",
        "print(run.result)",
        "best = run.wait()\nprint(best.status, best.energy == min(i.energy for i in best.history))",
        'result = live("N2-8Re", basis="cc-pvdz", beside=run, progress=True).wait()\nresult.plot()',
        "result",
    )
    page = tab.page
    tab.run(0)
    tab.run(1)
    assert streams(tab)
    assert tab.run(2) == "None\n" and tab.state() == "Running"
    expect(tab.cell(1).locator("img")).to_be_hidden()
    tab.until(lambda: "Running" in tab.caption(1))

    write_notebook(path.with_name("second.ipynb"), IMPORTS, 'run = live("H2", hessian="exact")')
    tab.open("second.ipynb")
    tab.run(0)
    tab.run(1)
    expect(tab.cell(1).locator(".state")).to_have_text("Converged")
    expect(tab.cell(1).locator(".bk-Figure:visible")).to_have_count(3)
    tab.open(path.name)
    expect(tab.cell(1).locator(".bk-Figure:visible")).to_have_count(3)
    tab.button("Stop").click()
    expect(tab.cell(1).locator(".state")).to_have_text("Stopped")
    assert tab.run(3) == "stopped True\n"
    tab.run(4)
    tab.run(5)
    expect(tab.cell(1).locator("button.key")).to_have_count(2)

    tab.until(lambda: ": Converged, -109.47" in tab.caption(1))
    tab.save()
    assert path.stat().st_size < 300_000
    with page.expect_request(re.compile("nbconvert")) as request:
        page.evaluate("window.open = url => { fetch(url) }")  # In place of a new window.
        page.get_by_role("menuitem", name="File").click()
        page.get_by_text("Save and Export Notebook As").click()
        page.locator(".lm-Menu-itemLabel", has_text=re.compile("^HTML$")).click()
        page.locator(".jp-Dialog .jp-mod-accept").click()
    assert "sanitize_html=true" in request.value.url
    html = urllib.request.urlopen(request.value.url + "&token=test").read().decode()
    assert html.count('src="data:image/png') == 3 and "rdmft-" not in html

    # With no kernel, the pictures stand alone.
    page.evaluate("jupyterapp.serviceManager.sessions.shutdownAll()")
    assert not tab.problems
    page.goto(f"{server[1]}/{path.name}?reset")
    expect(tab.cell(1).locator("img")).to_be_visible()
    expect(page.get_by_text("model not found").first).to_be_attached()
    expect(page.get_by_text("model not found").locator("visible=true")).to_have_count(0)
    tab.problems.clear()  # JupyterLab logs each widget that it misses.


@pytest.mark.long
def test_no_run_goes_on_unseen(notebook):
    tab, _ = notebook(
        f"{IMPORTS}\nruns = []",
        f"runs.append({ENDLESS})",
        "print(*[run.result and run.result.status for run in runs])",
        f"run = {ENDLESS}\nrun.steering.pause()\nrun.wait()",
        "print(run.result.status, run.result.energy == min(i.energy for i in run.result.history))",
        f"again = {ENDLESS.replace('basis', 'beside=run, basis')}",
    )

    def until_printed(index, text):
        tab.until(lambda: tab.run(index) == f"{text}\n")

    tab.run(0)
    tab.run(1)
    assert streams(tab)
    tab.run(1)
    until_printed(2, "stopped None")
    tab.wait_for("Running")
    tab.activate(1)
    tab.command("notebook:move-cell-down")
    expect(tab.cell(2).locator(".state")).to_have_text("Running")
    tab.page.wait_for_timeout(2000)
    assert streams(tab) and tab.run(1) == "stopped None\n"
    tab.command("notebook:interrupt-kernel")  # While no cell runs.
    tab.wait_for("Stopped")
    tab.run(2)
    tab.wait_for("Running")
    tab.activate(2)
    tab.command("notebook:delete-cell")
    until_printed(1, "stopped stopped stopped")

    tab.start(2)
    assert streams(tab) and not tab.has_run(2)
    expect(tab.button("Pause")).to_be_disabled()
    for _ in range(2):
        tab.command("notebook:interrupt-kernel")
    tab.until(lambda: tab.has_run(2))
    tab.wait_for("Stopped")
    assert tab.run(3) == "stopped True\n"

    tab.activate(2)
    tab.command("notebook:clear-cell-output")
    tab.page.wait_for_timeout(2500)
    tab.run(4)  # Beside a run that is no longer on show.
    assert streams(tab)
    tab.page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    expect(tab.cell(4).locator("img")).to_be_visible()
    expect(tab.button("Stop")).to_have_count(0)


@pytest.mark.long
def test_the_dashboard_takes_files_shares_its_runs_and_is_saved_as_seen(notebook, tmp_path):
    tab, path = notebook(
        "from rdmft_core import solve\nfrom rdmft_core.dashboard import dashboard\n"
        "page = dashboard()\npage",
        "print(page.results[0].energy, page.settings.hessian)",
        'page.add(solve("H2O"))',
    )
    page = tab.page

    def view(name):
        page.locator(".MuiTab-root", has_text=name).click()

    tab.run(0)
    tab.wait_for("Ready")
    tab.button("Run").click()
    tab.wait_for("Converged")
    assert min(canvas.bounding_box()["width"] for canvas in page.locator("canvas").all()) > 200
    radius = tab.button("Radius")
    assert radius.evaluate("e => e.getBoundingClientRect().right <= e.parentElement.getBoundingClientRect().right + 1")  # fmt: skip  # noqa: E501
    for name in TABS:
        view(name)
        expect(page.locator(".MuiTab-root.Mui-selected")).to_have_text(name)
    view("Results")
    tab.choose("Format", "History (CSV)")
    assert tab.download("Download") == tab.download("Download") != b""
    energy, hessian = tab.run(1).split()
    assert float(energy) == pytest.approx(WATER, abs=2e-8) and hessian == "cheap-bfgs"
    tab.run(2)
    tab.until(lambda: "Matrix-free: Converged" in tab.caption(0))
    tab.save()

    page.reload()
    tab.until(tab.is_idle)
    view("Molecule")
    box = page.get_by_role("textbox", name="Geometry")
    tab.type(box, "O 0 0 0\nH 0 0 1\nH 0 1 0")
    assert box.input_value().splitlines() == ["O 0 0 0", "H 0 0 1", "H 0 1 0"]
    box.blur()
    expect(page.get_by_role("combobox", name="Molecule")).to_contain_text("Your own")
    upload = page.locator("label:has-text('Upload a') input")
    (tmp_path / "large.xyz").write_text("H 0 0 0\n" * 300_000)  # It comes in several messages.
    upload.set_input_files(tmp_path / "large.xyz")
    expect(page.get_by_text("the limit is 2 MB")).to_be_visible()
    (tmp_path / "small.xyz").write_text("2\n\nH 0 0 0\nF 0 0 0.92\n")
    upload.set_input_files(tmp_path / "small.xyz")
    expect(page.locator("td", has_text=re.compile("^(HF|FH)$"))).to_be_visible()
    tab.button("Run").click()
    tab.until(lambda: "Converged, -100." in tab.caption(0))
    tab.save()
    (picture, *_) = nbformat.read(path, 4).cells[0].outputs
    assert "Converged, -100." in picture.data["text/plain"] and path.stat().st_size < 200_000


def test_without_the_widgets_a_cell_has_its_picture_and_says_what_to_install(browser, tmp_path):
    python = environment_with(tmp_path / "hub", "jupyterlab")
    write_notebook(tmp_path / "a.ipynb", f'{IMPORTS}\nrun = live("H2")')
    with jupyter_server(tmp_path, python) as address:
        tab = NotebookTab(browser, address, "a.ipynb")
        tab.start(0)
        expect(tab.page.get_by_text("pip install anywidget")).to_be_visible()
        tab.page.wait_for_timeout(500)
        assert set(tab.problems) == {"Exception opening new comm"}  # JupyterLab's own.
        tab.problems.clear()
        tab.until(lambda: ": Converged" in tab.caption(0))
        expect(tab.cell(0).locator("img")).to_be_visible()
        tab.context.close()
