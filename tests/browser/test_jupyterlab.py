import shutil

import pytest

from pages import Tab, free_port, running
from support import ROOT, WATER

# Noted as they arrive: looking from outside could miss frames on a busy machine.
NOTE_FRAMES = """() => {
  window.frameSizes = new Set([0])
  const source = Bokeh.documents.flatMap(d => [...d.all_models])
    .find(m => m.left?.[0]?.axis_label == "Energy error (Eh)").renderers[0].data_source
  source.properties.data.change.connect(() => frameSizes.add(source.data.x.length))
}"""


def test_the_first_notebook_streams_in_jupyterlab(browser, tmp_path):
    notebook = shutil.copy(min((ROOT / "notebooks").glob("*.ipynb")), tmp_path / "first.ipynb")
    port = free_port()
    command = [
        "jupyterlab",
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        f"--port={port}",
        "--expose-app-in-browser",
    ]
    command += [
        "--IdentityProvider.token=test",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
    ]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    folders = {
        f"JUPYTER_{name}_DIR": str(tmp_path / name) for name in ("CONFIG", "DATA", "RUNTIME")
    }
    with running(command, f"http://127.0.0.1:{port}/api", tmp_path, **folders):
        tab = Tab(
            browser, f"http://127.0.0.1:{port}/lab/tree/{notebook.name}?token=test", wait=False
        )
        page = tab.page
        page.set_viewport_size({"width": 1280, "height": 1000})
        tab.until(
            lambda: page.evaluate(
                "window.jupyterapp?.shell.currentWidget?.sessionContext"
                "?.session?.kernel?.status == 'idle'"
            )
        )
        for _ in range(4):  # Down to the dashboard.
            page.evaluate("jupyterapp.commands.execute('notebook:run-cell-and-select-next')")
        tab.wait_for("Ready")
        tab.until(tab.has_plots)
        page.evaluate(NOTE_FRAMES)
        tab.button("Run").click()
        tab.wait_for("Converged")
        assert page.evaluate("frameSizes.size") > 2
        assert tab.energy() == pytest.approx(WATER, abs=2e-8)
        frame = page.locator(".jp-OutputArea-output", has=page.locator(".state")).bounding_box()
        parts = [*page.locator("canvas").all(), *page.locator(".MuiTab-root").all()]
        boxes = [part.bounding_box() for part in parts]
        assert len(boxes) == 16 and frame["height"] < 680
        assert all(b["x"] + b["width"] <= frame["x"] + frame["width"] + 1 for b in boxes)
        assert all(b["y"] + b["height"] <= frame["y"] + frame["height"] + 1 for b in boxes)
        tab.context.close()
    assert not tab.problems
