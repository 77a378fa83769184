"""Private: what Pyomo sees. Solver classes, options and results."""
