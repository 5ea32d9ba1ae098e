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
# A plot is sound if painting it afresh, on a cleared canvas, leaves its margins as they were.
_PLOTS = """async () => {
  const plots = {}
  for (const view of Bokeh.index.all_views()) {
    if (view.model.type != "Figure" || !view.el.checkVisibility()) continue
    const {model, frame} = view
    const {canvas, ctx} = view.canvas_view.primary
    const pixels = () => ctx.getImageData(0, 0, canvas.width, canvas.height).data
    const before = pixels()
    view.canvas_view.primary.undo_transform(c => c.clearRect(0, 0, canvas.width, canvas.height))
    view.invalidate_layout()
    view.request_paint()
    // The first paint may be late, and comes before the new layout. The page then paints again.
    let after = pixels()
    for (let looks = 0, still = 0; looks < 60 && still < 3; looks++) {
      await new Promise(resolve => setTimeout(() => requestAnimationFrame(resolve), 100))
      const now = pixels()
      const is_same = now.every((value, at) => value == after[at])
      still = is_same && now.some(value => value) ? still + 1 : 0
      after = now
    }
    const ink = (data, at) => (255 - data[at]) * data[at + 3] / 255
    let moved = 0
    for (let at = 0; at < after.length; at += 4)
      moved += Math.abs(ink(before, at) - ink(after, at)) > 25
    const marks = model.renderers[0].data_source.data
    const placed = model.renderers.find(r => r.data_source.name == "end labels")?.data_source.data
    const last_of = colour => [...marks.x.keys()]
      .findLast(row => marks.colour[row] == colour && marks.size[row] > 0 && marks.fill[row])
    plots[model.left[0].axis_label] = {
      is_sound: moved == 0 && frame.bbox.top < 20 && frame.bbox.left > 35,
      moved,
      left: frame.bbox.left, right: frame.bbox.right, width: view.bbox.width,
      type: [model.left[0], model.below[0]].flatMap(axis => [
        parseFloat(axis.major_label_text_font_size), parseFloat(axis.axis_label_text_font_size)]),
      labels: [...placed?.text ?? []].map((text, k) => ({
        text,
        x: frame.x_scale.compute(placed.x[k]),
        y: frame.y_scale.compute(placed.y[k]),
        leads_to: [placed.xs[k][0], placed.ys[k][0]],
        end: [marks.x, marks.y].map(column => column[last_of(placed.colour[k])]),
      })),
    }
  }
  return plots
}"""


def plots_on_show(tab):
    """What the browser has drawn, by the title of each plot's vertical axis."""
    tab.page.mouse.move(0, 0)
    tab.settle()
    return tab.page.evaluate(_PLOTS)


def assert_in_place(tab, may_scroll=False):
    """Unless the page `may_scroll`, every plot is whole on the screen."""
    tab.settle()
    faults = tab.page.evaluate(_MISPLACED, may_scroll)
    assert not faults, faults


def assert_readable(tab, *among):
    """All text has WCAG AA contrast. Elements of the classes `among` were part of the check."""
    tab.page.mouse.move(0, 0)
    if not tab.page.evaluate("'axe' in window"):
        tab.page.evaluate(f"() => {{ {_AXE} }}")
    violations, passes = tab.page.evaluate(_CONTRAST)
    assert violations == [] and len(passes) > 8
    for name in among:
        assert any(f'class="{name}' in html for html in passes), name
