"""The 1-RDM, and the rules that its occupations obey."""
