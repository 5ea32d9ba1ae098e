"""The reports of a sweep, and of a search for better settings."""

import math

import pandas as pd

from ..plots.sweeps import heat_map, profile_plot, sweep_plot, tuning_plot
from ..tuning.search_result import Tuning
from ..tuning.sweep_table import MEASURES, Sweep
from .document import Document

PROFILE = (
    "A curve gives the share of runs that a setting finishes within τ times the cost of the best "
    "setting for that run (Dolan and Moré). At τ = 1 that is how often it wins."
)


def ranking_rows(sweep: Sweep, measure: str) -> list[list[str]]:
    """The first row is the header. In a race, seconds stand beside any other measure."""
    has_seconds = sweep.is_race and measure != "seconds"
    rows = [["Ranking", "Failed", f"{MEASURES[measure]} (95 %)", "Seconds", "Verdict"]]
    for row in sweep.ranking(measure).to_dict("records"):
        cost = _figure(row[measure])
        if not math.isnan(row["low"]):
            cost += f" ({_figure(row['low'])}–{_figure(row['high'])})"
        label = sweep.labels[row["settings"]] + (" †" if row.get("transforms") else "")
        failed = f"{row['failures']} of {row['runs']}"
        rows.append([label, failed, cost, _figure(row.get("seconds", math.nan)), row["verdict"]])
    return rows if has_seconds else [[*row[:3], row[4]] for row in rows]


def _figure(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def sweep_report(sweep: Sweep, measure: str | None = None) -> str:
    measure = measure or sweep.measure
    kind = "race" if sweep.is_race else "sweep"
    document = Document(f"A {kind}: {MEASURES[measure].lower()} to {sweep.target:g} Eh")
    header, *rows = ranking_rows(sweep, measure)
    document.table(pd.DataFrame(rows, columns=header))
    for note in sweep.notes():
        document.text(note)
    document.heading("Performance profile")
    document.text(PROFILE)
    document.plot(profile_plot(sweep, measure))
    document.heading("Medians, with the range of the repeats")
    if not sweep.is_race:
        document.plot(sweep_plot(sweep, measure))
    document.plot(heat_map(sweep, measure, height=max(200, 60 + 28 * len(rows))))
    document.data("sweep.csv", sweep.to_frame())
    return document.html()


def tuning_report(tuning: Tuning) -> str:
    document = Document(f"Tuning on {', '.join(tuning.molecules)}")
    document.text(tuning.verdict)
    document.text(repr(tuning.best), preformatted=True)
    header, *rows = tuning.effect_rows()
    if rows:
        document.heading("Which settings mattered")
        document.text("Each was put back to its starting value in turn, on the fresh repeats.")
        document.table(pd.DataFrame(rows, columns=header))
    document.heading("Trials")
    document.text(f"From {tuning.start!r}. Hollow ones were pruned after one repeat.")
    document.plot(tuning_plot(tuning))
    document.data("trials.csv", tuning.to_frame())
    return document.html()
