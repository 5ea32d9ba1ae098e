"""Search for the settings that converge some molecules soonest, and check that the gain is real."""

import argparse
import sys
from typing import Any

from ..settings import option
from ..tuning.search import tune
from ..tuning.search_result import Tuning
from . import arguments, many_runs, outputs
from .terminal import cancel_on_interrupt


def add_arguments(parser: argparse.ArgumentParser) -> None:
    many_runs.add_arguments(parser)
    parser.add_argument("--trials", type=int, default=20, help="settings to try (default: 20)")
    parser.add_argument("--repeats", type=int, default=2, help="starts in a trial (default: 2)")
    parser.add_argument(
        "--checks", type=int, default=5, help="fresh starts for the winner (default: 5)"
    )
    parser.add_argument("--hold-out", nargs="+", metavar="MOLECULE", help="to check the winner on")
    parser.add_argument(
        "--vary",
        nargs="+",
        metavar="SETTING",
        help="such as beta, epsilon=1e-4:0.1 or prefactor=paper,steady (default: all that apply)",
    )
    arguments.add_settings_arguments(parser)


def _space(words: list[str]) -> dict[str, Any]:
    space: dict[str, Any] = {}
    for word in words:
        name, _, text = word.partition("=")
        name = name.replace("-", "_")
        parse = option(name).parse
        if ":" in text:
            space[name] = tuple(map(parse, text.split(":")))
        else:
            space[name] = list(map(parse, text.split(","))) if text else None
    return space


def execute(options: argparse.Namespace) -> int:
    settings = arguments.settings_from(options)
    told = 0
    systems = many_runs.chosen_systems(options)
    many_runs.check_outputs(options)
    held_out = options.hold_out and many_runs.named_systems(
        options.hold_out, options, len(systems) + 1
    )

    def progress(state: Tuning) -> None:
        nonlocal told
        for trial in state.trials[told:]:
            print(trial, file=sys.stderr, flush=True)
        told = len(state.trials)

    with many_runs.executor(options) as executor, cancel_on_interrupt() as cancel:
        found = tune(
            systems,
            settings,
            trials=options.trials,
            seed=settings.seed,
            measure=options.measure or "iterations",
            space=options.vary and _space(options.vary),
            repeats=options.repeats,
            checks=options.checks,
            held_out=held_out,
            target=options.target,
            folder=None if options.fresh else options.folder,
            executor=executor,
            callback=progress,
            cancel=cancel,
        )

    def report() -> str:
        from ..reports.tuning import tuning_report

        return tuning_report(found)

    figures = outputs.figure_writers(found, options.output, size=options.size)
    writers = {**many_runs.report_writer(options, report), **figures}
    with outputs.table_output(found.to_frame(), options, writers) as out:
        print(found, file=out)
        if found.has_gain:
            print(f"To use it: {arguments.as_flags(found.best.changed())}", file=out)
    if cancel.is_set() and not found.finished:
        print(many_runs.interrupted(options), file=sys.stderr)
    return 0 if found.finished else 1
