"""What can be computed from a result, and what other methods give for the same system."""
