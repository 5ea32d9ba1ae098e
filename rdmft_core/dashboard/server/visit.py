"""Ties a served page to its browser tab: the address, reloading, and signing out."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl, urlencode

import panel as pn
import panel_material_ui as ui

from ..state.lab import Lab
from ..views.navigation import VIEWS, Navigation
from . import account, address
from .archive import Archive
from .browser import Browser
from .restore import SessionRestore
from .visitor import Visitor

_restore = SessionRestore()
_SIGN_OUT_MS = 1000  # How soon a tab closes. Its archive refuses at once.


class Visit:
    def __init__(
        self,
        lab: Lab,
        page: ui.Page,
        navigation: Navigation,
        visitor: Visitor,
        query: Mapping[str, str],
    ) -> None:
        self._lab = lab
        self._page = page
        self._navigation = navigation
        self._query = query
        self._visitor = visitor
        self._browser = Browser(_restore.register(lab))
        self._is_due = False
        self._is_following = False
        visitor.param.watch(self._open_archive, "token")
        self._browser.param.watch(self._arrive, "previous")
        self._browser.param.watch(self._move, "moved")
        lab.form.param.watch(self._note_move, "request")
        lab.param.watch(self._note_move, ["view", "lesson", "help"])
        page.param.watch(lambda _: self._show("="), "dark_theme")
        lab.param.watch(self._uncover, ["view", "alert"])
        lab.convergence.param.watch(self._uncover, "busy")
        self._browser.param.watch(lambda _: pn.state.onload(self._uncover_work), "narrow")
        projector = ui.IconButton(
            icon=_SCREEN,
            color="light",
            description="Leave projector mode" if lab.projector else "Projector mode",
            on_click=self._switch_projector,
            align="center",
            margin=0,
            stylesheets=["@media (max-width: 800px) { :host { display: none !important } }"],
        )
        page.header = [*page.header, projector, visitor, self._browser]
        if visitor.user:
            account.hear_of_sign_outs()
            page.sidebar = [account.account_links(visitor.user), *page.sidebar]
            self._watch = pn.io.PeriodicCallback(
                callback=self._end_if_signed_out, period=_SIGN_OUT_MS, log=False
            )
            pn.state.onload(self._watch.start)
        pn.state.on_session_destroyed(lambda context: self._close())

    def _open_archive(self, *events: object) -> None:
        """Two first tabs at once each get a token, and then agree on one."""
        if not self._visitor.user:
            self._lab.archive = Archive(self._visitor.identity)
            self._lab.param.trigger("progress")

    def _end_if_signed_out(self) -> None:
        if self._lab.archive.is_closed:
            self._watch.stop()
            self._lab.stop()
            self._browser.load("login")

    def _arrive(self, event: Any) -> None:
        def claim() -> None:
            with pn.io.hold():
                self._is_following = True
                try:
                    is_reloaded = _restore.claim(event.new, self._lab)
                finally:
                    self._is_following = False
                if is_reloaded:
                    self._follow(self._query)

        pn.state.onload(claim)  # Before that, Panel drops updates and periodic callbacks.

    def _move(self, event: Any) -> None:
        self._follow(dict(parse_qsl(event.new.partition("?")[2], keep_blank_values=True)))

    def _follow(self, query: Mapping[str, str]) -> None:
        self._is_following = True
        try:
            with pn.io.hold():
                address.follow(self._lab, query, VIEWS)
        finally:
            self._is_following = False
        self._show("=")

    def _current(self) -> dict[str, str]:
        """With the theme: each new widget reads it from the address."""
        return address.query_of(self._lab) | ({"theme": "dark"} if self._page.dark_theme else {})

    def _note_move(self, *events: object) -> None:
        """One click can change the form, the experiment and the tab. It gets one address, after."""
        if not (self._is_following or self._is_due):
            self._is_due = True
            pn.state.execute(self._write, schedule=True)

    def _write(self) -> None:
        self._is_due = False
        self._show("+")

    def _show(self, mark: str) -> None:
        query = urlencode(self._current())
        if mark == "=" or query != (self._browser.address or "")[1:] or not self._browser.address:
            self._browser.address = mark + query

    def _switch_projector(self, event: object) -> None:
        query = self._current()
        if query.pop("projector", None) is None:
            query["projector"] = "1"
        self._browser.load(f"?{urlencode(query)}")

    def _uncover(self, *events: object) -> None:
        if self._browser.narrow:
            self._page.sidebar_open = False

    def _uncover_work(self) -> None:
        """An empty page keeps its drawer, as that is where to begin."""
        if self._lab.lesson or self._lab.convergence.runs:
            self._uncover()

    def _close(self) -> None:
        self._lab.stop()
        self._navigation.close()
        _restore.close(self._browser.ticket)


_SCREEN = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24" fill="none" stroke="#fff" '
    'stroke-width="2" stroke-linecap="round">'
    '<path d="M2 4h20M4 4v12h16V4M12 16v2l-4 3m4-3 4 3"/></svg>'
)
