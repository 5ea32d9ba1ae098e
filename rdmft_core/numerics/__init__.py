"""Linear algebra that knows no chemistry."""
