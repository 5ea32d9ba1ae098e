from playwright.sync_api import expect


def test_saved_runs_survive_a_reload_and_can_be_compared(visit):
    tab = visit("?molecule=LiH&basis=6-31g")
    page = tab.page
    tab.button("Run").click()
    tab.wait_for("Converged")
    tab.choose("Hessian", "Exact")
    tab.button("Run").click()
    tab.until(lambda: "exact" in tab.marks() and tab.state() == "Converged")
    page.reload()
    tab.wait_for("Ready")
    tab.view("Runs")
    rows = page.locator(".tabulator-row")
    expect(rows).to_have_count(2)

    page.locator(".tabulator-col-title", has_text="Settings").click()  # Sorting reverses them.
    expect(rows.first).to_contain_text("cheap-bfgs")
    rows.first.get_by_role("checkbox").check()
    tab.button("Delete").click()
    expect(rows).to_have_count(1)
    expect(rows).to_contain_text("exact")
    tab.button("Undo").click()
    expect(rows).to_have_count(2)
    rows.first.locator("[tabulator-field=Name]").click()
    page.keyboard.press("Control+a")
    page.keyboard.type("<i>mine</i>\n")
    for row in rows.all():
        row.get_by_role("checkbox").check()
    expect(page.locator("th", has_text="<i>mine</i>")).to_be_visible()
    tab.button("Overlay").click()
    tab.until(lambda: set(tab.marks()) == {"<i>mine</i> · cheap-bfgs", "LiH · exact"})

    stranger = visit()
    stranger.view("Runs")
    expect(
        stranger.page.get_by_text("Every run is saved, and will be listed here.")
    ).to_be_visible()


def test_a_sweep_and_a_scan(visit):
    tab = visit("?molecule=H2&basis=sto-3g")
    tab.view("Sweep")
    tab.page.get_by_label("And: values").fill("1e-3 none")
    tab.button("Start sweep").click()
    expect(tab.page.get_by_text("8 of 8 runs have ended.")).to_be_visible()
    tab.until(lambda: len(tab.marks("Iterations to target")) == 8)
    expect(tab.page.locator("td", has_text="cheap-bfgs-x · ε = off")).to_be_visible()
    tab.click_plot("Settings", "H2O", "cheap-bfgs · ε = off")
    tab.until(lambda: set(tab.marks()) == {"H2O · muller · cheap-bfgs"})

    tab.view("Scan")
    tab.button("Start scan").click()
    tab.until(
        lambda: sorted(tab.marks("Energy (Eh)")) == ["FCI"] * 15 + ["RHF"] * 15 + ["muller"] * 15
    )
    assert len(tab.marks("Occupation")) == 30
