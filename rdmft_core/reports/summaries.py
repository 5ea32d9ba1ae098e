"""Results as a notebook shows them: a few words, compact tables and a small picture."""

from dataclasses import dataclass, field
from functools import singledispatch
from html import escape
from typing import Any

from .. import plots
from ..diagnostics.diagnosis import Diagnosis, Finding, diagnose
from ..errors import InputError
from ..geometry.modes import Vibrations
from ..geometry.relaxation import Relaxation
from ..geometry.scan_points import Scan
from ..geometry.tables import structure_table, vibration_table
from ..plots.convergence import exact_occupation_plot
from ..plots.images import image, img_tag, png_output
from ..plots.notebook import stacked
from ..plots.scans import scan_labels
from ..plots.traces import diagnosed
from ..properties.excitations import Excitations
from ..properties.follow_ups import Table
from ..properties.judgement import SPLIT, Judgement
from ..properties.nof_mp2 import NOFMP2
from ..properties.observables import Observables, observable_tables
from ..result import Result
from ..settings import OPTIONS, Settings
from ..settings.labels import in_words
from ..system.identity import basis_label, state_name
from ..tuning.assessment import Assessment
from ..tuning.fitting import Fit
from ..tuning.search_result import Tuning
from ..tuning.sweep_table import Sweep
from .tuning import ranking_rows

_SMALL = (4.8, 2.5)  # Inches.


@dataclass
class Summary:
    title: str
    text: str = ""
    tables: list[Table] = field(default_factory=list)
    picture: Any = None  # A plot.
    most_rows: int = 16


def as_html(value: object) -> str:
    found = summary(value)
    has_picture = found.picture is not None and len(found.picture)
    tag = (
        img_tag(image([found.picture], "png", _SMALL), found.title, _SMALL[0])
        if has_picture
        else ""
    )
    return _markup(found, tag)


def show(value: object) -> None:
    """In a notebook. The picture is an output of its own, as exports drop those within HTML."""
    from IPython.display import display

    found = summary(value)
    display({"text/html": _markup(found), "text/plain": repr(value)}, raw=True)
    if found.picture is not None and len(found.picture):
        data, metadata = png_output([found.picture], _SMALL)
        display(data, metadata=metadata, raw=True)


def _markup(found: Summary, picture: str = "") -> str:
    """All text is escaped here."""
    parts = [_table(table, found.most_rows) for table in found.tables if len(table) > 1]
    parts += [picture] if picture else []
    row = "display: flex; flex-wrap: wrap; gap: 0 2em; align-items: flex-start"
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'  # A name with dollars is no formula.
        f'<p style="max-width: 50em"><b>{escape(found.title)}</b> {escape(found.text)}</p>'
        f'<div style="{row}">{"".join(f"<div>{part}</div>" for part in parts)}</div></div>'
    )


def _table(table: Table, most_rows: int) -> str:
    def line(tag: str, row: list[str]) -> str:
        cells = (f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in row)
        return f"<tr>{''.join(cells)}</tr>"

    header, *rows = table
    if len(rows) > most_rows:
        rows = [*rows[: most_rows - 1], [f"… and {len(rows) - most_rows + 1} more"]]
    head = f"<thead>{line('th', header)}</thead>" if any(header) else ""
    body = "".join(line("td", row) for row in rows)
    return f'<table style="table-layout: auto">{head}<tbody>{body}</tbody></table>'


@singledispatch
def summary(value: object) -> Summary:
    raise NotImplementedError(type(value))


@summary.register
def _of_result(result: Result) -> Summary:
    functional = result.settings.choice("functional").label
    title = f"{state_name(result.system)}, {basis_label(result.system)}, {functional}."
    if not (result.started and result.history):
        return Summary(title, "It was stopped before it had any energy.")
    last = result.history[-1]
    shown = min(result.system.nelectron // 2 + 2, 8)
    occupations = " ".join(f"{n:.3f}" for n in result.occupations[:shown])
    changed = result.settings.effective().changed()
    changed.pop("functional", None)
    rows = [
        ["", ""],
        ["Energy", f"{result.energy:.9f} Eh"],
        *([["Pairing", str(result.pairing)]] if result.pairing else []),
        ["Settings", in_words(changed) or "the defaults"],
        ["Iterations", str(last.index)],
        ["Fock builds", str(last.fock_builds)],
        ["Time", f"{last.seconds:.2f} s"],
        ["Occupations", occupations + (" …" if shown < len(result.occupations) else "")],
    ]
    words = [f"{result.message} {result.spread}".strip()]
    words += [finding.message for finding in diagnose(result)[:1]]
    picture = plots.error_plot(diagnosed(result), bound=False, legend=False)
    return Summary(title, " ".join(words), [rows], picture if last.index else None)


@summary.register
def _of_settings(settings: Settings) -> Summary:
    changed = settings.changed()
    rows = [["Setting", "Value", "Meaning"]]
    for name, kind in OPTIONS.items():
        unused = settings.why_unused(name)
        if name in changed or (kind.use.names_itself and not unused):
            meaning = settings.choice(name).summary if hasattr(kind, "registry") else kind.doc
            rows.append([name, repr(getattr(settings, name)), unused or meaning])
    return Summary("Settings.", "All others are at their defaults.", [rows])


@summary.register
def _of_observables(found: Observables) -> Summary:
    return Summary("Observables.", tables=observable_tables(found))


@summary.register
def _of_nof_mp2(found: NOFMP2) -> Summary:
    return Summary(f"{found.energy:.8f} Eh.", found.note, [found.table()])


@summary.register
def _of_excitations(found: Excitations) -> Summary:
    return Summary(
        "Singlet excitations.", found.note, [found.table()], plots.excitation_plot(found)
    )


@summary.register
def _of_diagnosis(findings: Diagnosis) -> Summary:
    rows = [[finding.kind, finding.message, repr(finding.fair_remedy)] for finding in findings]
    words = "The worst finding is first." if findings else "Nothing held this run up."
    return Summary("Diagnosis.", words, [[["Finding", "Evidence", "Remedy"], *rows]])


@summary.register
def _of_finding(finding: Finding) -> Summary:
    remedy = f" Remedy: {finding.fair_remedy!r}" if finding.remedy else ""
    return Summary(f"{finding.kind}.", finding.message + remedy)


@summary.register
def _of_sweep(sweep: Sweep) -> Summary:
    rows = ranking_rows(sweep, sweep.measure)
    molecules = ", ".join(dict.fromkeys(row.molecule for row in sweep.rows))
    words = f"Geometric means of the cost to {sweep.target:g} Eh, over {molecules}. "
    words += " ".join(sweep.notes())
    if pending := sum(row.status == "pending" for row in sweep.rows):
        words += f" {pending} runs have not ended."
    picture = plots.profile_plot(sweep) if len(rows) > 2 else None
    return Summary(
        f"A {'race' if sweep.is_race else 'sweep'} of {len(sweep.rows)} runs.",
        words,
        [rows],
        picture,
    )


@summary.register
def _of_tuning(tuning: Tuning) -> Summary:
    title = f"A search of {len(tuning.trials)} trials."
    return Summary(title, tuning.verdict, [tuning.effect_rows()], plots.tuning_plot(tuning))


@summary.register
def _of_scan(scan: Scan) -> Summary:
    if not scan.points:
        return Summary("A scan with no points.")
    names = scan_labels(scan)
    rows = [["Method", "Lowest (Eh)", "At (Å)", "Last point (Eh)"]]
    for method, curve in scan.to_frame().groupby("method", sort=False):
        lowest = curve.loc[curve["energy"].idxmin()]
        figures = f"{lowest.energy:.6f}", f"{lowest.distance:g}", f"{curve['energy'].iloc[-1]:.6f}"
        rows.append([names.get(method, method), *figures])
    words = f"{len(scan.points)} points{'' if scan.is_complete else ', stopped before its end'}."
    for name, result in scan.points[0].results.items():
        words += f" {names[name]} has {result.pairing}." if result.pairing else ""
    if failed := sum(not result.converged for result in scan.results):
        words += f" {failed} runs did not converge."
    return Summary(f"{scan.title}.", words, [rows], plots.dissociation_plot(scan))


@summary.register
def _of_relaxation(found: Relaxation) -> Summary:
    energy = f" The energy is {found.steps[-1].energy:.9f} Eh." if found.steps else ""
    title = f"{state_name(found.molecule)}, after {len(found.steps)} geometries."
    picture = plots.force_plot(found, legend=False)
    return Summary(title, found.message + energy, [structure_table(found.molecule)], picture)


@summary.register
def _of_vibrations(found: Vibrations) -> Summary:
    words = f"{found.verdict} Zero-point energy: {found.zero_point_energy:.5f} Eh."
    picture = plots.infrared_plot(found, legend=False)
    title = f"Vibrations of {state_name(found.molecule)}."
    return Summary(title, words, [vibration_table(found)], picture)


@summary.register
def _of_assessment(found: Assessment) -> Summary:
    words = " ".join([SPLIT, *found.notes()])
    picture = plots.assessment_plot(found)
    return Summary("Beside FCI.", words, [found.table()], picture, most_rows=200)


@summary.register
def _of_judgement(found: Judgement) -> Summary:
    return Summary(f"{found.label}.", found.note, [found.table()], exact_occupation_plot(found))


@summary.register
def _of_fit(found: Fit) -> Summary:
    values = ", ".join(f"{name} = {value:.6g}" for name, value in found.parameters.items())
    rows = [["Molecule", "", "Error before (mEh)", "Error (mEh)"]]
    for row in found.to_frame().itertuples():
        errors = (f"{1e3 * error:z.3f}" for error in (row.error_before, row.error))
        rows.append([str(row.molecule), "held out" if row.held_out else "fitted", *errors])
    return Summary(
        f"{values}.", f"{found.message} The rms error is {1e3 * found.rms:.3f} mEh.", [rows]
    )


def usual_plot(value: object) -> Any:
    if isinstance(value, Result):
        if not value.started:
            raise InputError("This run was stopped before it had anything to plot.")
        traces = diagnosed(value)
        others = (
            draw(traces, height=190) for draw in (plots.prefactor_plot, plots.eigenvalue_plot)
        )
        return stacked(plots.error_plot(traces), *filter(len, others))
    if isinstance(value, Sweep):
        is_ladder = len(value.rows[0].values) == 1 and "epsilon" in value.rows[0].values
        return plots.sweep_plot(value) if is_ladder else plots.profile_plot(value)
    if isinstance(value, Tuning):
        return plots.tuning_plot(value)
    if isinstance(value, Excitations):
        return plots.excitation_plot(value)
    if isinstance(value, Assessment):
        return plots.assessment_plot(value)
    if isinstance(value, Judgement):
        return exact_occupation_plot(value)
    if isinstance(value, Scan):
        return plots.dissociation_plot(value)
    if isinstance(value, Relaxation):
        return stacked(plots.relaxation_plot(value), plots.force_plot(value, height=190))
    assert isinstance(value, Vibrations)
    return plots.infrared_plot(value)
