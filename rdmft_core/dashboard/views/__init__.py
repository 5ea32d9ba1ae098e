"""Panel Viewers that display a `Lab`. They hold no state of their own worth testing."""
