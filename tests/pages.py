"""A real server and a real browser, on loopback. The benchmarks use them too."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import ExitStack, contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parent.parent
PATIENCE = 40_000  # Milliseconds.
expect.set_options(timeout=PATIENCE)
# What Firefox says of the requests that are under way when their page is left.
_CUT_OFF = ("The operation was aborted.", "NetworkError when attempting to fetch resource.")

_MARKS = """(label) => {
  const figure = Bokeh.documents.flatMap(d => [...d.all_models])
    .findLast(m => m.left?.[0]?.axis_label == label)
  const data = figure?.renderers[0].data_source.data
  return data ? [...data.run].filter((_, row) => data.size[row] > 0) : []
}"""
_MARK = """([label, run, number]) => {
  const {data} = Bokeh.documents.flatMap(d => [...d.all_models])
    .findLast(m => m.left?.[0]?.axis_label == label).renderers[0].data_source
  const row = [...data.run.keys()].filter(r => data.run[r] == run && data.size[r] > 0)[number]
  return [label, data.x[row], data.y[row]]
}"""
_SCREEN = """([label, x, y]) => {
  const view = [...Bokeh.index.all_views()].find(
    v => v.model.left?.[0]?.axis_label == label && v.el.getBoundingClientRect().width > 0)
  const box = view.el.getBoundingClientRect()
  return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.y_scale.compute(y)]
}"""

ELEMENTS = """function* elements(root = document) {
  for (const element of root.querySelectorAll("*")) {
    yield element
    if (element.shadowRoot) yield* elements(element.shadowRoot)
  }
}"""
_SETTLE = f"""async () => {{
  {ELEMENTS}
  const look = () => [...elements()].filter(e => e.matches("canvas, button, input, .sheet"))
    .map(e => JSON.stringify(e.getBoundingClientRect())).join()
  for (let still = 0, before; still < 3; ) {{
    await new Promise(resolve => setTimeout(resolve, 200))
    const now = look()
    still = now == before ? still + 1 : 0
    before = now
  }}
}}"""
_CATCH_DOWNLOAD = """() => { window.caught = new Promise(resolve => {
  HTMLAnchorElement.prototype.click = async function () {
    resolve([this.download, [...await (await fetch(this.href)).bytes()]])
  }
}) }"""


def find_chromium():
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def running(command, url, cwd=ROOT, python=sys.executable, **environment):
    process = subprocess.Popen(
        [python, "-m", *map(str, command)], cwd=cwd, env=os.environ | environment
    )
    try:
        deadline = time.monotonic() + 90
        while True:
            try:
                urllib.request.urlopen(url).close()
                break
            except OSError:
                assert process.poll() is None and time.monotonic() < deadline, "no server"
                time.sleep(0.2)
        yield process
    finally:
        process.terminate()
        process.wait()


@contextmanager
def panel_server(*flags, **environment):
    """`panel serve app.py`: gives its address and its process."""
    with served(["panel", "serve", "app.py", "--liveness", *flags], "liveness", **environment) as (
        address,
        process,
    ):
        yield address + "app", process


@contextmanager
def served(command, probe="", **options):
    """A server's address and process. With RDMFT_TEST_PROXY set, behind nginx under /lab/."""
    port = public = free_port()
    prefix = ""
    with ExitStack() as stack:
        if os.environ.get("RDMFT_TEST_PROXY"):
            public, prefix = stack.enter_context(nginx(port)), "/lab"
            command = [*command, "--prefix", prefix]
        command = [*command, "--address", "127.0.0.1", "--port", port]
        command += ["--allow-websocket-origin", f"127.0.0.1:{public}"]
        address = f"http://127.0.0.1:{public}{prefix}/"
        # Panel's liveness route takes no prefix.
        yield (
            address,
            stack.enter_context(running(command, address + ("" if prefix else probe), **options)),
        )


@contextmanager
def nginx(behind):
    """With the manual's own lines. Gives its port."""
    port = free_port()
    manual = (ROOT / "docs" / "dashboard.md").read_text(encoding="utf-8")
    location = re.search(r"```nginx\n(.*?)```", manual, re.DOTALL)[1].replace("5006", str(behind))
    with tempfile.TemporaryDirectory() as folder:
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        paths = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
        Path(folder, "nginx.conf").write_text(
            f"daemon off; master_process off; pid {folder}/pid; error_log {folder}/log; events {{}}"
            f"http {{ access_log off; {paths} server {{ listen 127.0.0.1:{port}; {location} }} }}"
        )
        process = subprocess.Popen(["nginx", "-e", f"{folder}/log", "-c", f"{folder}/nginx.conf"])
        try:
            yield port
        finally:
            process.terminate()
            process.wait()


@contextmanager
def chromium():
    flags = ["--disable-background-networking", "--enable-unsafe-swiftshader"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=flags)


@contextmanager
def firefox():
    """The system's own, over WebDriver BiDi."""
    with sync_playwright() as playwright:
        path = shutil.which(os.environ["RDMFT_TEST_FIREFOX"])
        focused = {"focusmanager.testmode": True}  # Else a field never hears that it is left.
        yield playwright.firefox.launch(
            channel="moz-firefox", executable_path=path, firefox_user_prefs=focused
        )


class Tab:
    """One visitor at 1280 × 720. Outside requests are blocked, and noted with console errors."""

    def __init__(
        self, browser, url, wait=True, guard=True, size=(1280, 720), beside=None, token=""
    ):
        """`beside` is another tab of the same visitor, and `token` a visitor's cookie."""
        self._is_firefox = browser.browser_type.name == "firefox"
        viewport = {"width": size[0], "height": size[1]}
        self.context = beside.context if beside else browser.new_context(viewport=viewport)
        if token:
            cookie = {"name": "rdmft_visitor", "value": token, "domain": "127.0.0.1", "path": "/"}
            self.context.add_cookies([cookie])
        self.page, self.problems = self.context.new_page(), []
        self.page.set_default_timeout(PATIENCE)
        if guard:  # It slows loading, so timings go without.
            self.page.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), self._block)
        self.page.on("pageerror", lambda error: self._note(str(error)))
        self.page.on("console", lambda m: m.type == "error" and self._note(m.text))
        self.page.goto(url)
        if wait:
            self.until(self.has_plots)

    def _note(self, problem):
        if not (self._is_firefox and problem.strip() in _CUT_OFF):
            self.problems.append(problem)

    def _block(self, route):
        self.problems.append(f"outside request: {route.request.url}")
        route.abort()

    def until(self, condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition():
            assert not self.problems, self.problems
            assert time.monotonic() < deadline, "timed out"
            self.page.wait_for_timeout(150)  # Each look costs the browser time.

    def has_plots(self):
        return self.page.locator("canvas").count() > 0

    def state(self):
        return " ".join(self.page.locator(".state").all_text_contents())

    def wait_for(self, state):
        self.until(lambda: self.state() == state)

    def button(self, name):
        """By its text: a search by role takes the browser several times as long."""
        whole = re.compile(rf"^\s*{re.escape(name)}\s*$")
        return self.page.locator("button", has_text=whole).locator("visible=true")

    def choose(self, label, option):
        box = self.page.get_by_role("combobox", name=label).first
        box.click()
        self.page.locator("li.MuiMenuItem-root", has_text=option).first.click()
        expect(self.page.locator("li.MuiMenuItem-root")).to_have_count(0)

    def type(self, box, text):
        """In place of what it holds. In Firefox, React would not hear of Playwright's `fill`."""
        box.press("Control+a")
        box.press("Delete")
        box.press_sequentially(text)

    def view(self, name):
        self.page.locator("[role=tab]", has_text=name).click()

    def settle(self):
        """Until nothing on the page has appeared or moved for a moment."""
        self.page.evaluate(_SETTLE)

    def click_plot(self, axis_label, x, y):
        self.page.mouse.click(*self.page.evaluate(_SCREEN, [axis_label, x, y]))

    def place_of_mark(self, axis_label, run, number):
        return self.page.evaluate(_SCREEN, self.page.evaluate(_MARK, [axis_label, run, number]))

    def energy(self):
        return float(self.page.locator(".energy-figure b").inner_text().split()[0])

    def download(self, button):
        """The contents of the file that a click on it gives. Its name is then `downloaded`."""
        if self._is_firefox:  # It reports no downloads.
            self.page.evaluate(_CATCH_DOWNLOAD)
            self.button(button).click()
            self.downloaded, contents = self.page.evaluate("window.caught")
            return bytes(contents)
        with self.page.expect_download() as download:
            self.button(button).click()
        self.downloaded = download.value.suggested_filename
        return Path(download.value.path()).read_bytes()

    def marks(self, axis_label="Energy error (Eh)"):
        """The run that each marker on a plot belongs to, read from the browser's own data."""
        return self.page.evaluate(_MARKS, axis_label)
