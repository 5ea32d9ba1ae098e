"""How quickly the page opens, finishes the default run, and answers during a heavy one."""

import statistics
import tempfile
import time

from measuring import header, row
from pages import Tab, chromium, panel_server

# A request that the server must answer from its event loop, timed by the browser.
ROUND_TRIP = """async () => {
  const start = performance.now()
  await fetch("liveness", {cache: "no-store"})
  return (performance.now() - start) / 1000
}"""


def report(what: str, seconds: list[float]) -> None:
    row(what, len(seconds), f"{statistics.median(seconds):.2f}", f"{max(seconds):.2f}")


def main() -> None:
    header("What", "Samples", "Median (s)", "Worst (s)")
    with (
        tempfile.TemporaryDirectory() as data,
        panel_server(RDMFT_DATA_DIR=data) as (url, _),
        chromium() as browser,
    ):
        opening, drawn, running = [], [], []
        for _ in range(5):
            tab = Tab(browser, "about:blank", wait=False, guard=False)
            start = time.perf_counter()
            tab.page.goto(url)
            tab.button("Run").click(trial=True)
            opening.append(time.perf_counter() - start)
            tab.until(tab.has_plots)
            drawn.append(time.perf_counter() - start)
            tab.page.wait_for_timeout(1000)
            button = tab.button("Run").bounding_box()
            start = time.perf_counter()
            tab.page.mouse.click(button["x"] + 20, button["y"] + 10)
            tab.wait_for("Converged")
            running.append(time.perf_counter() - start)
            tab.context.close()
        report("Opening (warm server, empty browser cache) until Run can be pressed", opening[1:])
        report("The same, until the empty plots are drawn", drawn[1:])
        report("Default run, Run to Converged", running)

        tab = Tab(browser, url + "?molecule=N2&hessian=exact")
        tab.button("Run").click()
        tab.until(tab.marks)
        answers = []
        while tab.state() == "Running":
            answers.append(tab.page.evaluate(ROUND_TRIP))
            tab.page.wait_for_timeout(50)
        report("Answer during N2 with the exact Hessian", answers)


if __name__ == "__main__":
    main()
