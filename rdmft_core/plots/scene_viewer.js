// A cube around everything, seen from far enough to fit the narrower side of the box.
function layout(meshes, width, height) {
  const ends = ["x", "y", "z"].map(axis => meshes.flatMap(mesh => mesh[axis])
    .reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [Infinity, -Infinity]))
  const room = meshes.some(mesh => mesh.motion) ? 0.25 : 0.05
  const half = Math.max(1, ...ends.map(([low, high]) => (high - low) / 2)) + room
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

// The share of each vertex's move that is shown after some seconds. null: it has come to rest.
const MOTIONS = {
  glide: seconds => seconds < 0.5 ? (1 - 2 * seconds) ** 2 : null,
  swing: seconds => Math.sin(2 * Math.PI * seconds / 1.4),
}

function displaced(meshes, share) {
  return Object.fromEntries(["x", "y", "z"].map((axis, k) => [
    axis, meshes.map(mesh => mesh[axis].map((value, i) => value + share * mesh.moves[k][i])),
  ]))
}

// Plotly's own notice is too large for the box, and links to the internet.
function lacksWebGL() {
  window.rdmftHasWebGL ??= Boolean(document.createElement("canvas").getContext("webgl"))
  return !window.rdmftHasWebGL
}

export function render({model}) {
  const box = document.createElement("div")
  box.className = "scene"
  box.setAttribute("role", "img")
  box.setAttribute("aria-label", "The molecule in 3D. Drag to turn it.")
  let since = performance.now(), timer = null, held = false
  const animate = () => {
    const motion = MOTIONS[model.meshes[0]?.motion]
    if (!motion || !box.clientWidth) return
    const started = performance.now(), share = motion((started - since) / 1000)
    if (!held) {  // A redraw would undo a turn that is under way.
      Plotly.restyle(box, displaced(model.meshes, share ?? 0))
      box.dataset.share = share ?? 0
    }
    // Without a graphics driver a frame is slow, and the page needs its share of the time.
    if (share !== null || held) timer = setTimeout(animate, 30 + 2 * (performance.now() - started))
  }
  const release = () => { held = false }
  box.addEventListener("pointerdown", () => { held = true }, true)
  for (const name of ["pointerup", "pointercancel"]) addEventListener(name, release)
  const draw = () => {
    clearTimeout(timer)
    box.style.visibility = model.meshes.length ? "" : "hidden"  // Plotly would draw a bare grid.
    if (!box.clientWidth || !box.clientHeight || !model.meshes.length) return
    if (lacksWebGL()) {
      box.classList.add("unavailable")
      box.setAttribute("role", "note")
      box.removeAttribute("aria-label")
      box.textContent = "No 3D view: this browser has WebGL switched off, or lacks it."
      return
    }
    if (!window.Plotly) {
      if (!window.plotlyAsked) model.send_msg("library")
      window.plotlyAsked = true
      return
    }
    const view = layout(model.meshes, box.clientWidth, box.clientHeight)
    Plotly.react(box, structuredClone(model.meshes), view, {displayModeBar: false})
    box.dataset.lobes = model.meshes.filter(mesh => mesh.name == "lobe").length
    box.dataset.motion = model.meshes[0].motion ?? ""
    animate()
  }
  model.on("msg:custom", source => {
    if (!window.Plotly) new Function("define", source)()
    dispatchEvent(new Event("plotly"))
  })
  addEventListener("plotly", draw)
  model.on("meshes", () => { since = performance.now(); draw() })
  model.on("remove", () => { clearTimeout(timer); window.Plotly?.purge(box) })
  new ResizeObserver(draw).observe(box)
  return box
}
