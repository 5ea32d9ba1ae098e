"""Shows a 3D scene, on the page or in a notebook, with no network."""

from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import panel
import param
from panel.custom import JSComponent

from ..errors import InputError
from ..geometry.modes import Vibrations
from ..result import Result
from .scene import mode_scene, orbital_scene

_CSS = """
:host { position: relative; }
.scene { position: absolute; inset: 0; overflow: hidden; }
.unavailable { display: grid; place-content: center; padding: 1em; text-align: center; }
.main-svg { position: absolute; top: 0; left: 0; pointer-events: none; }
"""


@cache
def _plotly_source() -> str:
    folder = Path(panel.__file__).parent / "dist" / "bundled" / "plotlyplot"
    return next(folder.rglob("plotly*.min.js")).read_text(encoding="utf-8")


class SceneViewer(JSComponent):
    """Takes the copy of Plotly that Panel ships, when a scene first shows.

    Panel's own pane would make every visitor load its megabytes before the page opens.
    """

    meshes = param.List([])

    _esm = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    _stylesheets: ClassVar[list[str]] = [_CSS]

    def __init__(self, meshes: list[dict[str, Any]] | None = None, **options: Any) -> None:
        usual = {"sizing_mode": "stretch_both", "min_height": 320}
        super().__init__(meshes=meshes or [], **usual | options)

    @classmethod
    def of_orbital(cls, result: Result, number: int) -> "SceneViewer":
        """A natural orbital, counted from 1, for a notebook."""
        return cls(orbital_scene(result, number), sizing_mode="stretch_width", height=360)

    @classmethod
    def of_mode(cls, found: Vibrations, number: int) -> "SceneViewer":
        """A normal mode in motion, counted from 1, for a notebook."""
        if not 1 <= number <= len(found.modes):
            raise InputError(f"Modes go from 1 to {len(found.modes)}, not {number}.")
        meshes = mode_scene(found.molecule, found.modes[number - 1])
        return cls(meshes, sizing_mode="stretch_width", height=360)

    def _handle_msg(self, data: object) -> None:
        self._send_msg(_plotly_source())
