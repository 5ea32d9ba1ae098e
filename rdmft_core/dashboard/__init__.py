"""The page. `dashboard()` serves it under `panel serve` and displays it in a notebook."""

from .page import dashboard

__all__ = ["dashboard"]
