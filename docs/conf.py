"""Sphinx's settings, for `make docs`.

The pages are plain Markdown, so that they read well in the repository and under Help. What only
the site needs, its table of contents and the docstrings, is added here.
"""

import re
from importlib import import_module
from pathlib import Path

from docutils import nodes

from rdmft_core import __version__
from rdmft_core.course.manual import mathml

ROOT = Path(__file__).parent.parent

project = "RDMFT Lab"
release = __version__
root_doc = "docs/index"
include_patterns = ["docs/*.md", "notebooks/*.ipynb"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "code"
highlight_language = "none"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_timeout = 600
nb_execution_raise_on_error = True
nb_merge_streams = True
nb_output_stderr = "remove"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_use_ivar = True
html_theme = "furo"
html_title = project
html_math_renderer = "mathml"
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # It needs a server, and the site is opened as files.


def _contents(caption: str, pages: list[str]) -> str:
    return "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```\n"])


def _with_docstrings(section: str) -> str:
    """In place of each list of names under a module's heading."""
    module = re.match(r"`([\w.]+)`", section)

    def directives(listed: re.Match[str]) -> str:
        lines = []
        for name in re.findall(r"`(\w+)`", listed[0]):
            if isinstance(getattr(import_module(module[1]), name), type):
                lines += [
                    f".. autoclass:: {module[1]}.{name}",
                    "   :members:",
                    "   :undoc-members:",
                ]
            else:
                lines.append(f".. autofunction:: {module[1]}.{name}")
        return "\n".join(["```{eval-rst}", *lines, "```"])

    return re.sub(r"^Names: .*$", directives, section, flags=re.MULTILINE) if module else section


def _complete(app, name: str, source: list[str]) -> None:
    if name == root_doc:
        linked = dict.fromkeys(re.findall(r"\]\(([\w-]+)\.md\)", source[0]))
        notebooks = sorted(f"../notebooks/{path.stem}" for path in ROOT.glob("notebooks/*.ipynb"))
        source[0] += _contents("Manual", list(linked)) + _contents("Course", notebooks)
    elif name == "docs/api":
        source[0] = "\n## ".join(map(_with_docstrings, source[0].split("\n## ")))


def _visit_math(translator, node: nodes.Element) -> None:
    translator.body.append(mathml(node.astext(), isinstance(node, nodes.math_block)))
    raise nodes.SkipNode


def _write_entrance(app, error: Exception | None) -> None:
    onwards = f'<!doctype html><meta http-equiv="refresh" content="0; url={root_doc}.html">'
    Path(app.outdir, "index.html").write_text(onwards)


def setup(app) -> None:
    app.add_html_math_renderer("mathml", (_visit_math, None), (_visit_math, None))
    app.connect("source-read", _complete)
    app.connect("build-finished", _write_entrance)
