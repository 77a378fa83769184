"""Private: the active components of a Pyomo model, and what they mean."""
