"""The `rdmft` command. Exit status: 0 converged, 1 not converged, 2 bad input or a lost output."""

import argparse
import sys
from collections.abc import Sequence

from ..errors import InputError, NotSavedWarning, reason_for
from ..extend import load_plugin
from ..version import __version__
from . import assess, lab, mark, relax, reproduce, run, scan, serve, sweep, tune
from .terminal import narrated, plain_warnings


def _add_plugin_argument(parser: argparse.ArgumentParser) -> None:
    about = "a Python file that adds functionals, exercises or other parts; repeatable"
    parser.add_argument("--plugin", action="append", default=[], metavar="FILE.py", help=about)


def _after_plugins(arguments: Sequence[str] | None) -> tuple[list[str], list[str]]:
    """The plugins and the other arguments. What they add is among the choices of those."""
    parser = argparse.ArgumentParser(prog="rdmft", add_help=False, allow_abbrev=False)
    _add_plugin_argument(parser)
    options, others = parser.parse_known_args(arguments)
    for path in options.plugin:
        load_plugin(path)
    return options.plugin, others


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        plugins, arguments = _after_plugins(arguments)
    except InputError as error:
        print(f"rdmft: {error}", file=sys.stderr)
        return 2
    parser = argparse.ArgumentParser(
        prog="rdmft", description="Reduced density matrix functional theory that converges."
    )
    parser.add_argument("--version", action="version", version=f"RDMFT Lab {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (run, serve, lab, mark, sweep, tune, assess, scan, relax, reproduce):
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        _add_plugin_argument(command)
        if module is run:  # Last, since a user's own may be named like any other flag.
            run.add_follow_up_flags(command)
        command.set_defaults(execute=module.execute)
    options = parser.parse_args(arguments)
    options.plugin = plugins
    try:
        with narrated(quiet=getattr(options, "quiet", False)), plain_warnings() as warned:
            status = int(options.execute(options))
            sys.stdout.flush()
        return 2 if NotSavedWarning in warned else status
    except InputError as error:
        print(f"rdmft: {error}", file=sys.stderr)
        return 2
    except MemoryError as error:
        print(f"rdmft: {reason_for(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("rdmft: Interrupted.", file=sys.stderr)
        return 1
    except BrokenPipeError:
        return 1
    except OSError as error:
        print(f"rdmft: {error}", file=sys.stderr)
        return 2
