const TICKET = "rdmft-ticket"
const ONE_EDIT = 600  // Milliseconds. Dragging a slider should not fill the history.
const place = search => ["experiment", "tab", "help"].map(name => new URLSearchParams(search).get(name)).join()

function announceLoss() {
  if (document.getElementById("lost")) return
  const banner = Object.assign(document.createElement("div"), {id: "lost", role: "alert"})
  banner.style.cssText = "position:fixed; inset:auto 0 0; z-index:9999; padding:14px;" +
    "text-align:center; font:600 17px system-ui,sans-serif; color:#fff; background:#a01b14"
  const reload = Object.assign(document.createElement("button"), {textContent: "Reload"})
  reload.style.cssText = "margin-left:14px; padding:4px 14px; font:inherit; cursor:pointer;" +
    "border:0; border-radius:8px; color:#a01b14; background:#fff"
  reload.onclick = () => location.reload()
  banner.append("The connection to the server is lost. Saved runs are safe. Reload once it is back.", reload)
  document.body.append(banner)
}

export function render({model, view}) {
  if (window.rdmftBrowser) return  // The header can be drawn again.
  window.rdmftBrowser = true
  let leaving = false, written = -Infinity

  // The ticket is there only between two pages, so a duplicated tab cannot take the work away.
  const remembered = action => { try { return action(sessionStorage) } catch { return null } }
  const arrived = remembered(store => store.getItem(TICKET))
  remembered(store => store.removeItem(TICKET))
  addEventListener("beforeunload", () => { leaving = true; setTimeout(() => { leaving = false }, 3000) })
  addEventListener("pagehide", () => remembered(store => store.setItem(TICKET, model.ticket)))
  addEventListener("pageshow", event => event.persisted && location.reload())
  view.model.document.on_event("connection_lost", () => setTimeout(announceLoss, leaving ? 3000 : 0))

  model.on("address", () => {
    if (model.address == null) return
    const [mark, query] = [model.address[0], model.address.slice(1)]
    const search = query ? `?${query}` : ""
    if (search == location.search) return
    const isSameEdit = performance.now() - written < ONE_EDIT && place(search) == place(location.search)
    const replace = mark == "=" || isSameEdit
    history[replace ? "replaceState" : "pushState"]({}, "", location.pathname + search)
    if (mark != "=") written = performance.now()
  })
  addEventListener("popstate", () => {
    written = -Infinity
    model.moved = performance.now() + location.search
  })
  model.on("msg:custom", relative => location.assign(relative == "?" ? location.pathname : relative))

  const phone = matchMedia("(max-width: 599.95px)")
  phone.onchange = () => { model.narrow = phone.matches }
  phone.onchange()
  model.previous = arrived ?? ""
}
