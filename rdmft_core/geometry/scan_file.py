"""The HDF5 scan file: the run file of every point, in one. docs/file-formats.md describes it."""

import os

import numpy as np

from ..errors import InputError
from ..runtime.arguments import checks_arguments
from ..storage import container, run_file
from ..storage.atomic import write_atomically
from .scan_points import Scan, ScanPoint


def to_bytes(scan: Scan, name: str = "", saved: str = "") -> bytes:
    results = scan.results
    if not results:
        raise InputError("This scan has no points: there is nothing to save.")
    about = run_file.description(min(results, key=lambda result: result.energy), name, saved) | {
        "status": scan.status.value,
        "complete": scan.is_complete,
        "earlier_runs": [],
        "iterations": sum(result.iterations for result in results),
        "atoms": scan.atoms,
        "points": [
            {
                "distance": point.distance,
                "methods": list(point.results),
                "others": point.others,
                "at_exact": point.at_exact,
                "new_branch": sorted(point.new_branch),
            }
            for point in scan.points
        ],
    }
    runs = {
        f"runs/{number}": np.frombuffer(run_file.to_bytes(result), dtype=np.uint8)
        for number, result in enumerate(results)
    }
    return container.packed(container.SCAN, about, runs)


def save(scan: Scan, path: str | os.PathLike[str], name: str = "", saved: str = "") -> None:
    write_atomically(path, to_bytes(scan, name, saved))


@checks_arguments
def load_scan(path: str | os.PathLike[str] | bytes) -> Scan:
    """Read a file written by `Scan.save`, or its contents."""
    with container.opened(path, container.SCAN) as (file, about):
        first, second = map(int, about["atoms"])
        scan = Scan(atoms=(first, second), is_complete=bool(about.get("complete", True)))
        number = 0
        for point in about["points"]:
            results = {}
            for name in point["methods"]:
                results[str(name)] = run_file.load(
                    container.array(file, f"runs/{number}").tobytes()
                )
                number += 1
            others = {str(name): float(energy) for name, energy in point["others"].items()}
            branches = frozenset(point["new_branch"])
            at_exact = {str(k): float(v) for k, v in point.get("at_exact", {}).items()}
            distance = float(point["distance"])
            scan.points.append(ScanPoint(distance, results, others, branches, at_exact))
        if not scan.title:
            raise InputError("it is damaged: it has no points.")
        return scan
