// What only Python sets, in any widget.
const PYTHONS = new Set(["disabled", "label", "helper_text", "error_state", "variant", "options",
  "disabled_options", "groups", "start", "end", "filename", "data"])

// After each drawing, Panel's React widgets write their state back to their model. If Python has
// changed it again meanwhile, the old value wins, and a button stays grey. Python's own changes
// come with options, and these echoes with none.
function ignoreEchoes() {
  const {prototype} = Bokeh.require("core/has_props").HasProps
  if (prototype.ignoresEchoes) return
  const {setv} = prototype
  prototype.ignoresEchoes = true
  prototype.setv = function (values, options) {
    const isEcho = !options && "esm_constants" in this.properties &&
      Object.keys(values).every(name => PYTHONS.has(name))
    if (!isEcho) setv.call(this, values, options)
  }
}

// While the layout was due, a plot may have drawn its axes by the old one, even over its edge.
// Bokeh would leave them there, and it never clears the outermost pixels of a canvas.
function repaint(plot) {
  const layer = plot.canvas_view.primary
  const {width, height} = layer.canvas
  layer.undo_transform(context => {
    for (const x of [0, width - 1]) context.clearRect(x, 0, 1, height)
    for (const y of [0, height - 1]) context.clearRect(0, y, width, 1)
  })
  plot.request_paint()
}

// Each widget that appears has Bokeh measure the whole page again. This does it just once.
function batchLayouts(page) {
  if (Object.hasOwn(page, "compute_layout")) return
  const layOut = page.compute_layout.bind(page)
  let due = null
  const whenDue = () => {
    due = null
    layOut()
    for (const other of page.owner.all_views())
      if (other.model.type == "Figure" && other.is_displayed) repaint(other)
  }
  page.compute_layout = () => { due ??= setTimeout(whenDue, 30) }
}

export function render({view}) {
  ignoreEchoes()
  batchLayouts(view.root)
}
