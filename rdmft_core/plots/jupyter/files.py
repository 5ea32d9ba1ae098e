"""The scripts and styles that a live view needs. None comes from the network."""

import base64
import gzip
import re
from functools import cache
from pathlib import Path
from typing import Any

from bokeh.util.paths import static_path
from panel.io.resources import CDN_DIST, DIST_DIR
from panel_material_ui.base import CDN_BASE, DIST_PATH

from ...errors import InputError

_BOKEH = "bokeh:/"
_FOLDERS = {_BOKEH: static_path(), CDN_DIST: DIST_DIR, f"{CDN_BASE}/": DIST_PATH}  # By prefix.


def _bundled(pattern: str) -> str:
    path = next(DIST_DIR.glob(f"bundled/{pattern}"))
    return f"{CDN_DIST}{path.relative_to(DIST_DIR).as_posix()}"


def manifest() -> dict[str, Any]:
    """What the browser loads, in this order, and how the addresses of the kernel's files begin."""
    return {
        "prefixes": list(_FOLDERS),
        "scripts": [
            *(f"{_BOKEH}js/bokeh{part}.min.js" for part in ("", "-gl", "-widgets", "-tables")),
            _bundled("reactiveesm/**/es-module-shims.min.js"),
            _bundled("datatabulator/**/tabulator.min.js"),
            f"{CDN_DIST}panel.min.js",
        ],
    }


def needed_by(document: str) -> set[str]:
    """The addresses of the scripts, and of the files that this document names."""
    named = re.findall(r'"(https:[^"\\]+\.(?:js|css)(?:\?[^"\\]*)?)"', document)
    return {a for a in (*manifest()["scripts"], *named) if a.startswith(tuple(_FOLDERS))}


@cache
def compressed(address: str) -> bytes:
    return gzip.compress(contents(address).encode(), compresslevel=3)


def contents(address: str) -> str:
    """A file of one of the three packages, with a style sheet's fonts inside it."""
    for prefix, folder in _FOLDERS.items():
        path = (folder / address.removeprefix(prefix).partition("?")[0]).resolve()
        if address.startswith(prefix) and path.is_relative_to(folder.resolve()) and path.is_file():
            text = path.read_text(encoding="utf-8")
            return _with_fonts(text, path.parent) if path.suffix == ".css" else text
    raise InputError(f"{address} is not a file of Bokeh or Panel.")


def _with_fonts(css: str, folder: Path) -> str:
    def inside(match: re.Match[str]) -> str:
        font = base64.b64encode((folder / match[1]).read_bytes()).decode()
        return f'url("data:font/woff2;base64,{font}")'

    return re.sub(r'url\("\./([\w-]+\.woff2)"\)', inside, css)
