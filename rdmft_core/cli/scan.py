"""Stretch one bond, beside RHF and FCI."""

import argparse
import sys
from pathlib import Path

from ..storage.atomic import check_writable
from ..studies.scan import ScanPoint, bond_scan, scan_distances
from . import arguments
from .terminal import cancel_on_interrupt


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("molecule", help="a preset or a file")
    arguments.add_system_arguments(parser)
    arguments.add_csv_argument(parser)
    parser.add_argument(
        "--atoms", type=int, nargs=2, default=[1, 2], metavar="N", help="default: 1 2"
    )
    parser.add_argument(
        "--range", type=float, nargs=2, default=[0.6, 4.0], metavar="Å", help="default: 0.6 4"
    )
    parser.add_argument("--output", "-o", type=Path, metavar="SCAN.h5", help="write a scan file")
    parser.add_argument("--points", type=int, default=15, help="default: 15")
    arguments.add_settings_arguments(parser)


def execute(options: argparse.Namespace) -> int:
    settings = arguments.settings_from(options)
    system = arguments.system_from(options.molecule, options)
    distances = scan_distances(options.range[0], options.range[1], options.points)

    if options.output:
        check_writable(options.output)

    def progress(point: ScanPoint) -> None:
        branch = "on another branch" if point.new_branch else ""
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
        )
    if options.output and scan.points:
        scan.save(options.output)
    frame = scan.to_frame()
    if not arguments.write_csv(frame, options):
        print(
            frame.pivot_table("energy", "distance", "method").to_string(
                float_format="{:.8f}".format
            )
        )
    return 0 if len(scan.points) == len(distances) and frame["converged"].all() else 1
