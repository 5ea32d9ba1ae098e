"""The report of one run."""

import pandas as pd
from pyscf import gto

from ..diagnostics.diagnosis import diagnose
from ..diagnostics.rivals import minima_table
from ..errors import ignoring_errors
from ..plots.causes import budget_plot
from ..plots.images import run_plots
from ..plots.traces import diagnosed, has_budget
from ..properties.follow_ups import FollowUpValues
from ..settings.labels import in_words
from ..storage.script import python_script
from ..system.identity import atom_labels, basis_label, state_name
from .document import Document

_LONGEST_SCRIPT = 20_000


def run_report(found: FollowUpValues, title: str = "") -> str:
    result = found.result
    system = result.system
    functional = result.settings.choice("functional").label
    document = Document(title or f"{state_name(system)}, {basis_label(system)}, {functional}")
    document.text(f"{result.energy:.9f} Eh after {result.iterations} iterations. {result.message}")
    if result.changes:
        steps = [f"{in_words(values)} after {after}" for after, values in result.changes.items()]
        document.text(f"It was steered: {'; '.join(steps)}.")
    if result.pairing:
        document.text(f"The pairing: {result.pairing}.")
    if result.error_bound is not None:
        document.text(f"The minimum is proven to lie at most {result.error_bound:.1e} Eh lower.")
    if isinstance(system, gto.Mole):
        document.heading("Geometry")
        atoms = atom_labels(system)
        table = pd.DataFrame(
            system.atom_coords(unit="angstrom"), columns=["x (Å)", "y (Å)", "z (Å)"]
        )
        table = table.map("{:z.6f}".format)
        table.insert(0, "Atom", atoms)
        document.table(table)
    if result.spread:
        document.heading("Minima")
        document.text(result.spread)
        if rivals := minima_table(result):
            document.table(pd.DataFrame(rivals[1:], columns=rivals[0]))
    document.heading("Convergence")
    traces = diagnosed(result)
    for finding in diagnose(result):
        document.text(finding.message)
    if traces[0].is_estimated:
        document.text("The run did not converge, so its error is the estimate of the error budget.")
    budgets = [budget_plot(traces)] if has_budget(result.history) else []
    for plot in run_plots(traces) + budgets:
        document.heading(plot.heading, level=3)
        document.plot(plot)
    document.data("history.csv", result.to_frame())
    document.heading("Properties")
    for name, reason in found.failures.items():
        document.text(f"The {name} could not be computed. {reason}")
    for header, *rows in found.tables():
        document.table(pd.DataFrame(rows, columns=header))
    for note in found.notes():
        document.text(note)
    for plot in found.plots():
        document.plot(plot)
    script = repr(result.settings)
    with ignoring_errors():
        script = python_script(result)
    document.heading("To repeat it")
    document.text(
        script if len(script) < _LONGEST_SCRIPT else repr(result.settings), preformatted=True
    )
    return document.html()
