"""A class's server, started with `rdmft serve` alone."""

import json
import re

from playwright.sync_api import expect

from rdmft_core.dashboard.server.archive import Archive

from pages import Tab, served
from support import solved


def sign_in(page, name, password):
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(password)
    with page.expect_navigation():
        page.get_by_role("button", name="Sign in").click()


def test_a_student_sees_only_their_own_runs_and_signs_out_of_every_tab(browser, tmp_path):
    (tmp_path / "users.json").write_text(json.dumps({"<b>one": "first", "two": "second"}))
    Archive("local").save("key", solved(), "the lecturer's")
    command = ["rdmft_core.cli", "serve", "--basic-auth", "users.json"]
    with served(command, cwd=tmp_path) as (address, _):
        tab = Tab(browser, address + "?molecule=H2&hessian=exact", wait=False)
        for _ in range(2):
            sign_in(tab.page, "<b>one", "second")
            expect(tab.page.get_by_role("alert")).to_contain_text("wrong")
        sign_in(tab.page, "<b>one", "first")
        tab.until(tab.has_plots)
        assert "molecule=H2" in tab.page.url and "hessian=exact" in tab.page.url
        expect(tab.page.get_by_text("Signed in as <b>one.")).to_be_visible()
        assert tab.page.get_by_role("link", name="RDMFT Lab").evaluate("a => a.href") == address
        tab.button("Run").click()
        tab.wait_for("Converged")
        other = Tab(browser, address + "?tab=runs", wait=False, beside=tab)
        expect(other.page.locator(".tabulator-row")).to_have_text([re.compile("H2.*Exact")])

        tab.page.get_by_role("link", name="Sign out").click()
        expect(tab.page.get_by_text("You are signed out.")).to_be_visible()
        expect(other.page.get_by_label("Password")).to_be_visible()
        expect(other.page.locator(".tabulator-row")).to_have_count(0)
        expect(other.button("Delete")).to_have_count(0)
        tab.button("Sign in").click()
        expect(tab.page.get_by_label("Password")).to_be_visible()
        tab.page.goto(address + "?tab=runs")
        sign_in(tab.page, "two", "second")
        expect(tab.page.get_by_text("Signed in as two.")).to_be_visible()
        expect(tab.page.get_by_text("will be listed here")).to_be_visible()
        expect(tab.page.locator(".tabulator-row")).to_have_count(0)
        assert not tab.problems + other.problems
        tab.context.close()
