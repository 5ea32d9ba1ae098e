"""Serve the dashboard."""

import argparse
import json
import os
import re
import secrets
import ssl
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..errors import InputError, quoted, reason_for
from ..execution.limits import Limits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=5006, help="default: 5006")
    parser.add_argument("--address", default="127.0.0.1", help="default: this machine only")
    parser.add_argument("--prefix", default="", help="the path under which a proxy passes it on")
    parser.add_argument("--show", action="store_true", help="open the page in a browser")
    parser.add_argument(
        "--allow-websocket-origin",
        action="append",
        default=[],
        metavar="HOST[:PORT]",
        help="a name by which visitors reach this server",
    )
    parser.add_argument(
        "--basic-auth",
        type=Path,
        metavar="USERS.json",
        help='who may sign in: {"name": "password"}',
    )
    parser.add_argument(
        "--cookie-secret", metavar="TEXT", help="keeps visitors signed in across restarts"
    )
    parser.add_argument("--ssl-certfile", type=Path, metavar="FILE", help="serve HTTPS with this")
    parser.add_argument(
        "--ssl-keyfile", type=Path, metavar="FILE", help="its key, if that is apart"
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
    prefix = options.prefix.strip("/")
    if not re.fullmatch(r"[\w/-]*", prefix, re.ASCII):
        raise InputError(f"The prefix must be a plain path such as /lab, not {quoted(prefix)}.")
    path = f"/{prefix}" if prefix else ""
    protection = _sign_in(options) | _encryption(options)
    try:
        server = pn.serve(
            {"/": lambda: dashboard()},
            port=options.port,
            address=options.address,
            websocket_origin=origins + options.allow_websocket_origin,
            prefix=path,
            show=options.show,
            title="RDMFT Lab",
            verbose=False,
            start=False,
            check_unused_sessions_milliseconds=2000,
            **protection,
        )
    except OSError as error:
        raise InputError(
            f"Cannot listen on {options.address}:{options.port}: {error.strerror}. "
            "Try another --port."
        ) from error
    scheme = "https" if options.ssl_certfile else "http"
    print(
        f"RDMFT Lab is at {scheme}://{options.address}:{options.port}{path}/ (Ctrl-C ends it)",
        flush=True,
    )
    with suppress(KeyboardInterrupt):  # The usual way to end it.
        server.run_until_shutdown()
    return 0


def _sign_in(options: argparse.Namespace) -> dict[str, Any]:
    """Only a file of users: given one password, Panel would accept any name with it."""
    from ..dashboard.server.account import SIGN_IN_PAGES

    if options.basic_auth is None:
        return {}
    name = quoted(str(options.basic_auth), 200)
    try:
        users = json.loads(options.basic_auth.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the users in {name}: {reason_for(error)}") from error
    has_users = isinstance(users, dict) and users and "guest" not in users
    if not (has_users and all(k and v and isinstance(v, str) for k, v in users.items())):
        raise InputError(
            f'{name} must hold names and passwords, as {{"name": "password"}}, and no "guest".'
        )
    secret = options.cookie_secret or secrets.token_urlsafe(32)
    return {"basic_auth": str(options.basic_auth), "cookie_secret": secret, **SIGN_IN_PAGES}


def _encryption(options: argparse.Namespace) -> dict[str, Any]:
    certificate, key = options.ssl_certfile, options.ssl_keyfile
    if certificate is None:
        if key:
            raise InputError("--ssl-keyfile needs --ssl-certfile.")
        return {}
    try:
        ssl.create_default_context(ssl.Purpose.CLIENT_AUTH).load_cert_chain(certificate, key)
    except OSError as error:
        raise InputError(f"Cannot use the certificate or its key: {reason_for(error)}") from error
    return {"ssl_certfile": str(certificate), "ssl_keyfile": str(key) if key else None}
