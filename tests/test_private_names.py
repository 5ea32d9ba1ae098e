"""The private names of other libraries that we use: each still exists, and has an upper bound."""

import ast
import re
import subprocess
import sys
import tomllib

import bokeh.document
import holoviews as hv
import optuna.storages
import panel as pn
import panel_material_ui as ui
import pytest
from bokeh.util.paths import static_path
from holoviews.plotting.bokeh import PointPlot
from pyscf import gto, scf
from pyscf.grad.rhf import GradientsBase
from pyviz_comms import Comm

from support import ROOT

MOL = gto.M(atom="He", verbose=0)
USED = {
    "bokeh": [(bokeh.document.Document().callbacks, "_held_events")],
    "holoviews": [
        (hv.extension, "_loaded"),
        (PointPlot, "_get_frame _init_glyph _process_legend _update_glyph"),
    ],
    "optuna": [(optuna.storages, "_in_memory")],
    "panel": [
        (pn.state, "_views"),
        (pn.Column, "_cleanup"),
        (pn.extension, "_loaded"),
        (pn.param.ParamFunction(lambda: 1), "_pane"),
        (Comm(), "_comm"),
    ],
    "panel-material-ui": [(ui.FileInput, "_handle_msg _send_msg")],
    "pyscf": [
        (MOL, "_add_suffix _atm _atom _bas _basis _built _ecp _ecpbas _env _pseudo"),
        (scf.RHF(MOL), "_eri"),
        (GradientsBase, "_finalize _keys"),
    ],
}
PYTHONS_OWN = {"_exit", "_getframe"}


@pytest.mark.parametrize("library", USED)
def test_each_exists_and_its_library_has_an_upper_bound(library):
    for owner, names in USED[library]:
        assert [name for name in names.split() if not hasattr(owner, name)] == []
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert any(re.match(rf"{library}>=.*,<", line) for line in project["dependencies"])


def test_the_source_uses_no_other():
    read, ours = set(), set()
    for path in (ROOT / "rdmft_core").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute):
                is_own = isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"
                (ours if is_own else read).add(node.attr)
            elif isinstance(node, ast.alias):
                read.add(node.name)
            elif isinstance(node, ast.FunctionDef | ast.ClassDef):
                ours.add(node.name)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                ours.add(node.id)
    listed = {name for used in USED.values() for _, names in used for name in names.split()}
    private = {name for name in read - ours if re.fullmatch("_[a-zA-Z].*[^_]", name)}
    assert private <= listed | PYTHONS_OWN


def test_bokehs_script_has_what_ours_take_from_it():
    script = (static_path() / "js" / "bokeh.min.js").read_text(encoding="utf-8")
    for path in (ROOT / "rdmft_core").rglob("*.js"):
        for module in re.findall(r'Bokeh\.require\("(.*?)"\)', path.read_text(encoding="utf-8")):
            assert re.search(rf'[{{,]"?{module}(/index)?"?:\d', script), module
    assert "views_manager" in script and "compute_layout" in script


@pytest.mark.slow
def test_the_served_page_loads_none_of_the_notebooks_transport():
    code = "import sys, app; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "rdmft_core.dashboard.page" in loaded
    assert not [name for name in loaded if re.search("plots.jupyter|anywidget|ipywidgets", name)]
