import re

import pytest
from playwright.sync_api import expect

from sight import assert_in_place, assert_readable


def test_a_sweep_repeats_by_default_and_gives_a_verdict(visit):
    tab = visit("?molecule=H2&basis=sto-3g&tab=sweep", wait=False)
    tab.button("Start sweep").click()
    tab.until(tab.page.get_by_text("40 of 40 runs have ended.").count, 120)
    assert len(tab.marks("Iterations to target")) == 8 and len(set(tab.marks("Share of runs"))) == 4
    expect(tab.page.locator("td", has_text="cannot be told apart").first).to_be_visible()
    assert_in_place(tab, may_scroll=True)
    assert_readable(tab)
    tab.page.locator("canvas").last.scroll_into_view_if_needed()
    tab.click_plot("Settings", "H2O", "ε = off")
    tab.until(lambda: set(tab.marks()) == {"H2O · Müller · Cheap + BFGS"})


@pytest.mark.long
def test_tune_and_apply(visit):
    tab = visit("?molecule=H2&basis=sto-3g&initial_radius=1e-6&tab=sweep", wait=False)
    tab.choose("Trials", "4")
    tab.button("Tune").click()
    tab.until(tab.button("Apply").count, 150)
    tab.until(lambda: tab.marks("Cost over the start's") == ["trial"] * 4)
    expect(tab.page.locator(".guide")).to_contain_text(
        re.compile(r"A gain of \d+ % \(\d+ to \d+\)")
    )
    expect(tab.page.locator("tr", has_text="initial radius")).to_contain_text("yes")
    tab.button("Apply").click()
    tab.until(lambda: re.search(r"initial_radius=\d\.\d", tab.page.url))


def test_steer_epsilon_in_mid_run_then_branch(visit):
    tab = visit("?basis=6-31g")
    page = tab.page
    for count in range(1, 5):
        tab.button("Step").click()
        tab.until(lambda: len(tab.marks()) == count and tab.state() == "Paused")  # noqa: B023
    page.get_by_role("slider").press("End")
    expect(page.get_by_text("off (A = 1)")).to_be_visible()
    tab.button("Resume").click()
    tab.wait_for("Converged")
    expect(page.locator(".key")).to_contain_text("ε = off after 3")
    expect(page.get_by_text("◆ settings changed")).to_be_visible()

    tab.choose("Hessian", "Exact")
    tab.click_plot("Energy error (Eh)", 6, 1e-2)
    expect(page.get_by_label("After iteration")).to_have_value("6")
    tab.button("Start branch").click()
    tab.until(lambda: page.locator(".key").count() == 2 and tab.state() == "Converged")
    expect(page.locator(".key").last).to_contain_text("ε = off after 3; Exact")
    assert_in_place(tab)


@pytest.mark.long
def test_the_methods_race(visit):
    tab = visit("?tab=Sweep", wait=False)
    tab.button("Compare the methods").click()
    tab.button("Start race").click()
    tab.until(lambda: tab.page.get_by_text("32 of 32 runs have ended").count(), seconds=150)
    ranking = tab.page.locator("table").first.inner_text()
    assert "Seconds" in ranking and "Exact †" in ranking and "ADAM" in ranking
    assert "Conjugate gradients" in tab.marks("Share of runs")
