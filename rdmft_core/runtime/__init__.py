"""How work shares the machine, reports its progress and is stopped."""
