"""The files that a command writes. It prints first, so that a full disk cannot cost the result."""

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from ..errors import InputError
from ..storage.atomic import check_writable, is_stream, save_or_warn, write_atomically
from ..storage.tables import csv_text

if TYPE_CHECKING:
    import pandas

Writers = Mapping[Path, Callable[[Path], object]]


def check_outputs(paths: Iterable[Path | None]) -> None:
    """Refused now, not after the work."""
    named = [path for path in paths if path]
    for path in named:
        check_writable(path)
    files = [path.resolve() for path in named if not is_stream(path)]
    if len(set(files)) < len(files):
        raise InputError("The same file is named twice: one output would replace another.")


@contextmanager
def then_saving(writers: Writers) -> Iterator[None]:
    """Print inside this. The files are written afterwards, even if the printing fails."""
    try:
        yield
        sys.stdout.flush()
    finally:
        for path, write in writers.items():
            save_or_warn(path, write)


def text_writer(make: Callable[[], str]) -> Callable[[Path], None]:
    return lambda path: write_atomically(path, make())


def add_csv_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--csv", metavar="FILE", help="write the table; - for standard output")


def add_figure_arguments(parser: argparse.ArgumentParser, also: str = "") -> None:
    about = f"{also}a figure (.pdf, .svg, .png), a table (.tex) or its numbers (.csv); repeatable"
    parser.add_argument(
        "--output", "-o", type=Path, action="append", default=[], metavar="FILE", help=about
    )
    about = "of a figure, in inches (default: 3.3 2.5)"
    parser.add_argument("--size", type=float, nargs=2, metavar=("WIDE", "HIGH"), help=about)


def check_figures(paths: Sequence[Path], size: Sequence[float] | None) -> None:
    if paths:
        from ..plots.images import check_size
        from ..reports.exports import suffix_of
        from ..reports.figures import FIGURE_FORMATS

        check_size(*size or (1, 1))
        for path in paths:
            suffix_of(path, FIGURE_FORMATS)


def figure_writers(thing: object, paths: Sequence[Path], **options: Any) -> Writers:
    def write(path: Path) -> None:
        from ..reports import export

        export(thing, path, **options)

    return dict.fromkeys(paths, write)


def csv_path(options: argparse.Namespace) -> Path | None:
    return Path(options.csv) if options.csv and options.csv != "-" else None


@contextmanager
def table_output(
    table: "pandas.DataFrame", options: argparse.Namespace, writers: Writers
) -> Iterator[TextIO]:
    """As `then_saving`, with the CSV too. Gives where to print for a reader."""
    path = csv_path(options)
    csv_file = {path: text_writer(lambda: csv_text(table))} if path else {}
    with then_saving({**csv_file, **writers}):
        if options.csv == "-":
            print(csv_text(table), end="")
        yield sys.stderr if options.csv == "-" else sys.stdout
