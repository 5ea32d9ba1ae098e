"""The examples in the docs run."""

import re
import shlex

import pytest

from rdmft_core.cli import main
from rdmft_core.settings import OPTIONS

from support import ROOT, blocks

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_examples_run_and_links_lead_somewhere(path, tmp_path, monkeypatch, scratch_names):
    monkeypatch.chdir(tmp_path)
    text, names = path.read_text(), {}
    for code in blocks(text, "python"):
        exec(code, names)
    for line in "".join(blocks(text, "console")).splitlines():
        assert main(shlex.split(line.removeprefix("$ rdmft"), comments=True)) == 0
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (path.parent / target).exists()


def test_the_manual_lists_every_setting_and_choice():
    manual = "".join(path.read_text() for path in PAGES)
    for name, kind in OPTIONS.items():
        for word in (name, *getattr(kind, "objects", ())):
            assert f"`{word}`" in manual
