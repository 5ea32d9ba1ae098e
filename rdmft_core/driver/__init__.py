"""One run from end to end: what it will cost, where it starts, and what it records."""
