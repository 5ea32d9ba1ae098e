"""The dashboard: `panel serve app.py`."""

from rdmft_core.dashboard import dashboard

dashboard().servable()
