"""How likely failure is, and which inputs drive it: from a table of runs, or by asking a model."""
