"""A function of one instance, run for many at once in the processor's vector registers."""
