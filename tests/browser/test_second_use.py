"""What worked the first time must work the second, and lose nothing."""

import re
import secrets

from playwright.sync_api import expect

from rdmft_core.dashboard.server.archive import Archive

from pages import Tab, served
from sight import assert_in_place, assert_readable
from support import solved

# What Panel's widgets do by themselves when two changes come close together.
ECHO = """() => [...Bokeh.documents[0].all_models]
  .find(m => m.class_name == "Button" && m.data.label == "Run").data.setv({disabled: true})"""
FAULTY_APP = """
from rdmft_core.dashboard import dashboard
from rdmft_core.dashboard.state.convergence import ConvergenceTab

ConvergenceTab.clear = lambda self: 1 / 0
dashboard().servable()
"""


def test_delete_takes_what_is_ticked_and_on_show_and_the_trash_gives_it_back(visit):
    token = secrets.token_hex(16)
    archive = Archive(f"cookie {token}")
    for number in range(18):
        name = "salt" if number % 6 == 0 else "water, with a very long name " * 3
        archive.save(archive.new_key(), solved(), f"{number} {name}")
    tab = visit("?tab=runs&molecule=H2&spectrum=off", wait=False, token=token)
    page = tab.page
    rows, ticked = page.locator(".tabulator-row"), page.locator(".tabulator-selected")
    expect(rows.first).to_contain_text("17 water")
    expect(rows.first.locator("[tabulator-field=Energy]")).to_be_in_viewport(ratio=1)

    rows.nth(1).get_by_role("checkbox").check()
    expect(page.get_by_text("Delete would move 1 (16 water")).to_be_visible()
    tab.button("Step").click()
    expect(page.locator(".state")).to_have_text("Paused")
    page.wait_for_timeout(2100)  # The next iteration is then saved.
    tab.button("Step").click()
    expect(page.locator(".iteration-figure b")).to_have_text("1")
    tab.view("Runs")
    expect(rows.first).to_contain_text("paused")
    expect(ticked).to_have_text([re.compile("16 water")])

    name_filter = page.locator(".tabulator-header [tabulator-field=Name] input")
    name_filter.press_sequentially("salt")
    expect(rows).to_have_count(3)
    expect(tab.button("Delete")).to_be_disabled()
    page.locator(".tabulator-header").get_by_role("checkbox").check()
    expect(page.get_by_text("Delete would move 3 (12 salt, 6 salt, 0 salt)")).to_be_visible()
    tab.button("Delete").dblclick()
    expect(tab.button("Trash (3)")).to_be_visible()
    assert len(archive.entries()) == 16
    tab.type(name_filter, "")
    name_filter.press("Enter")
    expect(rows.first).to_contain_text("paused")
    expect(ticked).to_have_count(0)

    rows.first.locator("[tabulator-field=Name]").click()
    page.keyboard.press("Control+a")
    page.keyboard.type(" \n")
    expect(page.get_by_text("A name cannot be empty.")).to_be_visible()
    expect(rows.first.locator("[tabulator-field=Name]")).to_have_text("H2")
    rows.first.get_by_role("checkbox").check()
    tab.button("Delete").click()
    expect(tab.button("Trash (4)")).to_be_visible()
    tab.button("Resume").click()
    expect(tab.button("Run")).to_be_enabled()
    page.reload()
    tab.button("Undo").click()
    expect(rows.first).to_contain_text(re.compile("H2.*converged"))
    tab.button("Trash (3)").click()
    expect(rows).to_have_count(3)
    rows.first.get_by_role("checkbox").check()
    tab.button("Put back").click()
    expect(rows).to_have_count(2)
    assert len(archive.entries()) == 17


def test_back_and_forward_end_and_drop_no_run(visit):
    tab = visit("?experiment=one-step-or-two")
    page = tab.page
    keys = page.locator("button.key")
    tab.button("Next").click()
    tab.until(lambda: page.url.endswith("?experiment=cheap-hessian"))
    page.go_back()
    assert page.url.endswith("?experiment=one-step-or-two")
    page.go_forward()
    expect(page.get_by_text("3. ")).to_be_visible()
    tab.button("Just show me").click()
    expect(page.locator(".answer")).to_be_visible()
    given = keys.all_text_contents()

    tab.choose("Molecule", "LiH ")
    tab.button("Run").click()
    tab.until(lambda: len(keys.all()) == len(given) + 1 and tab.state() == "Converged")
    energy = tab.energy()
    page.wait_for_timeout(700)
    tab.choose("Molecule", "H2 ")
    tab.button("Step").click()
    tab.wait_for("Paused")
    mine = keys.all_text_contents()
    assert mine[: len(given)] == given and "iterations" not in "".join(mine)

    page.go_back()
    tab.until(lambda: "molecule=LiH" in page.url and tab.energy() == energy)
    page.go_back()
    expect(page.locator(".answer")).to_be_visible()
    expect(keys).to_have_text(given)
    page.go_forward()
    page.go_forward()
    expect(keys).to_have_text(mine)
    tab.wait_for("Paused")
    tab.button("Resume").click()
    tab.wait_for("Converged")

    page.evaluate(ECHO)
    tab.button("Help").click()
    page.get_by_role("link", name="ten-minute tutorial").click()
    expect(page.get_by_role("link", name="← Contents")).to_be_visible()
    page.go_back()
    expect(page.get_by_role("link", name="← Contents")).to_have_count(0)
    page.go_back()
    expect(page.get_by_role("dialog")).to_have_count(0)
    expect(tab.button("Run")).to_be_enabled()


def test_each_tab_shows_and_names_the_picked_run_as_it_ran(visit):
    tab = visit("?molecule=LiH&basis=6-31g&functional=pnof5&hessian=matrix-free&spectrum=off")
    page = tab.page
    tab.button("Run").click()
    tab.wait_for("Converged")
    last = page.locator(".iteration-figure b").inner_text()
    tab.view("Hessian")
    expect(page.get_by_role("slider").last).to_have_attribute("aria-valuemax", last)
    expect(tab.button("Examine")).to_be_enabled()
    expect(page.locator(".failure")).to_have_count(0)

    page.goto(page.url.partition("?")[0] + "?molecule=CH3OH&basis=6-31g&hessian=matrix-free"
              "&guess=fermi-dirac&spectrum=off")  # fmt: skip
    tab.until(lambda: tab.has_plots() and tab.marks())
    tab.button("Run").click()
    tab.until(lambda: len(set(tab.marks())) == 2 and tab.state() == "Converged")
    tab.choose("Hessian", "Cheap + BFGS")
    tab.button("Branch").click()
    tab.type(page.get_by_label("After iteration"), "0")
    page.keyboard.press("Tab")
    tab.button("Start branch").click()
    expect(page.locator(".guide")).to_contain_text("with Cheap + BFGS")
    tab.button("Try this").click()
    expect(page.locator("button.key").last).to_contain_text("→ Cheap + memory after 0")
    tab.wait_for("Converged")

    page.locator("button.ring").first.click()
    expect(page.locator(".activity")).to_contain_text("These figures are for LiH")
    expect(page.locator(".guide")).to_be_hidden()
    tab.view("Results")
    expect(page.locator(".heading", has_text="LiH · PNOF5").last).to_be_visible()
    tab.choose("Format", "History (CSV)")
    assert tab.download("Download") == tab.download("Download") != b""
    page.locator("button.chip:visible", has_text="Cheap + memory").click()
    tab.view("Hessian")
    expect(page.get_by_text("At iteration 0, Matrix-free has no model matrix")).to_be_visible()
    expect(page.locator(".heading:visible", has_text="CH3OH")).to_contain_text("Cheap + memory")
    tab.button("Stop").click(force=True)  # The repeat may have ended by itself.
    page.set_viewport_size({"width": 950, "height": 720})
    assert_in_place(tab, may_scroll=True)
    boxes = [box.bounding_box() for box in page.locator(".bk-Figure:visible").all()]
    assert len(boxes) == 5
    for upper, lower in zip(boxes, boxes[1:], strict=False):
        assert upper["y"] + upper["height"] <= lower["y"] + 1


def test_one_visitors_failure_is_shown_to_them_and_harms_no_other(browser, tmp_path):
    (tmp_path / "app.py").write_text(FAULTY_APP)
    command = ["panel", "serve", "app.py", "--check-unused-sessions", 200]
    with served([*command, "--unused-session-lifetime", 15000], cwd=tmp_path) as (address, _):
        phone = Tab(browser, address + "app?molecule=H2&theme=dark", size=(390, 844))
        phone.button("Run").click()
        phone.wait_for("Converged")
        phone.button("Clear").click()
        alert = phone.page.locator(".alert")
        expect(alert).to_contain_text("ZeroDivisionError")
        assert_readable(phone)
        phone.button("Close").click()
        phone.view("Molecule")
        for size, reason in ((0, "It is empty."), (51_000_000, "It is larger than 50 MB.")):
            (tmp_path / f"{size}.xyz").write_bytes(bytes(size))
            phone.page.locator("input[type=file]").set_input_files(tmp_path / f"{size}.xyz")
            expect(alert).to_have_text(f"The file was not used. {reason}Close")
        phone.context.close()

        other = Tab(browser, address + "app?molecule=H2")
        other.button("Run").click()
        other.wait_for("Converged")
        expect(other.page.locator(".alert")).to_have_count(0)
        other.view("Results")
        expect(other.page.get_by_role("combobox", name="Format")).to_be_visible()
        for _ in range(2):
            assert b"To repeat it" in other.download("Download")
        assert not other.problems
        other.context.close()
