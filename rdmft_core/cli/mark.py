"""Mark a folder of returned notebooks. This runs their code, with your own rights."""

import argparse
import math
import sys
from functools import partial
from pathlib import Path

from ..course.gradebook import Submission, gradebook, marked, submissions, unknown_exercises
from ..course.returned_notebook import Allowance
from ..errors import InputError, quoted, warn
from ..runtime.machine import cores
from ..runtime.progress_bar import progress_bar
from ..storage.atomic import is_stream, write_atomically
from ..storage.tables import csv_text
from . import outputs
from .terminal import cancel_on_interrupt


def add_arguments(parser: argparse.ArgumentParser) -> None:
    usual = Allowance()
    add = parser.add_argument
    add("folder", type=Path, help="it and the folders within it are searched")
    add("--output", "-o", type=Path, default=Path("marks.csv"), help="default: marks.csv")
    add("--hints", type=Path, metavar="FOLDER", help="default: beside the CSV, as marks-hints")
    add("--handout", type=Path, metavar="NOTEBOOK", help="mark its exercises, and no others")
    about = f"for each cell (default: {usual.seconds:g})"
    add("--timeout", type=float, default=usual.seconds, metavar="SECONDS", help=about)
    about = f"for each notebook (default: {usual.gigabytes:g})"
    add("--max-memory", type=float, default=usual.gigabytes, metavar="GB", help=about)
    add("--workers", type=int, default=cores(), help="notebooks at once (default: the cores)")


def execute(options: argparse.Namespace) -> int:
    for name in ("timeout", "max_memory", "workers"):
        if not 0 < getattr(options, name) < math.inf:
            raise InputError(f"--{name.replace('_', '-')} must be a positive number.")
    output: Path = options.output
    outputs.check_outputs([output])
    beside = Path("marks") if is_stream(output) else output
    hints: Path = options.hints or beside.with_name(f"{beside.stem}-hints")
    returned = submissions(options.folder, options.handout)
    if unknown := unknown_exercises(returned):
        warn(f"These are not marked, as no --plugin adds them: {quoted(unknown, 200)}.")
    hints.mkdir(parents=True, exist_ok=True)
    allowance = Allowance(options.timeout, options.max_memory)
    plugins = [Path(path) for path in options.plugin]
    with cancel_on_interrupt() as cancel, progress_bar(True, "notebooks", len(returned)) as advance:
        for done, _ in enumerate(marked(returned, allowance, plugins, options.workers, cancel), 1):
            advance(done, "")

    table = gradebook(returned)
    writers = {output: outputs.text_writer(lambda: _encodable(csv_text(table)))}
    for entry in returned:
        writers[hints / f"{entry.name}.txt"] = partial(_write_hints, entry)
    with outputs.then_saving(writers):
        print(
            f"{table['total'].count()} of {len(table)} notebooks are marked in {output}, with "
            f"hints in {hints}. Those with a problem: {(table['problem'] != '').sum()}.",
            file=sys.stderr,
        )
    return int(cancel.is_set())


def _write_hints(entry: Submission, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, _encodable(entry.hints()))


def _encodable(text: str) -> str:
    """A student's error message may hold half of a character."""
    return text.encode(errors="replace").decode()
