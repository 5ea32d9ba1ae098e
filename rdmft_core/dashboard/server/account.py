"""Signing in and out on a class's server."""

from pathlib import Path
from typing import Any

import panel as pn
from panel.auth import LogoutHandler

from ..views import markup
from .archive import Archive
from .visitor import user_identity

# Panel's own pages fetch a logo from the internet, and forget the link after a wrong password.
_PAGE = str(Path(__file__).with_name("sign_in.html"))
SIGN_IN_PAGES = {"login_template": _PAGE, "logout_template": _PAGE}


def account_links(user: str) -> markup.Text:
    """For the sidebar: who is signed in, and the way out."""
    words = markup.text(f"Signed in as {user}. ", "muted", tag="span")
    return markup.html(words + markup.link("Sign out", "logout"), margin=(8, 10, 0, 10))


def hear_of_sign_outs() -> None:
    """Panel only clears the cookies, and has no hook. Tornado's `prepare` comes before that."""
    LogoutHandler.prepare = _close_archives


def _close_archives(request: Any) -> None:
    if user := request.get_secure_cookie("user", max_age_days=pn.config.oauth_expiry):
        Archive(user_identity(user.decode())).sign_out()
