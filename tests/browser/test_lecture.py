"""The lecture plan of docs/teaching.md, step by step."""

import re

import pytest
from playwright.sync_api import expect

from sight import assert_in_place, assert_readable
from support import ROOT, WATER

PLAN = (ROOT / "docs" / "teaching.md").read_text().partition("## Twenty minutes")[2]


def press(tab, label):
    assert f"**{label}**" in PLAN
    tab.button(label).click()


def outcome(tab):
    tab.until(tab.page.locator(".outcome").count, 120)
    return tab.page.locator(".answer").inner_text()[8:] + tab.page.locator(".outcome").inner_text()


@pytest.mark.parametrize("projector", [True, False], ids=["projector", "dark desk"])
@pytest.mark.long
def test_the_lecture_plan(visit, projector):
    link = re.search(r"`(\?\S+)`", PLAN)[1]
    tab = visit(link if projector else link.replace("projector=1", "theme=dark"))
    page = tab.page

    expect(page.locator(".question")).to_contain_text("closest to FCI")
    assert not tab.marks("Energy (Eh)")
    tab.button("Müller").click()
    assert re.match(r"PNOF5\. You predicted “Müller”\..* Müller −32, ", outcome(tab))
    expect(page.get_by_text("n = 1.935")).to_be_visible()
    page.get_by_role("slider", name="Bond length").press("End")
    expect(page.get_by_text("Bond length: 4.00 Å")).to_be_visible()
    expect(page.get_by_text(re.compile(r"n = 1\.0\d\d"))).to_be_visible()
    expect(page.locator(".scene[data-lobes='2']")).to_be_visible()
    assert_in_place(tab)
    assert_readable(tab, "outcome")

    for control, option in (
        ("Molecule", "H2O"),
        ("Functional", "Müller"),
        ("Hessian", "Cheap + BFGS"),
    ):
        assert option in PLAN
        tab.choose(control, option)
    press(tab, "Run")
    tab.wait_for("Converged")
    assert tab.energy() == pytest.approx(WATER, abs=2e-8)
    tab.view("Results")
    tab.type(page.get_by_label("Orbital", exact=True), "6")
    page.keyboard.press("Enter")
    expect(page.locator(".heading", has_text="n = 0.17")).to_be_visible()
    press(tab, "Compare with RHF, MP2, CCSD and FCI")
    expect(page.locator("td", has_text="CCSD")).to_be_in_viewport()
    assert_in_place(tab)

    tab.view("Experiments")
    press(tab, "2. One step or two")
    tab.button("Four times, or more").click()
    assert outcome(tab).startswith("Four times, or more, as you predicted.")
    assert f"One-step {tab.marks().count('One-step') - 3}." in outcome(tab)
    assert_in_place(tab)

    press(tab, "Next")
    tab.button("Just show me").click()
    assert outcome(tab).startswith("Near the minimum.") and "cheap-hessian" in page.url
    if projector:
        assert page.locator("canvas").locator("visible=true").count() == 4  # Two plots' layers.
    tab.until(lambda: set(tab.marks("A")) == {"Cheap + BFGS"})
    assert_in_place(tab)
    tab.view("Hessian")
    tab.until(lambda: set(tab.marks("Eigenvalue")) == {"exact", "model"})
    assert_in_place(tab)

    tab.choose("Hessian", "Matrix-free")
    press(tab, "Run")
    if projector:
        press(tab, "Error")
    tab.until(lambda: len(set(tab.marks())) == 4 and tab.state() == "Converged")
    page.get_by_role("combobox").filter(has_text="Iteration").click()
    page.locator("li.MuiMenuItem-root", has_text="Seconds").click()
    assert_in_place(tab)
    assert_readable(tab, "state")
