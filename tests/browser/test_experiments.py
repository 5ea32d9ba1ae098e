from playwright.sync_api import expect


def test_a_guided_experiment_and_its_hessians(visit):
    tab = visit()
    tab.view("Experiments")
    tab.button("Plain BFGS").click()
    tab.until(lambda: set(tab.marks()) == {"bfgs", "cheap-bfgs"} and tab.state() == "Converged")
    assert tab.marks().count("bfgs") > 2 * tab.marks().count("cheap-bfgs")
    expect(tab.page.locator(".guide")).to_contain_text("positive definite")

    tab.view("Hessian")
    iterations = tab.marks().count("cheap-bfgs")
    tab.until(lambda: len(tab.marks("Relative error")) == 3 * iterations)
    assert set(tab.marks("Eigenvalue")) == {"exact", "model"}
    tab.page.get_by_role("slider", name="Iteration").press("End")
    expect(tab.page.get_by_text(f"iteration {iterations - 1}.")).to_be_visible()
