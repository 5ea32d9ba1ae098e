"""How results show themselves in a notebook. The code that does it is loaded only then."""

import sys
import threading
from typing import Any

# In a notebook, clicks may arrive on another thread than the one that runs cells or follows a run.
LOCK = threading.RLock()


class Displayed:
    """Appears as a compact table. `reports/summaries.py` has one for each subclass."""

    def _repr_html_(self) -> str:
        from ..reports.summaries import as_html

        return as_html(self)

    def _ipython_display_(self) -> None:
        if not notebook_shell():
            raise NotImplementedError  # IPython then prints it.
        from ..reports.summaries import show

        show(self)


class Plotted(Displayed):
    def plot(self) -> Any:
        """The usual picture, which a notebook shows as an interactive plot."""
        from ..reports.summaries import usual_plot

        return usual_plot(self)


def notebook_shell() -> Any:
    """IPython's shell if this is a notebook's kernel, and else None."""
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    return shell if hasattr(shell, "kernel") else None


def has_front_end() -> bool:
    """Whether someone watches this cell. A program that only executes a notebook takes no input."""
    shell = notebook_shell()
    return bool(shell and shell.kernel.get_parent().get("content", {}).get("allow_stdin"))
