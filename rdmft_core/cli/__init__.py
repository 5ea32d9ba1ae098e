"""The `rdmft` command. Exit status: 0 converged, 1 not converged, 2 bad input."""

import argparse
import sys
from collections.abc import Sequence

from ..errors import InputError
from ..version import __version__
from . import relax, reproduce, run, scan, serve, sweep, tune
from .terminal import narrated


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="rdmft", description="Reduced density matrix functional theory that converges."
    )
    parser.add_argument("--version", action="version", version=f"RDMFT Lab {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (run, serve, sweep, tune, scan, relax, reproduce):
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    options = parser.parse_args(arguments)
    try:
        with narrated(quiet=getattr(options, "quiet", False)):
            return int(options.execute(options))
    except InputError as error:
        print(f"rdmft: {error}", file=sys.stderr)
        return 2
    except (KeyboardInterrupt, BrokenPipeError):
        return 1
    except OSError as error:
        print(f"rdmft: {error}", file=sys.stderr)
        return 2
