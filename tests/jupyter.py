"""A real JupyterLab, behind a prefix as on a hub. The browser may reach nothing else."""

import json
import os
import re
import shutil
import sys
import venv
from contextlib import contextmanager
from importlib.metadata import distribution
from pathlib import Path

import nbformat
from packaging.requirements import Requirement

from pages import Tab, free_port, running

_IDLE = (
    """window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"""
)
_NOTEBOOK = "jupyterapp.shell.currentWidget.content"


@contextmanager
def jupyter_server(folder, python=sys.executable, **environment):
    """Gives the address of its files. Its kernels are this Python, whichever the server's is."""
    kernel = folder / ".JUPYTER_DATA_DIR" / "kernels" / "course"
    kernel.mkdir(parents=True)
    launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": launch, "display_name": "Course", "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(spec))
    port = free_port()
    command = ["jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}"]
    command += ["--expose-app-in-browser", "--IdentityProvider.token=test", "--log-level=WARN"]
    command += ["--ServerApp.base_url=/user/ada/", "--LabApp.news_url=None"]
    command += ["--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    names = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    own = {name: str(folder / f".{name}") for name in names}
    root = f"http://127.0.0.1:{port}/user/ada"
    with running(command, f"{root}/api", folder, python, **own, **environment):
        yield f"{root}/lab/tree"


def environment_with(folder, *names):
    """A Python with only these packages and what they need, copied from this one's."""
    venv.create(folder)
    waiting, seen = list(names), set()
    while waiting:
        package = distribution(waiting.pop())
        if package.name in seen:
            continue
        seen.add(package.name)
        for needed in map(Requirement, package.requires or ()):
            if not needed.marker or needed.marker.evaluate({"extra": ""}):
                waiting.append(needed.name)
        for file in package.files:
            source = Path(os.path.normpath(file.locate()))
            if source.exists() and source.is_relative_to(sys.prefix):
                copy = folder / source.relative_to(sys.prefix)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(source, copy)
    return folder / "bin" / "python"


def write_notebook(path, *sources):
    kernel = {"kernelspec": {"name": "course", "display_name": "Course"}}
    cells = [nbformat.v4.new_code_cell(source) for source in sources]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), path)


class NotebookTab(Tab):
    def __init__(self, browser, address, name, size=(1280, 900)):
        super().__init__(browser, f"{address}/{name}?token=test&reset", wait=False, size=size)
        server = re.escape(address.partition("/user")[0])
        self.page.route(re.compile(rf"^https?://(?!{server.partition('//')[2]}/)"), self._block)
        self.until(self.is_idle)
        self.page.add_style_tag(content=".Toastify { display: none }")  # It would cover buttons.

    def is_idle(self):
        return self.page.evaluate(_IDLE)

    def command(self, name):
        self.page.evaluate(f"void jupyterapp.commands.execute('{name}')")

    def open(self, name):
        """In the same browser tab, in front."""
        self.page.evaluate(
            "path => jupyterapp.commands.execute('docmanager:open', {path}).then(() => 0)", name
        )
        self.until(self.is_idle)

    def cell(self, index):
        return self.page.locator(f".jp-Cell[data-windowed-list-index='{index}']:visible")

    def activate(self, index):
        self.page.evaluate(f"{_NOTEBOOK}.activeCellIndex = {index}")

    def start(self, index):
        self.activate(index)
        self.command("notebook:run-cell")

    def has_run(self, index):
        return (
            self.page.evaluate(f"{_NOTEBOOK}.model.cells.get({index}).executionCount") is not None
        )

    def run(self, index):
        """Gives what the cell printed."""
        self.start(index)
        self.until(lambda: self.has_run(index) and self.is_idle())
        return self.printed(index)

    def printed(self, index):
        parts = (
            "".join(out.get("text", "")) + out.get("evalue", "") for out in self.outputs(index)
        )
        return "".join(parts)

    def outputs(self, index):
        return self.page.evaluate(f"{_NOTEBOOK}.model.cells.get({index}).outputs.toJSON()")

    def caption(self, index):
        """The words of the cell's first picture."""
        pictures = [
            out["data"] for out in self.outputs(index) if "image/png" in out.get("data", {})
        ]
        return pictures[0]["text/plain"] if pictures else ""

    def save(self):
        self.page.evaluate("jupyterapp.shell.currentWidget.context.save()")
