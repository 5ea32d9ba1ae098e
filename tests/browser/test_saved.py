import pytest
from playwright.sync_api import expect


@pytest.mark.long
def test_saved_runs_survive_a_reload_and_can_be_compared(visit):
    tab = visit("?molecule=LiH&basis=6-31g")
    page = tab.page
    tab.button("Run").click()
    tab.wait_for("Converged")
    tab.choose("Hessian", "Exact")
    tab.button("Run").click()
    tab.until(lambda: "Exact" in tab.marks() and tab.state() == "Converged")
    page.reload()
    tab.wait_for("Converged")
    tab.view("Runs")
    rows = page.locator(".tabulator-row")
    expect(rows).to_have_count(2)

    page.locator(".tabulator-col-title", has_text="Settings").click()  # Sorting reverses them.
    expect(rows.first).to_contain_text("Cheap + BFGS")
    rows.first.get_by_role("checkbox").check()
    tab.button("Delete").click()
    expect(rows).to_have_count(1)
    expect(rows).to_contain_text("Exact")
    tab.button("Undo").click()
    expect(rows).to_have_count(2)
    rows.first.locator("[tabulator-field=Name]").click()
    page.keyboard.press("Control+a")
    page.keyboard.type("<i>mine</i>\n")
    for row in rows.all():
        row.get_by_role("checkbox").check()
    expect(page.locator("th", has_text="<i>mine</i>")).to_be_visible()
    tab.button("Overlay").click()
    tab.until(lambda: set(tab.marks()) == {"<i>mine</i> · Cheap + BFGS", "LiH · Exact"})

    stranger = visit()
    stranger.view("Runs")
    expect(
        stranger.page.get_by_text("Every run and scan is saved, and will be listed here.")
    ).to_be_visible()


def test_a_scan_is_titled_saved_and_opened_from_its_file(visit, tmp_path):
    tab = visit("?molecule=H2O&basis=sto-3g&hessian=matrix-free&tab=scan")
    page = tab.page
    tab.settle()
    tab.type(page.get_by_label("Points"), "4")
    page.keyboard.press("Tab")
    tab.button("Start scan").click()
    expect(page.get_by_text("Bond length: ")).to_be_visible()
    assert sorted(tab.marks("Energy (Eh)")) == ["FCI"] * 4 + ["Müller"] * 4 + ["RHF"] * 4
    tab.choose("Molecule", "N2 ")
    expect(page.get_by_role("combobox", name="Atom")).to_have_text("N(1)")
    expect(page.get_by_text("H2O, O(1)–H(2), STO-3G")).to_be_visible()
    tab.choose("What to download", "Scan file")
    (tmp_path / "scan.h5").write_bytes(tab.download("Download"))
    tab.view("Runs")
    expect(page.locator(".tabulator-row")).to_contain_text("scan of 4 points, converged")

    other = visit("?tab=runs", wait=False)
    other.page.locator("input[type=file]").set_input_files(tmp_path / "scan.h5")
    expect(other.page.get_by_text("H2O, O(1)–H(2), STO-3G").last).to_be_visible()
    other.until(lambda: len(other.marks("Energy (Eh)")) == 12)
