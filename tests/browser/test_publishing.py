"""What a teacher and an author take away from the page."""

from playwright.sync_api import expect


def two_runs(visit):
    tab = visit("?molecule=LiH&basis=6-31g")
    tab.button("Run").click()
    tab.wait_for("Converged")
    tab.choose("Hessian", "Exact")
    tab.button("Run").click()
    tab.until(lambda: "Exact" in tab.marks() and tab.state() == "Converged")
    return tab


def test_the_runs_on_show_are_downloaded_and_become_an_experiment(visit):
    tab = two_runs(visit)
    page = tab.page
    assert tab.download("Download").startswith(b"%PDF") and tab.downloaded == "runs.pdf"
    tab.choose("What to download", "Table (LaTeX)")
    table = tab.download("Download").decode()
    assert "Exact &" in table and "Cheap + BFGS &" in table and tab.downloaded == "runs.tex"

    tab.view("Experiments")
    tab.button("Save as experiment").click()
    expect(page.locator("[role=alert]", has_text="title")).to_be_in_viewport()
    tab.type(page.get_by_label("Title"), "<b>Mine</b>")
    tab.type(page.get_by_role("textbox", name="Question"), "Which is first?")
    tab.button("Save as experiment").click()
    expect(page.get_by_text("<b>Mine</b>")).to_be_visible()
    page.reload()
    tab.view("Experiments")
    link = page.locator("a[href*='experiment=own.']").get_attribute("href")

    student = visit(link)
    expect(student.page.get_by_text("Which is first?").first).to_be_visible()
    student.button("Exact").first.click()
    student.until(lambda: set(student.marks()) == {"Exact", "Cheap + BFGS"})
    student.wait_for("Converged")
