"""Judge functionals against FCI: their errors, and the conditions that they break."""

import argparse
import sys
import textwrap

from ..settings import OPTIONS, Settings
from ..tuning.assessment import USUAL_FUNCTIONALS, assess
from ..tuning.problems import problems
from ..tuning.sweep import check_parameters
from . import many_runs, outputs
from .terminal import cancel_on_interrupt


def add_arguments(parser: argparse.ArgumentParser) -> None:
    many_runs.add_common_arguments(parser)
    parser.add_argument(
        "--functional",
        "--functionals",
        nargs="+",
        default=USUAL_FUNCTIONALS,
        metavar="NAME",
        help=f"(default: {' '.join(USUAL_FUNCTIONALS)})",
    )
    parser.add_argument(
        "--parameter",
        action="append",
        default=[],
        metavar="NAME=X",
        help="for each functional that has it; repeatable",
    )


def execute(options: argparse.Namespace) -> int:
    import pandas

    is_chosen = options.molecules or options.problems
    systems = many_runs.chosen_systems(options) if is_chosen else problems("exact", options.basis)
    parameters = OPTIONS["parameters"].parse(",".join(options.parameter))
    asked = [Settings(functional=name, parameters=parameters) for name in options.functional]
    check_parameters(asked)
    variants = {each.functional: each.without_foreign_parameters() for each in asked}
    many_runs.check_outputs(options)
    with many_runs.executor(options) as executor, cancel_on_interrupt() as cancel:
        folder = None if options.fresh else options.folder
        bar = sys.stderr.isatty()
        found = assess(
            systems, variants, folder=folder, executor=executor, cancel=cancel, progress=bar
        )
    frame = found.to_frame()
    figures = outputs.figure_writers(found, options.output, size=options.size)
    with outputs.table_output(frame, options, figures) as out:
        header, *rows = found.table()
        print(pandas.DataFrame(rows, columns=header).to_string(index=False), file=out)
        for note in found.notes():
            print(f"\n{textwrap.fill(note, 100)}", file=out)
    if cancel.is_set():
        print(many_runs.interrupted(options), file=sys.stderr)
    return 0 if frame["converged"].all() else 1
