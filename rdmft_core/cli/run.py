"""Minimise the energy of one molecule."""

import argparse
import json
import sys

from ..result import Result
from ..settings import Settings
from ..solve import solve
from ..system.identity import basis_label, formula
from . import arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("molecule", help="a preset such as H2O, a file, or - for standard input")
    arguments.add_system_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    arguments.add_settings_arguments(parser)


def execute(options: argparse.Namespace) -> int:
    settings = Settings.from_text(arguments.given_settings(options))
    system = arguments.system_from(options.molecule, options)
    progress = sys.stderr if options.json else sys.stdout
    callback = None if options.quiet else lambda it: print(it, file=progress, flush=True)
    with arguments.cancel_on_interrupt() as cancel:
        result = solve(system, settings, callback, cancel=cancel)
    print(json.dumps(result.summary()) if options.json else _report(result))
    return 0 if result.converged else 1


def _report(result: Result) -> str:
    system, last = result.system, result.history[-1]
    shown = result.occupations[: system.nelectron // 2 + 5]
    rows = {
        "System": f"{formula(system)}, {basis_label(system)} ({system.nao} functions)",
        "Energy": f"{result.energy:.9f} Eh ({result.settings.choice('functional').label})",
        "Proven error": result.error_bound and f"at most {result.error_bound:.1e} Eh",
        "Integrals": result.integral_error
        and f"Cholesky, each within {result.integral_error:g} Eh",
        "Occupations": " ".join(f"{n:.5f}" for n in shown) + " …" * (len(shown) < system.nao),
        "Cost": f"{last.index} iterations, {last.fock_builds} Fock builds, {last.seconds:.2f} s",
    }
    lines = [f"{name:<13}{value}" for name, value in rows.items() if value]
    return "\n".join(["", *lines, result.status.message])
