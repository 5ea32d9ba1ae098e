"""Serve the dashboard."""

import argparse
import os
from contextlib import suppress
from dataclasses import fields

from ..driver.limits import Limits
from ..errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=5006, help="default: 5006")
    parser.add_argument("--address", default="127.0.0.1", help="default: this machine only")
    parser.add_argument("--show", action="store_true", help="open the page in a browser")
    parser.add_argument(
        "--allow-websocket-origin",
        action="append",
        default=[],
        metavar="HOST[:PORT]",
        help="a name by which visitors reach this server",
    )
    for limit in fields(Limits):
        flag = "--" + limit.name.replace("_", "-")
        parser.add_argument(flag, metavar="N", help=limit.metadata["help"].replace("%", "%%"))


def execute(options: argparse.Namespace) -> int:
    import panel as pn

    from ..dashboard import dashboard

    for limit in fields(Limits):
        if value := getattr(options, limit.name):
            os.environ[Limits.variable(limit.name)] = value
    Limits.from_environment()
    if not 0 < options.port < 65536:
        raise InputError(f"The port must be from 1 to 65535, not {options.port}.")
    origins = [f"{host}:{options.port}" for host in ("localhost", "127.0.0.1", options.address)]
    try:
        server = pn.serve(
            {"/": lambda: dashboard()},
            port=options.port,
            address=options.address,
            websocket_origin=origins + options.allow_websocket_origin,
            show=options.show,
            title="RDMFT Lab",
            verbose=False,
            start=False,
            check_unused_sessions_milliseconds=2000,
        )
    except OSError as error:
        raise InputError(
            f"Cannot listen on {options.address}:{options.port}: {error.strerror}. "
            "Try another --port."
        ) from error
    print(f"RDMFT Lab is at http://{options.address}:{options.port}/ (Ctrl-C ends it)", flush=True)
    with suppress(KeyboardInterrupt):  # The usual way to end it.
        server.run_until_shutdown()
    return 0
