// The browser's end of a live view: see connection.py. Until it is drawn, the picture shows.
const MOVE_MS = 1500  // A cell that is moved loses its view, and gets another within this time.
// The row of one output, in JupyterLab, VS Code and Colab. The picture's comes before the view's.
const ROW = ":is(.jp-OutputArea-child, .output_container, .display_data)"
const STYLE = `${ROW}:has(+ ${ROW} .rdmft-drawn), ${ROW}:has(.rdmft-drawn) + ${ROW} { display: none !important }`

// For all widgets of all kernels in this browser tab, which load the libraries only once.
const shared = window.rdmft ??= {files: new Map(), scripts: null}

const append = (tag, attributes) => new Promise((onload, onerror) =>
  document.head.append(Object.assign(document.createElement(tag), {onload, onerror}, attributes)))
const bytes = view => new Uint8Array(view.buffer ?? view, view.byteOffset, view.byteLength).slice()

// The local address of a file from any kernel, which may come before it is asked for.
function file(address) {
  if (!shared.files.has(address)) {
    const entry = {}
    entry.url = new Promise(resolve => { entry.resolve = resolve })
    shared.files.set(address, entry)
  }
  return shared.files.get(address)
}

async function keep(address, zipped) {
  const entry = file(address)
  if (entry.hasArrived) return
  entry.hasArrived = true
  const stream = zipped && new Blob([bytes(zipped)]).stream().pipeThrough(new DecompressionStream("gzip"))
  const type = `${address.includes(".css") ? "text/css" : "text/javascript"};charset=utf-8`
  const url = URL.createObjectURL(new Blob([await new Response(stream).blob()], {type}))
  if (address.endsWith("bundle.css")) await append("link", {rel: "stylesheet", href: url})  // Fonts.
  entry.resolve(url)
}

// After a reload, JupyterLab takes no updates for the outputs that it read from the file.
function replacePicture(model, id, {data, metadata}) {
  for (const cell of model.widget_manager?.context?.model?.cells ?? []) {
    for (let row = 1; row < (cell.outputs?.length ?? 0); row++) {
      if (cell.outputs.get(row).data["application/vnd.jupyter.widget-view+json"]?.model_id != id) continue
      const old = cell.outputs.get(row - 1).data["image/png"]
      if (old && old != data["image/png"]) cell.outputs.set(row - 1, {output_type: "display_data", data, metadata})
    }
  }
}

export default () => {
  let model, prefixes, doc, receiver, shown, goneTimer, hasAsked = false, queue = Promise.resolve()
  const places = []  // Where it could be drawn: one for each view of the widget. The last is used.
  const tell = (kind, contents = {}, buffers = []) => model.send({kind, ...contents}, undefined, buffers)
  const inTurn = work => { queue = queue.then(work).catch(console.error) }

  function local(address) {
    if (!file(address).hasArrived) tell("file", {address})
    return file(address).url
  }

  async function localised(json) {
    const named = [...new Set(json.match(/"https:[^"\\]*"/g))].map(quoted => quoted.slice(1, -1))
    const ours = named.filter(a => prefixes.some(prefix => a.startsWith(prefix)) && /\.(js|css)/.test(a))
    for (const [number, url] of (await Promise.all(ours.map(local))).entries())
      json = json.replaceAll(`"${ours[number]}"`, `"${url}"`)
    return json
  }

  function sendPatch(event) {
    const events = (event.events ?? [event]).filter(one => event.sync && one.sync)
    if (!events.length) return
    const {Buffer} = Bokeh.require("core/serialization")
    const buffers = []
    const json = JSON.stringify(doc.create_json_patch(events), (_, value) =>
      value instanceof Buffer ? {id: `${buffers.push(value.buffer) - 1}`} : value)
    tell("patch", {patch: JSON.parse(json)}, buffers)
  }

  async function open(message) {
    prefixes = message.prefixes
    window.esmsInitOptions ??= {shimMode: true}
    const urls = await Promise.all(message.scripts.map(local))
    await (shared.scripts ??= (async () => {
      document.head.append(Object.assign(document.createElement("style"), {textContent: STYLE}))
      for (const src of urls) await append("script", {src})
    })())
    doc = Bokeh.require("document").Document.from_json(JSON.parse(await localised(message.document)))
    doc.on_change(sendPatch, true)
    receiver = new (Bokeh.require("protocol/receiver").Receiver)()
    await draw()
  }

  async function draw() {
    const place = doc && places.at(-1)
    if (shown?.place == place) return
    shown?.views.clear()
    shown?.place.classList.remove("rdmft-drawn")
    shown = null
    if (!place) return
    place.classList.add("rdmft-drawn")
    doc.views_manager = undefined  // Bokeh draws a document only once, unless it forgets that.
    try {
      shown = {place, views: await Bokeh.embed.add_document_standalone(doc, place)}
    } finally {
      place.classList.toggle("rdmft-drawn", Boolean(shown))  // If it fails, the picture is back.
    }
    // Else JupyterLab takes the digits for its shortcuts.
    for (const root of place.children) root.setAttribute("data-lm-suppress-shortcuts", "true")
    tell("drawn")
  }

  async function update(pieces, buffers) {
    for (const piece of pieces) {
      receiver.consume(piece ? await localised(piece) : bytes(buffers.shift()).buffer)
      try {
        if (receiver.message) doc.apply_json_patch(receiver.message.content, receiver.message.buffers)
      } catch (error) { console.error(error) }  // The pieces after it must still be read.
    }
  }

  // The kernel or the notebook has gone, so the picture is back. No cell was deleted.
  function close() {
    model = {send() {}}
    inTurn(() => {
      clearTimeout(goneTimer)
      if (doc) Bokeh.documents.splice(Bokeh.documents.indexOf(doc), 1)
      doc = undefined
      return draw()
    })
  }

  function receive(message, buffers) {
    if (message.kind == "file") keep(message.address, buffers[0])
    else if (message.kind == "picture") replacePicture(model, message.id, message)
    else if (message.kind == "document") inTurn(() => doc || open(message))
    else if (message.kind == "pieces") inTurn(() => doc && update(message.pieces, [...buffers]))
  }

  return {
    initialize(context) {
      model = context.model
      model.on("msg:custom", receive)
      model.on("comm_live_update", close)  // The kernel restarts.
      return close
    },
    render({el}) {
      // Else JupyterLab refuses Enter, as an edit of the output.
      el.addEventListener("beforeinput", event => event.stopPropagation(), {capture: true})
      places.push(el)
      clearTimeout(goneTimer)
      if (!hasAsked) tell("ask")
      hasAsked = true
      inTurn(draw)
      return () => {
        places.splice(places.indexOf(el), 1)
        inTurn(draw)
        if (!places.length) goneTimer = setTimeout(() => tell("gone"), MOVE_MS)
      }
    },
  }
}
