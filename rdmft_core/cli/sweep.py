"""Run every combination of some settings on some molecules."""

import argparse
import sys
from typing import Any

from ..errors import InputError
from ..settings import OPTIONS, Settings
from ..settings.labels import parameter_axes, varied
from ..tuning.race import entrants
from ..tuning.sweep import sweep
from ..tuning.sweep_table import MEASURES, Row, Sweep
from . import arguments, many_runs, outputs
from .terminal import cancel_on_interrupt


def add_arguments(parser: argparse.ArgumentParser) -> None:
    many_runs.add_arguments(parser)
    parser.add_argument(
        "--repeats", type=int, default=1, help="slightly shaken starts for each run (default: 1)"
    )
    parser.add_argument(
        "--race",
        nargs="*",
        metavar="NAME",
        help="compare recipes, Hessians or procedures from one guess (default: the usual field)",
    )
    arguments.add_settings_arguments(parser, many=True)


def execute(options: argparse.Namespace) -> int:
    axes = _axes(options)
    systems = many_runs.chosen_systems(options)
    settings = Settings.named(options.recipe) if options.recipe else Settings()
    variants = settings if options.race is None else _race(settings, axes, options.race)
    many_runs.check_outputs(options)

    def progress(row: Row) -> None:
        repeat = f", repeat {row.repeat}" if options.repeats > 1 else ""
        line = f"{row.molecule}, {row.variant}{repeat}: {row.status}. {row.failure}"
        print(line.strip(), file=sys.stderr, flush=True)

    with many_runs.executor(options) as executor, cancel_on_interrupt() as cancel:
        table = sweep(
            systems,
            variants,
            target=options.target,
            repeats=options.repeats,
            folder=None if options.fresh else options.folder,
            executor=executor,
            callback=progress,
            cancel=cancel,
            **(axes if options.race is None else {}),
        )

    def report() -> str:
        from ..reports.tuning import sweep_report

        return sweep_report(table, options.measure)

    frame = table.to_frame()
    figures = outputs.figure_writers(table, options.output, size=options.size, x=options.measure)
    with outputs.table_output(
        frame, options, {**many_runs.report_writer(options, report), **figures}
    ):
        if options.csv != "-":
            _print_table(table, options)
    if any(row.status == "pending" for row in table.rows):
        print(many_runs.interrupted(options), file=sys.stderr)
    return 0 if frame["converged"].all() else 1


def _axes(options: argparse.Namespace) -> dict[str, Any]:
    axes: dict[str, Any] = {}
    for name, texts in arguments.given_settings(options).items():
        for text in texts:
            value = OPTIONS[name].parse(text)
            entries = parameter_axes(value) if name == "parameters" else {name: value}
            for axis, entry in entries.items():
                axes.setdefault(axis, []).append(entry)
    return axes


def _race(settings: Settings, axes: dict[str, Any], names: list[str]) -> dict[str, Settings]:
    for name, values in axes.items():
        if len(values) > 1 or name in ("hessian", "procedure"):
            flag = name.replace("_", "-")
            raise InputError(f"--race names the methods itself, and cannot vary --{flag} too.")
    chosen = varied(settings, {name: values[0] for name, values in axes.items()})
    chosen.check_parameters()
    return entrants(chosen, names)


def _print_table(table: Sweep, options: argparse.Namespace) -> None:
    measure = options.measure or table.measure
    hidden = ["seconds_to_target", "message", "target", "penalised"]
    hidden += [f"{name}_in_ranking" for name in MEASURES]
    if "functional" not in table.rows[0].values:
        hidden.append("functional")
    if options.repeats == 1:
        hidden.append("repeat")
    frame = table.to_frame().drop(columns=hidden).astype({"energy": float})
    print(frame.to_string(index=False, formatters={"energy": "{:.9f}".format}))
    print(f"\nRanking, by {MEASURES[measure].lower()} to {options.target:g} Eh:")
    ranking = table.ranking(measure)
    print(ranking.to_string(index=False, float_format="{:.3g}".format) if len(ranking) else "none")
    for note in table.notes():
        print(note)
    if options.repeats == 1:
        print("One run for each is partly luck. Add --repeats 5 to see how much.")
