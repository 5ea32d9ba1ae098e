"""A class on one server, on loopback: twenty press Run together, then fifty tabs come and go."""

import statistics
import tempfile
import time
import urllib.request
from pathlib import Path

import psutil

from measuring import REFERENCE, header, row
from pages import Tab, chromium, panel_server

VISITORS, TABS = 20, 50
EXPIRY = ("--check-unused-sessions", "1000", "--unused-session-lifetime", "10000")
# Run inside the server, to count its solver threads.
CENSUS = """
import os, pathlib, threading, time
def count():
    while True:
        solvers = [t for t in threading.enumerate() if t.name == "rdmft-solver"]
        pathlib.Path(os.environ["RDMFT_DATA_DIR"], "threads").write_text(str(len(solvers)))
        time.sleep(0.5)
threading.Thread(target=count, daemon=True).start()
"""


def answer_time(url: str) -> float:
    start = time.perf_counter()
    urllib.request.urlopen(url.replace("/app", "/liveness")).close()
    return time.perf_counter() - start


def together(browser, url: str) -> None:
    tabs = [Tab(browser, url, guard=False) for _ in range(VISITORS)]
    buttons = [tab.button("Run").element_handle() for tab in tabs]
    moment = 1000 * (time.time() + 5)
    for button in buttons:
        button.evaluate(
            "(button, at) => { setTimeout(() => button.click(), at - Date.now()) }", moment
        )
    time.sleep(max(0, moment / 1000 - time.time()))
    answers, queued, waiting = [], set(), list(tabs)
    while waiting and time.time() < moment / 1000 + 600:
        for tab in list(waiting):
            answers.append(answer_time(url))
            state = tab.state()
            if state == "Queued":
                queued.add(tab)
            elif state == "Converged":
                waiting.remove(tab)
    seconds = time.time() - moment / 1000
    right = sum(abs(tab.energy() - REFERENCE["H2O"]["muller"]) < 2e-8 for tab in tabs)
    header(
        "Visitors",
        "Right energy",
        "Seen queueing",
        "All done (s)",
        "Median answer (s)",
        "Worst (s)",
    )
    row(
        VISITORS,
        right,
        len(queued),
        f"{seconds:.0f}",
        f"{statistics.median(answers):.2f}",
        f"{max(answers):.2f}",
    )
    for tab in tabs:
        tab.context.close()


def come_and_go(browser, url: str, server: psutil.Process, census: Path) -> None:
    """Every fifth tab closes in the middle of a long run."""
    header("Tabs closed", "Solver threads", "Server memory (MB)", "Server CPU (%)")
    for closed in range(TABS + 1):
        if closed % 10 == 0:
            time.sleep(14)  # Until the sessions have expired.
            row(
                closed,
                census.read_text(),
                f"{server.memory_info().rss / 1e6:.0f}",
                server.cpu_percent(1),
            )
        if closed == TABS:
            return
        abandons = closed % 5 == 4
        tab = Tab(
            browser,
            url + "?molecule=CH4&procedure=iterative-diagonalisation" * abandons,
            guard=False,
        )
        tab.button("Run").click()
        tab.wait_for("Running" if abandons else "Converged")
        tab.context.close()


def main() -> None:
    with tempfile.TemporaryDirectory() as data, chromium() as browser:
        with panel_server(RDMFT_DATA_DIR=data) as (url, _):
            together(browser, url)
        setup = Path(data, "census.py")
        setup.write_text(CENSUS)
        with panel_server(*EXPIRY, "--setup", setup, RDMFT_DATA_DIR=data) as (url, process):
            come_and_go(browser, url, psutil.Process(process.pid), Path(data, "threads"))


if __name__ == "__main__":
    main()
