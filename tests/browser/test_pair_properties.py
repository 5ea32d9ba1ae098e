import pytest
from playwright.sync_api import expect


@pytest.mark.long
def test_nof_mp2_and_a_spectrum_follow_a_pair_functional(visit):
    tab = visit("?molecule=H2&basis=cc-pvdz")
    tab.button("Run").click()
    tab.wait_for("Converged")
    tab.view("Results")
    expect(tab.page.get_by_text("need a pair functional")).to_have_count(1)
    expect(tab.button("Excitations (ERPA2)")).to_be_hidden()

    tab = visit("?molecule=H2&basis=cc-pvdz&functional=pnof7s")
    page = tab.page
    tab.button("Run").click()
    tab.wait_for("Converged")
    tab.view("Results")
    tab.button("Dynamic correlation (NOF-MP2)").click()
    expect(page.get_by_text("replaces the functional's energy")).to_be_visible()
    tab.button("Excitations (ERPA2)").click()
    expect(page.locator("th", has_text="FCI (eV)")).to_be_visible()
    tab.until(lambda: set(tab.marks("Oscillator strength")) == {"ERPA2", "FCI"})
    expect(page.get_by_text("Absorption spectrum")).to_be_in_viewport()


def test_stretched_water_runs_to_its_lowest_minimum_and_shows_the_rival(visit):
    tab = visit("?basis=cc-pvdz&functional=gnof")
    page = tab.page
    tab.view("Molecule")
    tab.type(page.locator("textarea").first, "O 0 0 0; H 0 1.514 1.172; H 0 -1.514 1.172")
    tab.choose("Unit", "Ångström")
    expect(page.get_by_text("10 electrons")).to_be_visible()
    tab.button("Run").click()
    tab.wait_for("Converged")
    assert abs(tab.energy() + 75.925945) < 2e-6
    expect(page.get_by_text("all bonds closed, +53.")).to_be_visible()
    tab.view("Results")
    expect(page.get_by_role("row", name="All bonds closed -75.872").first).to_be_in_viewport()


def test_gnof_keeps_the_papers_method_takes_its_parameter_and_is_judged(visit):
    tab = visit("?molecule=LiH&basis=6-31g")
    page = tab.page
    tab.choose("Functional", "GNOF")
    tab.type(page.get_by_label("h_c"), "0.04")
    page.get_by_label("h_c").press("Enter")
    tab.until(lambda: "h_c%3D0.04" in page.url or "h_c=0.04" in page.url)
    tab.button("Run").click()
    tab.wait_for("Converged")
    tab.until(lambda: all(tab.marks(label) for label in ("Energy error (Eh)", "A", "Count")))
    tab.view("Results")
    tab.button("Split the error by FCI").click()
    expect(page.get_by_text("The error cannot be split")).to_be_visible()
    expect(page.get_by_text("Occupations, beside FCI's")).to_be_in_viewport()

    tab.choose("Functional", "Müller")
    tab.choose("Molecule", "H2 · hydrogen")
    tab.view("Scan")
    tab.button("Start scan").click()
    page.get_by_label("Split the error").click()
    tab.until(lambda: len(tab.marks("Error (mEh)")) == 45)
