"""Private: compiling and auditing a Pyomo model; its NLPs in all variables."""
