"""The examples in the docs run."""

import re
import shlex
from importlib import import_module

import pytest

from rdmft_core.cli import main
from rdmft_core.course.manual import glossary, page_html
from rdmft_core.settings import OPTIONS

from support import ROOT, blocks

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def gist(output):
    """The words and the energies. Counts of iterations vary with round-off."""
    return re.findall(r"-\d+\.\d{4}|[A-Za-z]{2,}", output)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
@pytest.mark.slow
def test_examples_run_and_links_lead_somewhere(path, tmp_path, monkeypatch, scratch_names, capsys):
    monkeypatch.chdir(tmp_path)
    text, names = path.read_text(), {}
    for code in blocks(text, "python"):
        exec(code, names)
    if path.stem in ("tutorial", "judging"):
        assert gist(capsys.readouterr().out) == gist("".join(blocks(text, "text")))
    for line in "".join(blocks(text, "console")).splitlines():
        assert main(shlex.split(line.removeprefix("$ rdmft"), comments=True)) == 0
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (path.parent / target).exists()


def test_the_manual_lists_every_setting_and_choice():
    manual = "".join(path.read_text() for path in PAGES)
    for name, kind in OPTIONS.items():
        for word in (name, *getattr(kind, "objects", ())):
            assert f"`{word}`" in manual


def test_the_reference_has_every_public_name_and_each_has_a_docstring():
    for section in (ROOT / "docs" / "api.md").read_text().split("\n## `")[1:]:
        module = import_module(section.partition("`")[0])
        listed = re.findall(r"`(\w+)`", "".join(re.findall(r"Names: .*", section)))
        assert {*getattr(module, "__all__", listed)} - {"__version__"} == set(listed)
        assert [name for name in listed if not getattr(module, name).__doc__] == []


def test_help_reaches_every_page_and_section_that_it_links_to():
    pages = {path.stem: page_html(path.stem) for path in PAGES[1:]}
    targets = {key for html in pages.values() for key in re.findall(r'data-key="(.+?)"', html)}
    assert {target.partition("#")[0] for target in targets} == set(pages)
    for target in targets:
        name, _, section = target.partition("#")
        assert not section or f'id="{section}"' in pages[name], target
    assert page_html("../README") == pages["index"]


def test_every_functional_has_a_source_and_every_term_one_line():
    sources = (ROOT / "docs" / "theory.md").read_text().partition("## Sources")[2]
    for name in (*OPTIONS["functional"].objects, *OPTIONS["parametrisation"].objects):
        assert f"`{name}`" in sources
    assert len(glossary()) > 40 and max(map(len, glossary().values())) < 130
