"""What a visitor can see: whether things are on the screen, and whether text can be read."""

from pathlib import Path

import axe_playwright_python

from pages import ELEMENTS

_AXE = (Path(axe_playwright_python.__file__).parent / "axe.min.js").read_text(encoding="utf-8")
_MISPLACED = f"""(mayScroll) => {{
  {ELEMENTS}
  const within = (element, selector) => {{
    for (let e = element; e; e = e.parentElement ?? e.getRootNode().host)
      if (e.matches(selector)) return true
  }}
  const faults = []
  for (const element of elements()) {{
    if (!element.matches("canvas, button, input, table, .state, .failure, .outcome, .question"))
      continue
    const box = element.getBoundingClientRect()
    if (!element.checkVisibility({{visibilityProperty: true}}) || box.width < 2) continue
    if (within(element, ".tabulator-header, .tabulator-row, .MuiSlider-thumb")) continue
    const name = [element.tagName, element.textContent.slice(0, 30), JSON.stringify(box)].join()
    const isPlot = element.matches("canvas") && !within(element, ".scene")
    const scrolls = within(element, ".sheet") && (mayScroll || !element.matches("canvas"))
    if (box.left < -1 || box.right > innerWidth + 1) faults.push(`beside the screen: ${{name}}`)
    if (box.bottom > innerHeight + 1 && !scrolls) faults.push(`below the screen: ${{name}}`)
    if (isPlot && (box.height < 45 || box.width < 170)) faults.push(`a flattened plot: ${{name}}`)
    if (element.matches("[role=tab]")) {{
      const middle = [box.x + box.width / 2, box.y + box.height / 2]
      const top = element.getRootNode().elementFromPoint(...middle)
      if (!element.contains(top) || element.scrollWidth > element.clientWidth + 1)
        faults.push(`a covered tab: ${{name}}`)
    }}
  }}
  return faults
}}"""
_CONTRAST = """async () => {
  const found = await axe.run(document, {runOnly: ["color-contrast"]})
  const nodes = kind => found[kind].flatMap(rule => rule.nodes)
  return [nodes("violations").map(n => n.html + n.failureSummary), nodes("passes").map(n => n.html)]
}"""


def assert_in_place(tab, may_scroll=False):
    """Unless the page `may_scroll`, every plot is whole on the screen."""
    tab.settle()
    assert tab.page.evaluate(_MISPLACED, may_scroll) == []


def assert_readable(tab, *among):
    """All text has WCAG AA contrast. Elements of the classes `among` were part of the check."""
    tab.page.mouse.move(0, 0)
    if not tab.page.evaluate("'axe' in window"):
        tab.page.evaluate(f"() => {{ {_AXE} }}")
    violations, passes = tab.page.evaluate(_CONTRAST)
    assert violations == [] and len(passes) > 8
    for name in among:
        assert any(f'class="{name}' in html for html in passes), name
