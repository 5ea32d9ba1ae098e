"""Every tab, in a seeded order, on three screens and in both themes."""

from random import Random

import pytest
from playwright.sync_api import expect

from rdmft_core.dashboard.views.navigation import VIEWS

from sight import assert_in_place, assert_readable

SCREENS = {"laptop": (1280, 720), "desk": (1920, 1080), "phone": (390, 844)}


@pytest.mark.parametrize("theme", ["light", "dark"])
@pytest.mark.long
def test_nothing_is_off_screen_or_unreadable(visit, theme):
    tab = visit(f"?molecule=LiH&basis=6-31g&theme={theme}", size=SCREENS["phone"])
    assert_readable(tab)
    tab.button("Run").click()
    tab.wait_for("Converged")
    expect(tab.button("Run")).to_have_count(0)  # The drawer has made way.
    for screen, (width, height) in SCREENS.items():
        if screen == "laptop":
            tab.page.get_by_label("Open drawer").click()
        tab.page.set_viewport_size({"width": width, "height": height})
        others = [name for name in VIEWS if name != "Convergence"]
        for name in [*Random(screen + theme).sample(others, len(others)), "Convergence"]:
            tab.view(name)
            tab.until(lambda: (f"tab={name.lower()}" in tab.page.url) or name == "Convergence")  # noqa: B023
            assert_in_place(tab, may_scroll=screen == "phone")
            if screen == "laptop":
                assert_readable(tab)


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_errors_can_be_read_and_run_is_disabled(visit, theme):
    tab = visit(f"?tab=molecule&hesian=exact&theme={theme}")
    page = tab.page
    expect(page.get_by_text("Did you mean 'hessian'?")).to_be_visible()
    assert_readable(tab, "warning")
    box = page.get_by_role("textbox", name="Geometry")
    tab.type(box, "Q 0 0 0")
    tab.settle()
    box.blur()
    expect(tab.button("Run")).to_be_disabled()
    expect(page.locator(".scene")).to_be_hidden()
    assert_readable(tab, "failure")


def test_buttons_change_their_colour_with_the_theme(visit):
    tab = visit()
    tab.settle()
    tab.page.get_by_label("Toggle theme").click()
    first_dark = """button => new Promise(resolve => {
      const look = () => button.closest(".mui-dark")
        ? resolve(getComputedStyle(button).color) : requestAnimationFrame(look)
      look()
    })"""
    assert tab.button("Step").evaluate(first_dark) == "rgb(98, 176, 234)"


def test_without_webgl_the_scene_says_so_and_the_rest_works(visit):
    tab = visit("?molecule=H2&theme=dark")
    tab.page.evaluate("""() => {
      const {getContext} = HTMLCanvasElement.prototype
      HTMLCanvasElement.prototype.getContext = function (kind, ...options) {
        return kind == "2d" ? getContext.call(this, kind, ...options) : null
      }
    }""")
    tab.button("Run").click()
    tab.wait_for("Converged")
    for name in ("Molecule", "Results"):
        tab.view(name)
        tab.until(lambda: f"tab={name.lower()}" in tab.page.url)  # noqa: B023
        expect(tab.page.locator(".scene:visible")).to_contain_text("No 3D view")
        assert_in_place(tab)
        assert_readable(tab, "scene")
