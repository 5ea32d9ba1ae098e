import pytest
from playwright.sync_api import expect

from support import WATER, solved


def test_default_run_then_a_second_one_overlaid(visit):
    tab = visit()
    tab.button("Run").click()
    tab.wait_for("Converged")
    assert tab.energy() == pytest.approx(WATER, abs=2e-8)
    tab.until(
        lambda: len(tab.marks("Count")) == 3 * len(tab.marks("A")) == 3 * len(tab.marks()) > 60
    )

    tab.choose("Hessian", "Exact")
    expect(tab.page.get_by_role("slider")).to_be_disabled()
    tab.until(lambda: "hessian=exact" in tab.page.url)
    tab.button("Run").click()
    tab.until(lambda: set(tab.marks()) == {"Cheap + BFGS", "Exact"} and tab.state() == "Converged")
    assert set(tab.marks("A")) == {"Cheap + BFGS"}
    assert tab.page.locator(".key").all_text_contents() == ["Cheap + BFGS", "Exact"]


def test_points_arrive_live_stop_works_and_tabs_are_separate(visit):
    slow, other = (
        visit("?molecule=N2&hessian=exact&step_solver=dense"),
        visit("?molecule=H2&hessian=matrix-free"),
    )
    slow.button("Run").click()
    slow.until(slow.marks)
    seen = len(slow.marks())
    other.button("Run").click()
    slow.until(lambda: len(slow.marks()) > seen)
    assert slow.state() == "Running"
    slow.button("Stop").click()
    slow.wait_for("Stopped")
    assert -109.76 < slow.energy() < -100
    other.wait_for("Converged")
    assert other.energy() == pytest.approx(solved("H2", None).energy, abs=2e-8)
    expect(other.page.get_by_text("A applies only to the cheap + BFGS modes.")).to_be_visible()


def test_a_pasted_geometry_runs_and_a_bad_one_stays_text(visit):
    tab = visit("?hessian=matrix-free")
    tab.choose("Molecule", "Your own")
    box = tab.page.get_by_role("textbox", name="Geometry")
    tab.type(box, "<img/src=x> 0 0 0")
    tab.settle()
    box.blur()
    expect(tab.page.get_by_role("alert")).to_contain_text("unknown element '<img/src=x>'")
    tab.type(box, "3\nwater\nO 0 0 0.1173\nH 0 0.7572 -0.4692\nH 0 -0.7572 -0.4692")
    tab.button("Run").click()
    tab.wait_for("Converged")
    assert tab.energy() == pytest.approx(WATER, abs=2e-8)


def test_a_long_run_is_announced_and_one_click_makes_it_short(visit):
    tab = visit("?molecule=C3H8&step_solver=dense")
    expect(tab.page.get_by_text("A long run")).to_be_visible()
    tab.page.get_by_role("button", name="Use the default step solver").click()
    expect(tab.page.get_by_text("A long run")).to_have_count(0)
    tab.until(lambda: "step_solver" not in tab.page.url)
