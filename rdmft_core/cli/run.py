"""Minimise the energy of one molecule."""

import argparse
import json
import sys
import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..diagnostics.diagnosis import Finding, diagnose
from ..diagnostics.rivals import minima_table
from ..driver.faster_settings import shortcut
from ..driver.planning import plan
from ..driver.solve import solve
from ..driver.timing import LONG_RUN, duration
from ..errors import ignoring_errors
from ..properties.follow_ups import FollowUp, FollowUpValues, follow_ups
from ..result import Result
from ..settings import Settings
from ..storage.atomic import check_writable, is_stream, write_atomically
from ..storage.run_file import load
from ..system.hamiltonian import System, electrons
from ..system.identity import basis_label, state_name
from . import arguments, outputs
from .terminal import aligned, cancel_on_interrupt, complaint


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = ".h5, .html, .csv, .json, .molden, .cube, .svg, .png, .pdf, .tex, .py or .ipynb"
    arguments.add_job_arguments(parser, f"a file: {about}; repeatable")
    parser.add_argument("--diagnose", action="store_true", help="say what held the run up")
    parser.add_argument("--start", type=Path, metavar="RUN.h5", help="start from a saved run")
    parser.add_argument(
        "--orbital",
        type=lambda text: text if text == "spin" else int(text),
        metavar="N",
        help="for a cube file, or 'spin' (default: the density)",
    )
    arguments.add_settings_arguments(parser)


def add_follow_up_flags(parser: argparse.ArgumentParser) -> None:
    """--NAME, or --property-NAME where that flag is taken."""
    for follow_up in follow_ups():
        about = follow_up.summary.replace("%", "%%")
        options: dict[str, Any] = {"dest": f"--{follow_up.name}", "action": "store_true"}
        try:
            parser.add_argument(f"--{follow_up.name}", help=about, **options)
        except argparse.ArgumentError:
            parser.add_argument(f"--property-{follow_up.name}", help=about, **options)


def execute(options: argparse.Namespace) -> int:
    settings = arguments.settings_from(options)
    system = arguments.system_from(options.molecule, options)
    wanted = [entry for entry in follow_ups() if getattr(options, f"--{entry.name}")]
    for follow_up in wanted:
        follow_up.check(system, settings)
    start = load(options.start) if options.start else None
    if options.output:
        from ..reports.exports import Subject, exported, suffix_of
    for path in options.output:  # Refused now, not after the run.
        suffix_of(path)
        check_writable(path)
    run_files = [path for path in options.output if path.suffix.lower() == ".h5"]

    def checkpoint(so_far: Result) -> None:
        for path in run_files:
            if not is_stream(path):
                with ignoring_errors(complaint("no checkpoint")):
                    so_far.save(path)

    if not options.quiet:
        _warn_if_long(system, settings)
    progress = sys.stderr if options.json else sys.stdout
    callback = None if options.quiet else lambda it: print(it, file=progress, flush=True)
    with cancel_on_interrupt() as cancel:
        result = solve(
            system, settings, callback, start=start, cancel=cancel, checkpoint=checkpoint
        )
    if not result.started:
        print("rdmft: stopped before the first iteration; nothing was written.", file=sys.stderr)
        return 1

    with outputs.then_saving(dict.fromkeys(run_files, result.save)):  # Before more can go wrong.
        if not options.json:
            print(_report(result))
    diagnosis = {}
    if options.diagnose or not result.converged:
        findings = diagnose(result)
        diagnosis = {"findings": [asdict(finding) for finding in findings]}
        if not options.json:
            print(_diagnosis(findings))
    found = FollowUpValues(result)

    def write(path: Path) -> None:
        subject = Subject(result, options.orbital, known=found.values)
        write_atomically(path, exported(subject, suffix_of(path)))

    with outputs.then_saving({path: write for path in options.output if path not in run_files}):
        _print_follow_ups(found, wanted, diagnosis if options.json else None)
    return 0 if result.converged else 1


def _print_follow_ups(
    found: FollowUpValues, wanted: list[FollowUp[Any]], entries: dict[str, Any] | None
) -> None:
    """As JSON, if there are `entries` for that."""
    try:
        for follow_up in wanted:
            found.compute(follow_up)
    finally:  # Also on Ctrl-C.
        for follow_up in wanted:
            if reason := found.failures.get(follow_up.name):
                print(f"rdmft: no {follow_up.noun or follow_up.name}: {reason}", file=sys.stderr)
        if entries is not None:
            print(json.dumps(found.result.summary() | entries | found.to_json()))
        else:
            for table in found.tables():
                print(f"\n{aligned(table)}")
            for note in found.notes():
                print(f"\n{textwrap.fill(note, 100)}")


def _diagnosis(findings: list[Finding]) -> str:
    paragraphs = [
        f"{textwrap.fill(f'{finding.kind}: {finding.message}', 100, subsequent_indent='  ')}\n"
        f"  {arguments.as_flags(finding.fair_remedy)}".rstrip()
        for finding in findings
    ]
    return "\n" + (
        "\n".join(paragraphs) or "The history shows no plateau or other known cause of slowness."
    )


def _warn_if_long(system: System, settings: Settings) -> None:
    settings.check()
    seconds = plan(system, settings).seconds
    if seconds > LONG_RUN:
        advice = ""
        if faster := shortcut(system, settings):
            advice = (
                f" With {arguments.as_flags(faster.changes)}: about {duration(faster.seconds)}."
            )
        print(f"rdmft: a long run, about {duration(seconds)}.{advice}", file=sys.stderr)


def _report(result: Result) -> str:
    system = result.system
    last = result.history[-1]
    count = electrons(system)[0] + 5
    lists = {"Occupations": result.occupations}
    if result.spin_resolved:
        lists |= zip(("  of α", "  of β"), result.spin_occupations, strict=True)
    listed = {
        name: " ".join(f"{n:.5f}" for n in values[:count]) + (" …" if count < len(values) else "")
        for name, values in lists.items()
    }
    error = result.integral_error
    rows = {
        "System": f"{state_name(system)}, {basis_label(system)} ({system.nao} functions)",
        "Energy": f"{result.energy:.9f} Eh ({result.settings.choice('functional').label})",
        "Pairing": str(result.pairing or ""),
        "Proven error": f"at most {result.error_bound:.1e} Eh (a loose bound)"
        if result.error_bound
        else "",
        "Integrals": {
            "cholesky": f"Cholesky, each within {error:g} Eh",
            "fitted": f"Fitted, with {result.settings.auxbasis or 'the usual auxiliary basis'}",
        }.get(result.integrals),
        **listed,
        "Search": textwrap.fill(result.spread, 87).replace("\n", "\n" + 13 * " "),
        "Cost": f"{last.index} iterations, {last.fock_builds} Fock builds, {last.seconds:.2f} s",
    }
    lines = [f"{name:<13}{value}" for name, value in rows.items() if value]
    lines.append(result.message)
    if table := minima_table(result):
        lines += ["", aligned(table)]
    return "\n".join(["", *lines])
