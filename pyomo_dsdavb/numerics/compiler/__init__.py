"""Pyomo expressions as functions with exact sparse derivatives.

A *row* is the body of a constraint, or the objective, and a *column* is a variable. Compiling goes
through these modules in turn:

- `tape` records a few rows as a *tape*, the list of their operations.
- `shapes` turns all tapes with the same operations, such as those of a column's stages, into one
  *shape*: CasADi functions that are derived once. Each of those tapes is an *instance* of it.
- `system` holds the shapes of a model, and `buffers` the arrays that they read and write.
- `selection` evaluates the rows that one structure uses.
"""
