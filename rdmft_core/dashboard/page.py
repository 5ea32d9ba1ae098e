"""Puts the state and its views together as one page."""

import gc
from functools import cache
from typing import Any

import panel as pn
import panel_material_ui as ui
from panel.util import edit_readonly

from ..errors import InputError
from ..result import Result
from ..runtime.arguments import check_kind, checks_arguments
from ..runtime.display import LOCK, notebook_shell
from ..settings import Settings, option
from ..system.identity import state_name
from .server import address
from .server.host import shared_host
from .server.notebook_output import NotebookOutput
from .server.poller import Poller
from .server.visit import Visit
from .server.visitor import Visitor
from .state.form import SYSTEM_FIELDS
from .state.lab import Lab
from .state.run import Run
from .views.help import Help
from .views.markup import is_served
from .views.navigation import VIEWS, Navigation
from .views.sidebar import Sidebar
from .views.theme import page_style, theme


class Dashboard(ui.Page):
    """The page. In a notebook, its runs and settings are Python's too."""

    _lab: Lab
    _output: NotebookOutput | None = None

    @property
    def results(self) -> list[Result]:
        """Of the runs that have ended since the plots were last cleared, oldest first."""
        with LOCK:
            convergence = self._lab.convergence
            earlier = [] if convergence.shows_experiment else convergence.crowded_out or []
            return [run.result for run in (*earlier, *convergence.runs) if run.result]

    @property
    def settings(self) -> Settings:
        """A copy of what the sidebar says. Assign to this to change the sidebar."""
        return self._lab.form.settings.replace()

    @settings.setter
    def settings(self, settings: Settings) -> None:
        check_kind("settings", settings, Settings)
        settings.check()
        spectrum = {"spectrum": "auto"} if settings.spectrum == "off" else {}
        with LOCK:
            self._lab.form.change(**settings.to_dict() | spectrum)

    @checks_arguments
    def add(self, *results: Result) -> None:
        """Put these on the plots, beside the runs that are there."""
        if not all(result.started for result in results):
            raise InputError("A run that was stopped before its first point has nothing to show.")
        with LOCK:
            host = self._lab.host
            self._lab.convergence.add(
                [Run.finished(host, state_name(r.system), r) for r in results]
            )
        if self._output:
            self._output.draw()

    def _ipython_display_(self) -> None:
        if self._output:
            self._output.show(self)
        else:
            print("The dashboard needs a notebook. In a terminal, run `rdmft serve`.")


def dashboard(**settings: Any) -> Dashboard:
    """The page, opening on these values: any setting, or any other name that a link takes."""
    for name in settings.keys() - {*SYSTEM_FIELDS, "recipe", *address.OWN_NAMES}:
        option(name)
    query = {name: str(value) for name, value in settings.items()}
    visitor = Visitor() if is_served() else None
    if visitor:
        _spare_the_collector()
        pn.extension("tabulator")
        query |= {k: v[-1].decode(errors="replace") for k, v in pn.state.session_args.items()}
    owner = visitor.identity if visitor else "local"
    lab = Lab(shared_host(), owner, projector=address.is_on(query.get("projector")))
    address.follow(lab, query, VIEWS)

    navigation = Navigation(lab)
    manual = Help(lab)
    page = Dashboard(
        title="RDMFT Lab" if is_served() else "",
        site_url="./" if is_served() else "",  # Panel's "/" would lead out of a proxy's prefix.
        header=[navigation.tabs, manual.button],
        sidebar=[Sidebar(lab)],
        main=[navigation.main, manual],
        sidebar_width=310 if is_served() and not lab.projector else 265,
        sidebar_resizable=False,
        height=None if is_served() else 800,
        theme_config=theme(lab.projector),
        busy_indicator=None,
        sx=page_style(lab.projector),
    )
    with edit_readonly(page):
        page.busy = False  # Unlinks it: each change of it walks every model on the page.
    page._lab = lab
    if not visitor:
        lab.convergence.crowded_out = []  # For `results`.
    page.param.watch(lambda event: navigation.alerts.follow_sidebar(event.new), "sidebar_open")
    if notebook_shell() and not is_served():
        page._output = NotebookOutput(lab, navigation.alerts.report)
    else:
        poller = Poller(lab.poll, lambda: lab.has_finished_work, navigation.alerts.report)
        lab.param.watch(lambda event: poller.set_running(event.new), "working")
        lab.convergence.param.watch(lambda *events: poller.hurry(), ["runs", "steered"])
    if visitor:
        # For this session alone. An error that escapes leaves Bokeh in this visitor's document.
        pn.config.exception_handler = navigation.alerts.report
        Visit(lab, page, navigation, visitor, query)
    return page


@cache
def _spare_the_collector() -> None:
    """Bokeh collects garbage whenever a tab closes. Scanning the libraries too stalls everyone."""
    gc.collect()
    gc.freeze()
