"""The tabs in the page's header, and the views behind them."""

import panel as pn
import panel_material_ui as ui

from .lab import Lab
from .views.base import View
from .views.convergence import ConvergenceView
from .views.experiments import ExperimentsView
from .views.hessian import HessianView
from .views.look import is_served
from .views.molecule import MoleculeView
from .views.results import ResultsView
from .views.runs import RunsView
from .views.scan import ScanView
from .views.sweep import SweepView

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


class Navigation:
    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self.views: dict[str, View] = {}
        self.stage = pn.Column(sizing_mode="stretch_both")
        self.tabs = ui.TabMenu(
            items=[{"label": title} for title in VIEWS],
            active=0,
            variant="scrollable",
            sizing_mode="stretch_width",
            margin=(0, 0, 0, 12),
            align="center",
            styles={"min-width": "0"},
            sx={
                f"@media (max-width: {1100 if is_served() else 1500}px)": {
                    "&& .MuiTab-root": {"px": 0.5, "fontSize": 12}
                },
                "& .MuiTab-root": {"color": "inherit", "opacity": 0.8, "minWidth": 0, "px": 1.5},
                "& .MuiTab-root.Mui-selected": {"color": "inherit", "opacity": 1},
                "& .MuiTabs-indicator": {"backgroundColor": "currentColor", "height": 3},
            },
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
            self.views[title].refresh()
            for name, view in self.views.items():
                view.layout.visible = name == title
            if is_new:
                self.stage.append(self.views[title].layout)

    def close(self) -> None:
        for view in self.views.values():
            view.close()
