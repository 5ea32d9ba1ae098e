import os

import pytest

from pages import Tab, chromium, find_chromium, firefox, panel_server


@pytest.fixture(scope="session")
def browser():
    if not find_chromium():
        why = "no Chromium on PATH: install it, or name it in the CHROMIUM variable"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(why)
    with firefox() if os.environ.get("RDMFT_TEST_FIREFOX") else chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def address(browser):
    with panel_server() as (url, _):
        yield url


@pytest.fixture
def visit(browser, address):
    """Opens tabs, and at the end demands that none had a console error or an outside request."""
    tabs = []

    def open_tab(query="", **options):
        tabs.append(Tab(browser, address + query, **options))
        return tabs[-1]

    yield open_tab
    problems = [problem for tab in tabs for problem in tab.problems]
    for tab in tabs:
        tab.context.close()
    assert not problems
