"""Run every combination of some settings on some molecules."""

import argparse
import sys
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from ..settings import OPTIONS
from ..storage.archive import data_folder
from ..studies.executors import PATIENCE, DaskExecutor, Executor, LocalExecutor
from ..studies.sweep import sweep
from ..studies.sweep_table import Row
from ..system.hamiltonian import System
from ..system.identity import formula
from ..system.presets import preset_name
from . import arguments
from .terminal import cancel_on_interrupt


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("molecules", nargs="+", help="presets or files")
    arguments.add_system_arguments(parser)
    arguments.add_csv_argument(parser)
    parser.add_argument(
        "--target", type=float, default=1e-6, help="error to reach, in Eh (default: 1e-6)"
    )
    parser.add_argument("--workers", type=int, help="local processes (default: one for each core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    parser.add_argument(
        "--patience",
        type=float,
        default=PATIENCE,
        metavar="SECONDS",
        help=f"how long to wait while the cluster has no workers (default: {PATIENCE:g}; or inf)",
    )
    parser.add_argument(
        "--folder",
        type=Path,
        default=data_folder() / "sweeps",
        help="where finished runs are kept, so that a sweep resumes (default: in the data folder)",
    )
    parser.add_argument("--fresh", action="store_true", help="neither use nor keep earlier runs")
    arguments.add_settings_arguments(parser, many=True)


def execute(options: argparse.Namespace) -> int:
    given = arguments.given_settings(options)
    axes: dict[str, Any] = {
        name: [OPTIONS[name].parse(text) for text in texts] for name, texts in given.items()
    }
    systems: dict[str, System] = {}
    for argument in options.molecules:
        system = arguments.system_from(argument, options)
        is_file = isinstance(arguments.source_from(argument), Path)
        systems[
            preset_name(argument)
            or (argument if is_file else f"{formula(system)} #{len(systems) + 1}")
        ] = system

    def progress(row: Row) -> None:
        print(
            f"{row.molecule}, {row.variant}: {row.status}. {row.failure}".strip(),
            file=sys.stderr,
            flush=True,
        )

    with ExitStack() as stack:
        executor: Executor | None = None
        if options.scheduler:
            executor = stack.enter_context(
                closing(DaskExecutor(options.scheduler, options.patience))
            )
        elif options.workers is not None:
            executor = stack.enter_context(closing(LocalExecutor(options.workers)))
        table = sweep(
            systems,
            target=options.target,
            folder=None if options.fresh else options.folder,
            executor=executor,
            callback=progress,
            cancel=stack.enter_context(cancel_on_interrupt()),
            **axes,
        )
    frame = table.to_frame()
    if not arguments.write_csv(frame, options):
        print(
            frame.drop(columns=["seconds_to_target", "message"]).to_string(
                index=False, formatters={"energy": "{:.9f}".format}
            )
        )
        print(f"\nRanking, by iterations to {options.target:g} Eh:")
        print(table.ranking().round(1).to_string(index=False))
    if any(row.status == "pending" for row in table.rows):
        print(
            "Interrupted. The same command goes on from the runs that are finished.",
            file=sys.stderr,
        )
    return 0 if frame["converged"].all() else 1
