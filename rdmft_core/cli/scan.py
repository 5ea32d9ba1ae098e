"""Stretch one bond, beside RHF and FCI."""

import argparse
import sys
from pathlib import Path

from ..geometry.scan import bond_scan, scan_distances
from ..geometry.scan_file import load_scan
from ..geometry.scan_points import Scan, ScanPoint
from ..storage.atomic import Autosave
from . import arguments, outputs
from .terminal import cancel_on_interrupt

_OF_FIGURES = (".pdf", ".svg", ".png", ".tex", ".csv")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("molecule", help="a preset or a file")
    arguments.add_system_arguments(parser)
    outputs.add_csv_argument(parser)
    parser.add_argument(
        "--atoms", type=int, nargs=2, default=[1, 2], metavar="N", help="default: 1 2"
    )
    parser.add_argument(
        "--range", type=float, nargs=2, default=[0.6, 4.0], metavar="Å", help="default: 0.6 4"
    )
    outputs.add_figure_arguments(parser, "a scan file (.h5), ")
    parser.add_argument(
        "--resume", type=Path, metavar="SCAN.h5", help="keep each point here, and go on from it"
    )
    parser.add_argument("--points", type=int, default=15, help="default: 15")
    parser.add_argument("--mp2", action="store_true", help="add MP2 and NOF-MP2")
    arguments.add_settings_arguments(parser)


def execute(options: argparse.Namespace) -> int:
    settings = arguments.settings_from(options)
    system = arguments.system_from(options.molecule, options)
    distances = scan_distances(options.range[0], options.range[1], options.points)

    figures = [path for path in options.output if path.suffix.lower() in _OF_FIGURES]
    scan_files = [path for path in options.output if path not in (*figures, options.resume)]
    output = scan_files[-1] if scan_files else None
    outputs.check_outputs([output, *figures, options.resume, outputs.csv_path(options)])
    outputs.check_figures(figures, options.size)
    so_far = Scan(atoms=tuple(options.atoms))
    if options.resume and options.resume.exists():
        so_far = load_scan(options.resume)
    autosave = Autosave(output)

    def progress(point: ScanPoint) -> None:
        so_far.update(point)
        autosave(so_far.save)
        branch = ", ".join(
            so_far.changes_of_kind(name).get(point.distance, "on another branch")
            for name in point.new_branch
        )
        print(
            f"{point.distance:8.4f} Å ",
            *point.results.values(),
            branch,
            file=sys.stderr,
            flush=True,
        )

    with cancel_on_interrupt() as cancel:
        scan = bond_scan(
            system,
            distances,
            settings,
            atoms=tuple(options.atoms),
            callback=progress,
            cancel=cancel,
            revised=progress,
            resume=options.resume,
            mp2=options.mp2,
        )
    frame = scan.to_frame()
    writers = dict(outputs.figure_writers(scan, figures, size=options.size))
    if output:
        writers = {output: scan.save, **writers}
    with outputs.table_output(frame, options, writers if scan.points else {}):
        if scan.points and options.csv != "-":
            energies = frame.pivot_table("energy", "distance", "method")
            print(energies.to_string(float_format="{:.8f}".format))
            for name, first in scan.points[0].results.items():
                if first.pairing:
                    print(f"The pairing: {first.pairing}.")
                for distance, kind in scan.changes_of_kind(name).items():
                    print(f"The curve has a kink before {distance:g} Å: from there, {kind}.")
    if cancel.is_set():
        remedy = "The same command goes on." if options.resume else "With --resume it could go on."
        count = f"{len(scan.points)} of {len(distances)} points"
        print(f"Interrupted, with {count}. {remedy}", file=sys.stderr)
        return 1
    return 0 if frame["converged"].all() else 1
