"""What can be learnt about a point or a result, without changing it."""
