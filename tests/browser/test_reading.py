"""What helps a visitor to read the plots: the legend, the hover, the terms and Help."""

import pytest
from playwright.sync_api import expect

from sight import assert_in_place, assert_readable, plots_on_show

BOUND = """() => {
  const {data} = Bokeh.documents.flatMap(d => [...d.all_models])
    .findLast(m => m.left?.[0]?.axis_label == "Energy error (Eh)").renderers[0].data_source
  const rows = [...data.run.keys()]
  const runs = test => [...new Set(rows.filter(test).map(row => data.run[row]))]
  return [runs(row => data.alpha[row] < 1), runs(row => data.colour[row].length > 7)]
}"""

SCAN_MS = 120_000  # For four functionals along a bond, beside another test.


def run(tab, hessian):
    tab.choose("Hessian", hessian)
    tab.button("Run").click()
    tab.until(lambda: any(hessian in name for name in tab.marks()) and tab.state() == "Converged")


def test_the_legend_hides_and_picks_out_runs(visit):
    tab = visit("?basis=sto-3g")
    page = tab.page
    keys = page.locator("button.key")
    for hessian in ("Matrix-free", "Exact"):
        run(tab, hessian)
    tab.button("Run").click()  # A repeat takes the place of its twin, in a colour of its own.
    expect(keys.last.locator("i")).to_have_attribute("style", "background:#009E73")
    expect(keys).to_have_text(["Matrix-free", "Exact"])
    assert page.evaluate(BOUND) == [[], []]

    keys.first.hover()
    tab.until(lambda: page.evaluate(BOUND) == [["Matrix-free"], ["Exact"]])  # Bounded, faded.
    keys.first.click()
    tab.until(lambda: set(tab.marks()) == {"Exact"})
    expect(keys.first).to_have_attribute("aria-pressed", "false")
    assert_readable(tab, "key")
    page.keyboard.press("Enter")
    tab.until(lambda: set(tab.marks()) == {"Matrix-free", "Exact"})

    tab.settle()
    page.mouse.move(*tab.place_of_mark("Energy error (Eh)", "Exact", 4))
    for line in ("Iteration: 4", "Error: ", "Gradient norm: ", "Trust radius: ", "Step: joint, "):
        expect(page.locator(".bk-tooltip-content").first).to_contain_text(line)

    tab.button("Branch").click()
    tab.button("Close").click()
    expect(tab.button("Start branch")).to_have_count(0)
    tab.button("Branch").click()
    expect(tab.button("Start branch")).to_be_visible()
    run(tab, "Cheap + memory")
    expect(tab.button("Start branch")).to_have_count(0)


def test_terms_are_explained_and_help_needs_no_network(visit):
    tab = visit("?functional=gnof")
    page = tab.page
    page.locator(".term", has_text="Prefactor A").hover()
    expect(page.locator(".tip")).to_contain_text("weight of the BFGS part in the model")
    page.mouse.move(0, 0)
    page.keyboard.press("Tab")
    page.locator(".term", has_text="Negative eigenvalues").focus()
    expect(page.locator(".tip")).to_contain_text("A minimum has none")

    page.get_by_text("Advanced").click()
    expect(page.get_by_label("Hops between pairings")).to_be_visible()
    expect(page.get_by_label("Learning rate")).to_be_hidden()
    page.get_by_text("that do not apply").click()
    expect(page.get_by_label("Learning rate")).to_be_visible()

    tab.button("Help").click()
    expect(page.get_by_role("link", name="arXiv:2401.16324")).to_be_visible()
    page.get_by_role("link", name="ten-minute tutorial").click()
    assert page.locator("img[alt*=plateau]").evaluate("e => e.decode().then(() => e.width)") > 300
    page.get_by_role("link", name="Contents").click()
    page.get_by_role("link", name="Theory").click()
    expect(page.locator("math").first).to_be_in_viewport()
    page.get_by_role("link", name="See below").click()
    expect(page.get_by_role("heading", name="Spectral coordinates")).to_be_in_viewport()


def assert_named_at_the_end(plot, names):
    assert {label["text"].replace("\n", " ") for label in plot["labels"]} == names
    assert min(plot["type"]) >= 18
    heights = sorted(label["y"] for label in plot["labels"])
    assert all(b - a >= 22 for a, b in zip(heights, heights[1:], strict=False))
    for label in plot["labels"]:
        assert plot["right"] < label["x"] < plot["width"] - 9 * len(label["text"].split("\n")[0])
        assert label["leads_to"] == label["end"]


@pytest.mark.long
def test_a_projector_has_large_type_and_labels_that_lead_to_their_curves(visit):
    tab = visit("?projector=1&experiment=broken-bond")
    page = tab.page
    tab.button("Just show me").click()
    expect(page.locator(".outcome")).to_be_visible(timeout=SCAN_MS)
    (energies,) = plots_on_show(tab).values()
    names = {"RHF", "FCI", "Müller", "BBC1", "PNOF5", "Goedecker-Umrigar"}
    assert_named_at_the_end(energies, names)

    tab.view("Experiments")
    tab.button("5. The prefactor and the plateaus").click()
    tab.button("Just show me").click()
    expect(page.get_by_text("A does not cause a plateau")).to_be_visible()
    plots = plots_on_show(tab)
    error, prefactor = plots.pop("Energy error (Eh)"), plots.pop("A")
    assert_named_at_the_end(error, {"Paper's rule", "Steady rule"})
    assert not plots and min(prefactor["type"]) >= 18
    assert (error["left"], error["right"]) == (prefactor["left"], prefactor["right"])
    assert_in_place(tab)

    left = page.url
    tab.button("Next").click()
    expect(page.locator(".question")).to_be_visible()
    expect(page).not_to_have_url(left)
    page.go_back()
    expect(page.get_by_text("A does not cause a plateau")).to_be_visible()
    tab.until(lambda: set(tab.marks()) == {"Paper's rule", "Steady rule"})


@pytest.mark.long
def test_a_phone_shows_the_question_and_sound_axes(visit):
    tab = visit("?experiment=broken-bond", size=(400, 800))
    expect(tab.button("Run")).to_have_count(0)  # The drawer has made way.
    tab.button("Just show me").click()
    expect(tab.page.locator(".outcome")).to_be_visible(timeout=SCAN_MS)
    assert [plot for plot in plots_on_show(tab).values() if not plot["is_sound"]] == []
