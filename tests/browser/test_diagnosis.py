import pytest
from playwright.sync_api import expect

from sight import assert_in_place, assert_readable

DETAILS = {"Budget": "Energy to gain (Eh)", "Paths": "Path of n", "Radius": "Step and radius"}


@pytest.mark.long
def test_methanols_plateau_is_explained_and_cured(visit):
    tab = visit("?molecule=CH3OH&spectrum=off")
    tab.button("Budget").click()
    tab.button("Run").click()
    tab.wait_for("Converged")
    expect(tab.page.locator(".guide")).to_contain_text("holes")
    assert set(tab.marks(DETAILS["Budget"])) == {"holes", "occupations", "orbitals"}
    assert_in_place(tab)
    assert_readable(tab, "guide")

    tab.button("Try this").click()
    tab.until(lambda: "Cheap + memory" in tab.marks() and tab.state() == "Converged")
    assert 4 * tab.marks().count("Cheap + memory") < tab.marks().count("Cheap + BFGS")
    for name, label in DETAILS.items():
        tab.button(name).click()
        tab.until(lambda label=label: tab.marks(label))

    tab.choose("Functional", "Power")
    tab.button("Budget").click()
    tab.button("Run").click()
    expect(tab.page.get_by_text("There is no error budget for Power")).to_be_visible()
