"""Private: the expression compiler and the continuous solvers."""
