"""Self-contained HTML reports, and the other exports of a result."""

from .exports import export

__all__ = ["export"]
