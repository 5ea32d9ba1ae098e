"""Copy the course's notebooks to a folder, and open them in JupyterLab."""

import argparse
import os
import sys
from importlib.util import find_spec
from pathlib import Path

from ..course.notebook_files import course_notebooks, without_solutions
from ..errors import InputError, quoted
from ..storage.atomic import write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", type=Path, default=Path("rdmft-course"), help="default: rdmft-course"
    )
    parser.add_argument("--copy-only", action="store_true", help="do not open JupyterLab")
    parser.add_argument("--no-solutions", action="store_true", help="a handout, for homework")


def execute(options: argparse.Namespace) -> int:
    folder: Path = options.folder
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{quoted(str(folder), 200)} is a file. Name a folder for the course.")
    folder.mkdir(parents=True, exist_ok=True)
    notebooks = course_notebooks()
    for source in notebooks:
        copy = folder / source.name
        whole = source.read_bytes()
        wanted = without_solutions(whole) if options.no_solutions else whole
        if not os.path.lexists(copy) or (wanted != whole and _holds(copy, whole)):
            write_atomically(copy, wanted)
        elif not _holds(copy, wanted):
            risk = " It may hold solutions." if options.no_solutions else ""
            print(
                f"{copy} differs from the course's, and is kept.{risk} "
                "Rename it to get a fresh one."
            )
    print(f"The {len(notebooks)} notebooks are in {folder}.", flush=True)
    if not options.copy_only:
        _open_jupyterlab(folder)
    return 0


def _holds(path: Path, contents: bytes) -> bool:
    return path.is_file() and path.read_bytes() == contents


def _open_jupyterlab(folder: Path) -> None:
    """In place of this process, so that Ctrl-C reaches it."""
    if find_spec("jupyterlab") is None:
        raise InputError("JupyterLab is not installed here. Run: pip install jupyterlab")
    os.execv(sys.executable, [sys.executable, "-m", "jupyterlab", str(folder.resolve())])
