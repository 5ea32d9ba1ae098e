"""Who is looking at the page, so that each visitor has their own saved runs."""

import re
import secrets

import panel as pn
import param
from panel.custom import JSComponent

_COOKIE = "rdmft_visitor"


class Visitor(JSComponent):
    """The signed-in user if Panel's authentication is on, else a random token in a cookie."""

    token = param.String()

    # If another tab has set the cookie since this page was asked for, that tab's token wins.
    _esm = f"""
    export function render({{model}}) {{
      model.token = document.cookie.match(/(?:^|; ){_COOKIE}=([0-9a-f]{{32}})/)?.[1] ?? model.token
      document.cookie = `{_COOKIE}=${{model.token}}; max-age=34000000; path=/; samesite=lax`
    }}"""

    def __init__(self) -> None:
        known = pn.state.cookies.get(_COOKIE, "")
        token = known if re.fullmatch("[0-9a-f]{32}", known) else secrets.token_hex(16)
        super().__init__(token=token, width=0, height=0, margin=0)
        self._user = pn.state.user

    @property
    def user(self) -> str | None:
        return None if self._user == "guest" else self._user

    @property
    def identity(self) -> str:
        return user_identity(self.user) if self.user else f"cookie {self.token}"


def user_identity(name: str) -> str:
    return f"user {name}"
