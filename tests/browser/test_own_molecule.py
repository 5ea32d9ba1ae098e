import json

import pytest
from playwright.sync_api import expect

from support import DATA, WATER, solved


def test_upload_run_see_an_orbital_and_download(visit):
    tab = visit("?hessian=matrix-free&molecule=H2")
    page = tab.page
    tab.view("Molecule")
    upload = page.locator("input[type=file]")
    upload.set_input_files(DATA / "inputs" / "bad-periodic.xyz")
    expect(page.get_by_role("alert")).to_contain_text("periodic")
    expect(page.get_by_role("combobox", name="Molecule")).to_contain_text("H2 ")
    upload.set_input_files(DATA / "inputs" / "water-notepad-utf16.xyz")
    expect(page.get_by_text("10 electrons")).to_be_visible()
    expect(page.get_by_role("row", name="Unit angstrom line 2")).to_be_visible()
    expect(page.locator(".scene canvas").first).to_be_visible()
    tab.button("Run").click()
    tab.wait_for("Converged")

    tab.view("Results")
    expect(page.locator(".scene[data-lobes='2']")).to_be_visible()
    expect(page.get_by_text("n = 1.544")).to_be_visible()
    tab.click_plot("Occupation n", 7, 0.1)
    expect(page.locator(".heading", has_text="n = 0.1")).to_be_visible()
    expect(page.get_by_text("Dipole moment")).to_be_visible()
    tab.choose("Format", "Summary")
    assert json.loads(tab.download("Download"))["energy"] == pytest.approx(WATER, abs=2e-8)
    assert tab.downloaded == "H2O.json"

    tab.choose("Format", "Report")
    report = tab.download("Download").decode()
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.set_content(report)
    expect(page.locator(".bk-Figure")).to_have_count(4)
    expect(page.locator("h3")).to_have_count(4)
    expect(page.get_by_role("row", name="O(1) 0.000000 0.000000 0.117300")).to_be_visible()
    assert requests == []


@pytest.mark.long
def test_triplet_oxygen_from_the_default_settings(visit):
    tab = visit()
    tab.choose("Molecule", "O2")
    expect(tab.page.get_by_text("triplet").first).to_be_visible()
    tab.button("Run").click()
    tab.wait_for("Converged")
    assert tab.energy() == pytest.approx(solved("O2", None).energy, abs=2e-8)
    tab.until(lambda: tab.marks("Count") and tab.marks("A"))
    tab.view("Results")
    expect(tab.page.get_by_text("Spin", exact=True)).to_be_visible()
    tab.until(lambda: set(tab.marks("Occupation by spin")) == {"α", "β"})
    expect(tab.page.locator(".heading", has_text="Spin density")).to_be_visible()
    tab.page.get_by_text("By spin").click()
    expect(tab.page.locator(".heading", has_text="n = 1.048")).to_be_visible()


@pytest.mark.long
def test_the_spin_gap_ends_on_a_chart_of_gaps(visit):
    tab = visit("?experiment=spin-gap")
    tab.button("Some of them").click()
    tab.until(lambda: len(tab.marks("Gap (mEh)")) == 5)
    expect(tab.page.locator(".answer")).to_contain_text("as you predicted")
