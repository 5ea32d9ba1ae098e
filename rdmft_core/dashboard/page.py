"""Puts the state and its views together as one page."""

import gc
from functools import cache
from typing import Any
from urllib.parse import urlencode

import panel as pn
import panel_material_ui as ui
from panel.util import edit_readonly

from ..plots.notebook import enable_notebook
from ..settings import option
from ..storage.archive import Archive
from .form import SYSTEM_FIELDS
from .host import shared_host
from .lab import Lab
from .navigation import Navigation
from .ticker import Ticker
from .views.look import THEME, is_served
from .views.sidebar import Sidebar
from .visitor import Visitor


def dashboard(**settings: Any) -> ui.Page:
    """The page, opening on these values: any setting, or molecule, basis, charge or unit."""
    for name in settings.keys() - SYSTEM_FIELDS:
        option(name)
    lab = Lab(shared_host())
    query = {name: str(value) for name, value in settings.items()}
    if is_served():
        _spare_the_collector()
        pn.extension("tabulator")
        query |= {k: v[-1].decode(errors="replace") for k, v in pn.state.session_args.items()}
    else:
        enable_notebook()
    lab.form.from_query(query)

    ticker = Ticker(lab.poll, lambda: lab.has_finished_work)
    lab.param.watch(lambda event: ticker.set_running(event.new), "working")
    lab.param.watch(lambda event: ticker.hurry(), "runs")
    navigation = Navigation(lab)
    page = ui.Page(
        title="RDMFT Lab",
        header=[navigation.tabs],
        sidebar=[Sidebar(lab)],
        main=[navigation.stage],
        sidebar_width=310,
        height=None if is_served() else 720,
        theme_config=THEME,
        busy_indicator=None,
        sx={"& .title": {"whiteSpace": "nowrap", "fontSize": {"xs": 17, "md": 24}}},
    )
    with edit_readonly(page):
        page.busy = False  # Unlinks it: each change of it walks every model on the page.
    if is_served():
        _mirror_in_url(lab, page)
        _follow_visitor(lab, page)
        pn.state.on_session_destroyed(lambda context: _close(lab, navigation))
    return page


@cache
def _spare_the_collector() -> None:
    """Bokeh collects garbage whenever a tab closes. Scanning the libraries too stalls everyone."""
    gc.collect()
    gc.freeze()


def _mirror_in_url(lab: Lab, page: ui.Page) -> None:
    location = pn.state.location

    def write(*events: object) -> None:
        # The theme too: each new widget reads it from there.
        query = urlencode(lab.form.to_query() | ({"theme": "dark"} if page.dark_theme else {}))
        location.search = f"?{query}" if query else ""

    lab.form.param.watch(write, "request")
    page.param.watch(write, "dark_theme")


def _follow_visitor(lab: Lab, page: ui.Page) -> None:
    visitor = Visitor()

    def open_archive(*events: object) -> None:
        lab.archive = Archive(visitor.identity)

    open_archive()
    visitor.param.watch(open_archive, "token")
    page.header = [*page.header, visitor]


def _close(lab: Lab, navigation: Navigation) -> None:
    lab.stop()
    navigation.close()
