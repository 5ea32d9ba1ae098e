import pytest
from playwright.sync_api import expect

from rdmft_core import Settings, molecule, relax

from sight import assert_in_place, assert_readable, plots_on_show


@pytest.mark.parametrize("theme", ["light", "dark"])
@pytest.mark.long
def test_relax_water_and_open_a_mode(visit, theme):
    tab = visit(f"?tab=molecule&functional=hf&theme={theme}")
    page = tab.page
    tab.button("Relax").click()
    expect(page.get_by_text("A minimum")).to_be_visible()
    expect(page.get_by_role("row", name="O(1)–H(2) 0.9463 Å")).to_be_visible()
    expect(page.get_by_role("row", name="H(2)–O(1)–H(3) 104.6")).to_be_visible()
    tab.until(lambda: len(tab.marks("Intensity (km/mol)")) == 3)
    assert len(tab.marks("Change (mEh)")) == len(tab.marks("Force (Eh/bohr)")) > 2
    assert_in_place(tab)

    tab.click_plot("Intensity (km/mol)", 1790, 60)
    expect(page.get_by_role("combobox", name="Mode")).to_contain_text("1 · 1776 cm⁻¹")
    scene = page.locator(".scene[data-motion=swing]")
    for sign in (1, -1):
        tab.until(lambda: sign * float(scene.get_attribute("data-share")) > 0.3)  # noqa: B023
    tab.choose("Mode", "At rest")
    expect(scene).to_have_count(0)
    assert_readable(tab)

    assert tab.download("Trajectory").count(b"energy=") == len(tab.marks("Change (mEh)"))
    tab.button("Use this geometry").click()
    expect(page.get_by_role("textbox", name="Geometry")).to_be_visible()
    tab.button("Run").click()
    tab.wait_for("Converged")
    expected = relax(molecule("H2O"), Settings(functional="hf")).result.energy
    assert tab.energy() == pytest.approx(expected, abs=2e-8)


def test_a_relaxation_is_refused_survives_a_reload_and_stops(visit):
    tab = visit("?tab=molecule&molecule=Li")
    tab.button("Relax").click()
    expect(tab.page.get_by_role("alert")).to_contain_text("lone atom")
    tab.choose("Molecule", "C3H8")
    tab.button("Relax").click()
    tab.until(lambda: tab.marks("Change (mEh)"))
    tab.page.reload()
    tab.until(lambda: tab.has_plots() and tab.marks("Change (mEh)"))
    tab.button("Stop").click()
    expect(tab.page.get_by_role("alert")).to_contain_text("Stopped before the forces vanished")
    expect(tab.button("Relax")).to_be_enabled()


@pytest.mark.parametrize("repeat", range(2))
@pytest.mark.long
def test_repeated_relaxations_leave_sound_axes(visit, repeat):
    """Four on each fresh page, as both the first drawing and a redrawing can go wrong."""
    tab = visit("?tab=molecule&basis=sto-3g")
    for _ in range(4):
        tab.button("Relax").click()
        expect(tab.page.get_by_text("A minimum")).to_be_hidden()
        expect(tab.page.get_by_text("A minimum")).to_be_visible()
        tab.until(lambda: len(tab.marks("Intensity (km/mol)")) == 3)
        plots = plots_on_show(tab)
        assert len(plots) == 3 and all(plot["is_sound"] for plot in plots.values()), plots
