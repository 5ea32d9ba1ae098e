"""The tabs in the page's header, and the views behind them."""

import panel as pn
import panel_material_ui as ui

from ..state.lab import Lab
from . import layout
from .alerts import AlertBar
from .base import View
from .convergence import ConvergenceView
from .experiments import ExperimentsView
from .hessian import HessianView
from .lesson import LessonBar
from .molecule import MoleculeView
from .results import ResultsView
from .runs import RunsView
from .scan import ScanView
from .sweep import SweepView

VIEWS: dict[str, type[View]] = {
    view.title: view
    for view in (
        ConvergenceView,
        MoleculeView,
        ResultsView,
        HessianView,
        ExperimentsView,
        RunsView,
        SweepView,
        ScanView,
    )
}

_TABS = {
    "& .MuiTab-root": {"color": "inherit", "minWidth": 0, "px": 1.5},
    "& .MuiTab-root.Mui-selected": {"color": "inherit", "boxShadow": "inset 0 -3px currentColor"},
    "& .MuiTabs-indicator": {"display": "none"},
    "@container (max-width: 900px)": {"&& .MuiTab-root": {"px": 1.2, "fontSize": 14}},
    "@container (max-width: 720px)": {"&& .MuiTab-root": {"px": 0.6, "fontSize": 12}},
    "@container (max-width: 540px)": {  # Two rows, so that all stay in reach.
        "& .MuiTabs-list": {"display": "grid", "gridTemplateColumns": "repeat(4, auto)"},
        "&& .MuiTab-root": {"px": 0, "py": 0, "fontSize": 11.5, "minHeight": 27},
    },
}


class Navigation:
    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self.views: dict[str, View] = {}
        self._stage = layout.stage()
        self.alerts = AlertBar(lab)
        self.main = layout.main(LessonBar(lab), self._stage, self.alerts)
        self.tabs = ui.TabMenu(
            items=[{"label": title} for title in VIEWS],
            active=0,
            sizing_mode="stretch_width",
            margin=0,
            align="center",
            styles={"min-width": "0", "container-type": "inline-size"},
            sx=_TABS,
        )
        self.tabs.param.watch(lambda event: setattr(lab, "view", list(VIEWS)[event.new]), "active")
        lab.param.watch(self._switch, "view")
        self._switch()

    def _switch(self, *events: object) -> None:
        title = self._lab.view
        with pn.io.hold():
            self.tabs.active = list(VIEWS).index(title)
            is_new = title not in self.views
            if is_new:
                self.views[title] = VIEWS[title](self._lab)
            for name, view in self.views.items():
                view.layout.visible = name == title
            if is_new:  # Before its refresh starts any work that would slow the drawing.
                self._stage.append(self.views[title].layout)
            self.views[title].refresh()

    def close(self) -> None:
        for view in self.views.values():
            view.close()
