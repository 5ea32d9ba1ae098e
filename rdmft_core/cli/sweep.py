"""Run every combination of some settings on some molecules."""

import argparse
import sys
from typing import Any

from ..settings import OPTIONS, Settings
from ..studies.sweep import sweep
from ..studies.sweep_table import MEASURES, Row
from . import arguments, studies
from .terminal import cancel_on_interrupt


def add_arguments(parser: argparse.ArgumentParser) -> None:
    studies.add_arguments(parser)
    parser.add_argument(
        "--repeats", type=int, default=1, help="slightly shaken starts for each run (default: 1)"
    )
    arguments.add_settings_arguments(parser, many=True)


def execute(options: argparse.Namespace) -> int:
    given = arguments.given_settings(options)
    axes: dict[str, Any] = {
        name: [OPTIONS[name].parse(text) for text in texts] for name, texts in given.items()
    }
    systems = studies.named_systems(options.molecules, options)

    def progress(row: Row) -> None:
        repeat = f", repeat {row.repeat}" if options.repeats > 1 else ""
        line = f"{row.molecule}, {row.variant}{repeat}: {row.status}. {row.failure}"
        print(line.strip(), file=sys.stderr, flush=True)

    with studies.executor(options) as executor, cancel_on_interrupt() as cancel:
        table = sweep(
            systems,
            Settings.named(options.recipe) if options.recipe else None,
            target=options.target,
            repeats=options.repeats,
            folder=None if options.fresh else options.folder,
            executor=executor,
            callback=progress,
            cancel=cancel,
            **axes,
        )
    frame = table.to_frame()
    if not arguments.write_csv(frame, options):
        hidden = ["seconds_to_target", "message", *["repeat"] * (options.repeats == 1)]
        print(
            frame.drop(columns=hidden).to_string(
                index=False, formatters={"energy": "{:.9f}".format}
            )
        )
        print(f"\nRanking, by {MEASURES[options.measure].lower()} to {options.target:g} Eh:")
        print(table.ranking(options.measure).to_string(index=False, float_format="{:.3g}".format))
        if options.repeats == 1:
            print("One run for each is partly luck. Add --repeats 5 to see how much.")

    def report() -> str:
        from ..reports.studies import sweep_report

        return sweep_report(table, options.measure)

    studies.write_report(options, report)
    if any(row.status == "pending" for row in table.rows):
        print(
            "Interrupted. The same command goes on from the runs that are finished.",
            file=sys.stderr,
        )
    return 0 if frame["converged"].all() else 1
