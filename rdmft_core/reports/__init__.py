"""Self-contained HTML pages, which open with no network and no server."""
