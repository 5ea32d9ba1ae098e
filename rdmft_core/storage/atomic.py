"""Writing a file whole or not at all."""

import os
import secrets
from pathlib import Path

from ..errors import InputError, quoted


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """A crash or a full disk leaves whatever was at `path` as it was."""
    target = Path(path)
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    if path.is_dir() or not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(
            f"Cannot write {quoted(str(path), 200)}: its folder is missing or read-only."
        )
