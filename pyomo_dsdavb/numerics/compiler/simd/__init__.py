"""One CasADi function on many inputs at once, by the processor's SIMD instructions.

A register holds one number for each of `LANES` instances. `program` translates a function into
instructions, and `interpreter` runs them.
"""
