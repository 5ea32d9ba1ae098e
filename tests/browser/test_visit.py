"""Reloading, the browser's history, zooming, and losing the server."""

import pytest
from playwright.sync_api import expect

from pages import Tab, panel_server
from sight import assert_readable

RANGE = """() => {
  const {start, end} = [...Bokeh.documents[0].all_models]
    .find(m => m.left?.[0]?.axis_label == "Energy error (Eh)").x_range
  return [start, end]
}"""


@pytest.mark.long
def test_a_reload_finds_the_running_job_and_a_zoom_outlasts_streaming(visit):
    tab = visit("?molecule=N2&hessian=matrix-free&spectrum=off")
    page = tab.page
    tab.button("Run").click()
    tab.wait_for("Converged")
    page.goto(page.url.replace("matrix-free", "bfgs"))
    tab.until(lambda: tab.has_plots() and tab.marks())
    tab.button("Run").click()
    tab.until(lambda: "Plain BFGS" in tab.marks())
    page.reload()
    tab.until(lambda: tab.has_plots() and set(tab.marks()) == {"Matrix-free", "Plain BFGS"})
    assert tab.state() == "Running"

    page.mouse.move(700, 250)
    page.locator(".bk-tool-icon-box-zoom").first.click()
    page.mouse.move(450, 200)
    page.mouse.down()
    page.mouse.move(600, 300, steps=3)
    page.mouse.up()
    zoomed, seen = page.evaluate(RANGE), len(tab.marks())
    tab.until(lambda: len(tab.marks()) > 1.25 * seen + 10)
    assert page.evaluate(RANGE) == zoomed and zoomed[0] > 0
    page.locator(".bk-tool-icon-reset").first.click()
    tab.until(lambda: page.evaluate(RANGE)[1] > 1.25 * seen)

    tab.view("Runs")
    expect(page.locator(".tabulator-row").first).to_contain_text("running")
    tab.button("Stop").click()
    expect(page.locator(".tabulator-row").first).to_contain_text("stopped")


def test_back_and_forward_move_the_controls(visit):
    tab = visit("?molecule=LiH")
    page, hessian = tab.page, tab.page.get_by_role("combobox", name="Hessian")
    tab.choose("Hessian", "Exact")
    tab.until(lambda: "hessian=exact" in page.url)
    page.wait_for_timeout(700)
    tab.view("Experiments")
    tab.until(lambda: "tab=experiments" in page.url)
    page.go_back()
    expect(page.locator(".state")).to_be_visible()
    page.go_back()
    expect(hessian).to_have_text("Cheap + BFGS")
    page.go_forward()
    expect(hessian).to_have_text("Exact")
    page.go_forward()
    expect(tab.button("10. Plain BFGS")).to_be_visible()


def test_a_lost_server_is_announced(browser):
    with panel_server() as (url, process):
        tab = Tab(browser, url)
        process.kill()
        expect(tab.page.get_by_role("alert")).to_contain_text("connection to the server is lost")
        assert_readable(tab)
        tab.context.close()
