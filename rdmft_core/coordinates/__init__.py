"""How a step moves a 1-RDM."""

from . import ebi, cances_pernal  # noqa: F401, I001  (the default is listed first)
