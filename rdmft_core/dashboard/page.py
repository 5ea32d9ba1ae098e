"""Puts the state and its views together as one page."""

from typing import Any
from urllib.parse import urlencode

import panel as pn
import panel_material_ui as ui
from panel.util import edit_readonly

from ..plots.notebook import enable_notebook
from ..storage.archive import Archive
from .host import shared_host
from .lab import Lab
from .navigation import Navigation
from .ticker import Ticker
from .views.look import THEME
from .views.sidebar import Sidebar
from .visitor import Visitor


def dashboard(**settings: Any) -> ui.Page:
    """The page, opening on these values: any setting, or molecule, basis, charge or unit."""
    served = pn.state.curdoc is not None and pn.state.curdoc.session_context is not None
    if served:
        pn.extension("tabulator")
    else:
        enable_notebook()
    lab = Lab(shared_host())
    query = {name: str(value) for name, value in settings.items()}
    if served:
        query |= {k: v[-1].decode(errors="replace") for k, v in pn.state.session_args.items()}
    lab.form.from_query(query)

    ticker = Ticker(lab.poll, lambda: lab.has_finished_work)
    lab.param.watch(lambda event: ticker.set_running(event.new), "working")
    navigation = Navigation(lab)
    header = [navigation.tabs]
    if served:
        _mirror_in_url(lab)
        visitor = Visitor()
        lab.archive = Archive(visitor.identity)
        visitor.param.watch(lambda _: setattr(lab, "archive", Archive(visitor.identity)), "token")
        header.append(visitor)

        def close(context: object) -> None:
            lab.stop()
            navigation.close()

        pn.state.on_session_destroyed(close)
    page = ui.Page(
        title="RDMFT Lab",
        sidebar=[Sidebar(lab)],
        header=header,
        main=[navigation.stage],
        sidebar_width=310,
        theme_config=THEME,
        busy_indicator=None,
        **({} if served else {"height": 720}),
    )
    with edit_readonly(page):
        page.busy = False  # Unlinks it: each change of it walks every model on the page.
    return page


def _mirror_in_url(lab: Lab) -> None:
    location = pn.state.location
    assert location

    def write(*events: object) -> None:
        theme = {k: v for k, v in location.query_params.items() if k == "theme"}
        query = urlencode(lab.form.to_query() | theme)
        location.search = f"?{query}" if query else ""

    lab.form.param.watch(write, "request")
