// A cube around everything, seen from far enough to fit the narrower side of the box.
function layout(meshes, width, height) {
  const ends = ["x", "y", "z"].map(axis => meshes.flatMap(mesh => mesh[axis])
    .reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [Infinity, -Infinity]))
  const half = Math.max(1, ...ends.map(([low, high]) => (high - low) / 2)) + 0.05
  const [xaxis, yaxis, zaxis] = ends.map(([low, high]) => ({
    visible: false, range: [(low + high) / 2 - half, (low + high) / 2 + half],
  }))
  const away = Math.max(1, height / width)
  return {
    width, height, margin: {l: 0, r: 0, t: 0, b: 0}, paper_bgcolor: "rgba(0,0,0,0)", uirevision: "kept",
    scene: {aspectmode: "cube", xaxis, yaxis, zaxis,
            camera: {eye: {x: 1.2 * away, y: 0.75 * away, z: 0.55 * away}}},
  }
}

export function render({model}) {
  const box = document.createElement("div")
  box.className = "scene"
  box.setAttribute("role", "img")
  box.setAttribute("aria-label", "The molecule in 3D. Drag to turn it.")
  const draw = () => {
    box.style.visibility = model.meshes.length ? "" : "hidden"  // Plotly would draw a bare grid.
    if (!box.clientWidth || !box.clientHeight || !model.meshes.length) return
    if (!window.Plotly) {
      if (!window.plotlyAsked) model.send_msg("library")
      window.plotlyAsked = true
      return
    }
    const view = layout(model.meshes, box.clientWidth, box.clientHeight)
    Plotly.react(box, structuredClone(model.meshes), view, {displayModeBar: false})
    box.dataset.lobes = model.meshes.filter(mesh => mesh.name == "lobe").length
  }
  model.on("msg:custom", source => {
    if (!window.Plotly) new Function("define", source)()
    dispatchEvent(new Event("plotly"))
  })
  addEventListener("plotly", draw)
  model.on("meshes", draw)
  model.on("remove", () => window.Plotly?.purge(box))
  new ResizeObserver(draw).observe(box)
  return box
}
