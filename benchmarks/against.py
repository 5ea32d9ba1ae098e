"""Has a change made a job slower? Those of speed.py and functionals.py, beside another commit.

python benchmarks/against.py COMMIT [--all-cores] [PART ...]

The parts are those of `JOBS`, and by default all. A timing covers a fresh `Mole`, its integrals,
the guess and the solve. A shared machine's speed drifts by more than the tenth that we look for.
So the two sides run at the same time on one core (Linux only), and their CPU times are compared.
With --all-cores they take turns by the clock instead: noisier, but it shows the use of threads.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import functionals
import loky
import speed

from rdmft_core.registry import FUNCTIONALS
from rdmft_core.runtime.threads import limits_for_process

from measuring import header, row

ROOT = Path(__file__).parent.parent
SLOWER = 1.1
SECONDS_A_JOB = 3  # A shorter job is repeated.

JOBS = speed.JOBS | {
    "functionals": [
        (name, name, {"basis": "cc-pvdz", "functional": choice.name})
        for choice in FUNCTIONALS
        for name in functionals.SYSTEMS
    ]
}


def run(source: str, settings: dict, clock) -> dict | None:
    """In a side's process, with that side's package. None if it refuses the job."""
    from rdmft_core import InputError, solve

    start = clock()
    try:
        result = solve(source, **settings)
    except InputError:
        return None
    return result.summary() | {"seconds": clock() - start}


def prepare(tree: str, cores: set[int]) -> None:
    os.sched_setaffinity(0, cores)
    sys.path.insert(0, tree)
    import rdmft_core

    assert Path(rdmft_core.__file__).is_relative_to(tree)


@contextmanager
def checked_out(commit: str) -> Iterator[str]:
    archive = subprocess.check_output(["git", "archive", commit, "rdmft_core"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as tree:
        subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
        yield tree


def process(tree: str, all_cores: bool) -> loky.ProcessPoolExecutor:
    cores = os.sched_getaffinity(0)
    if all_cores:
        return loky.ProcessPoolExecutor(1, initializer=prepare, initargs=(tree, cores))
    return loky.ProcessPoolExecutor(
        1, initializer=prepare, initargs=(tree, {min(cores)}), env=limits_for_process(1)
    )


def at_once(sides: list, source: str, settings: dict) -> list:
    calls = [side.submit(run, source, settings, time.process_time) for side in sides]
    return [call.result() for call in calls]


def in_turn(sides: list, source: str, settings: dict) -> list:
    return [side.submit(run, source, settings, time.perf_counter).result() for side in sides]


def compare(sides: list, jobs: list, measure) -> None:
    header("System", "Settings", "Builds", "Now", "Seconds", "Now", "Ratio", "Energy's rise (Eh)")
    ratios = []
    for name, source, settings in jobs:
        label = ", ".join(map(str, settings.values()))
        if not all(measure(sides, "H2", settings)):  # Also loads what is imported on first use.
            row(name, label, *[None] * 6)
            continue
        turns: list[list[dict]] = []
        while sum(each["seconds"] for turn in turns for each in turn) < SECONDS_A_JOB:
            turns.append(measure(sides, source, settings))
        ratios.append(statistics.median(new["seconds"] / old["seconds"] for old, new in turns))
        old, new = turns[-1]
        rise = f"{new['energy'] - old['energy']:.0e}" if new["converged"] else new["status"]
        builds = old["fock_builds"], new["fock_builds"]
        seconds = f"{old['seconds']:.2f}", f"{new['seconds']:.2f}"
        row(name, label, *builds, *seconds, f"{ratios[-1]:.2f}", rise)
    slower = sum(ratio > SLOWER for ratio in ratios)
    mean = statistics.geometric_mean(ratios)
    print(f"\n{slower} of {len(ratios)} take over {SLOWER} times as long. The mean is {mean:.2f}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("commit")
    parser.add_argument("parts", nargs="*", help=", ".join(JOBS))
    parser.add_argument("--all-cores", action="store_true")
    given = parser.parse_intermixed_args()
    jobs = [job for part in given.parts or JOBS for job in JOBS[part]]
    with (
        checked_out(given.commit) as tree,
        process(tree, given.all_cores) as then,
        process(str(ROOT), given.all_cores) as now,
    ):
        compare([then, now], jobs, in_turn if given.all_cores else at_once)
